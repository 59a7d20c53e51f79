//! A set of hashes in little more than a chosen number of bits each: a homogeneous ribbon filter.
//!
//! Each hash picks some of 64 neighbouring slots. A *plane* has a bit for each slot, chosen so that
//! every member's picks have even parity. Another hash has even parity in a plane by a chance of a
//! half. Such planes always exist, so building never fails.

use crate::format::wire::{Cursor, Parsed, Put};

const WIDTH: usize = 64;
const MAX_PLANES: usize = 16;
/// In bytes. It keeps the number of slots within 32 bits.
const MAX_PLANE: usize = 1 << 26;

/// With no planes it holds everything, and with empty planes nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ribbon {
    planes: usize,
    plane_len: usize,
    bytes: Vec<u8>,
}

/// Spreads every bit of a number over all bits of the result, one to one.
#[inline]
pub fn mix(value: u64) -> u64 {
    let value = (value ^ value >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ value >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ value >> 31
}

/// The first slot of a hash, and a bit for each slot from there that it picks.
#[inline]
fn picks(hash: u64, slots: usize) -> (usize, u64) {
    let width = slots.min(WIDTH);
    let first = ((hash >> 32) * (slots - width + 1) as u64) >> 32;
    (first as usize, mix(hash) >> (WIDTH - width) | 1)
}

impl Ribbon {
    /// The bytes in each plane for this many hashes. With fewer spare slots, stretches fill up and
    /// let every hash pass, which matters the more, the fewer should.
    pub fn plane_len(hashes: usize, planes: usize) -> usize {
        if hashes == 0 {
            0
        } else {
            (hashes + hashes * (12 + planes) / 256 + planes + 4).div_ceil(8)
        }
    }

    /// It is quickest for sorted hashes.
    pub fn of(hashes: &[u64], planes: usize) -> Self {
        if planes == 0 {
            return Self::default();
        }
        let plane_len = Self::plane_len(hashes.len(), planes);
        let mut rows = vec![0_u64; 8 * plane_len];
        for &hash in hashes {
            let (mut slot, mut row) = picks(hash, rows.len());
            while rows[slot] != 0 {
                row ^= rows[slot];
                if row == 0 {
                    break;
                }
                slot += row.trailing_zeros() as usize;
                row >>= row.trailing_zeros();
            }
            rows[slot] |= row;
        }
        let mut bytes = vec![0; planes * plane_len];
        for (number, plane) in bytes.chunks_mut(plane_len.max(1)).enumerate() {
            let mut later = 0_u64;
            for (at, (byte, rows)) in plane.iter_mut().zip(rows.chunks(8)).enumerate().rev() {
                // A slot that no row decides must look random, or other hashes would pass too.
                let free = mix(!((at * MAX_PLANES + number) as u64));
                for (bit, &row) in rows.iter().enumerate().rev() {
                    later <<= 1;
                    let parity = u64::from((later & row).count_ones());
                    later |= if row == 0 { free >> bit } else { parity } & 1;
                }
                *byte = later as u8;
            }
        }
        Self { planes, plane_len, bytes }
    }

    pub fn may_hold(&self, hash: u64) -> bool {
        if self.plane_len == 0 {
            return self.planes == 0;
        }
        let (first, row) = picks(hash, 8 * self.plane_len);
        self.bytes.chunks(self.plane_len).all(|plane| {
            let near = &plane[first / 8..];
            let window = near
                .first_chunk()
                .copied()
                .unwrap_or_else(|| std::array::from_fn(|at| near.get(at).copied().unwrap_or(0)));
            let picked = (u128::from_le_bytes(window) >> (first % 8)) as u64 & row;
            picked.count_ones().is_multiple_of(2)
        })
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.planes as u64);
        out.put_varint(self.plane_len as u64);
        out.extend(&self.bytes);
    }

    pub fn parse(cursor: &mut Cursor) -> Parsed<Self> {
        let (planes, plane_len) = (cursor.length(MAX_PLANES)?, cursor.length(MAX_PLANE)?);
        Ok(Self { planes, plane_len, bytes: cursor.take(planes * plane_len)?.to_vec() })
    }
}
