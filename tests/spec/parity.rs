//! spec/parity.md: the parity sections that follow from a segment's bytes.

use std::ops::Range;

use crate::field::Field;
use crate::input::{Input, shortest_varint};

/// The geometry of a segment's parity.
pub struct Plan {
    pub protected: Range<usize>,
    pub percent: u8,
    pub shard_len: usize,
    pub stripes: usize,
    /// In a stripe.
    pub data_rows: usize,
    pub parity_rows: usize,
}

/// Recomputes all of `payloads` from the `protected` bytes of `file`, and compares.
pub fn check(file: &[u8], protected: Range<usize>, directory: usize, payloads: &[&[u8]]) -> Plan {
    let fields = [protected.start, protected.len(), directory].map(shortest_varint).concat();
    let mut input = Input(payloads[0]);
    assert_eq!(input.take(fields.len()), fields);
    let (shard_log, percent) = (input.u8(), input.u8());
    assert!((6..=12).contains(&shard_log) && (1..=100).contains(&percent));

    let shard_len = 1 << shard_log;
    let data = data_shards(file, protected.clone(), shard_len);
    let stripes = data.len().div_ceil(8192);
    let data_rows = data.len().div_ceil(stripes);
    let parity_rows = ((data_rows * usize::from(percent) + 50) / 100).max(4);
    let sections = stripes * parity_rows;
    let group_len = data.len().div_ceil(sections);
    assert_eq!(payloads.len(), sections);

    let zeros = vec![0; shard_len];
    let data_shard = |i: usize| data.get(i).unwrap_or(&zeros).as_slice();
    let field = Field::new();
    for (number, payload) in payloads.iter().enumerate() {
        let mut input = Input(payload);
        assert_eq!(input.take(fields.len()), fields);
        assert_eq!((input.u8(), input.u8(), input.u32()), (shard_log, percent, number as u32));
        for group in [number, (number + sections / 2) % sections] {
            for i in group * group_len..(group + 1) * group_len {
                assert_eq!(input.u32(), crc32fast::hash(data_shard(i)));
            }
        }
        let (row, stripe) = (number / stripes, number % stripes);
        let rows: Vec<_> = (0..data_rows).map(|k| data_shard(k * stripes + stripe)).collect();
        let shard = encode(&field, &rows, parity_rows.next_power_of_two(), row);
        assert!(input.rest() == shard, "parity shard {number}");
    }
    Plan { protected, percent, shard_len, stripes, data_rows, parity_rows }
}

fn data_shards(file: &[u8], protected: Range<usize>, shard_len: usize) -> Vec<Vec<u8>> {
    let mut shards = Vec::new();
    let mut start = protected.start;
    while start < protected.end {
        let end = (start + 1).next_multiple_of(shard_len).min(protected.end);
        let mut shard = file[start..end].to_vec();
        shard.resize(shard_len, 0);
        shards.push(shard);
        start = end;
    }
    shards
}

/// Parity row `r` of the stripe that has these data rows, by Lagrange's formula.
fn encode(field: &Field, rows: &[&[u8]], m: usize, r: usize) -> Vec<u8> {
    let mut parity = vec![0; rows[0].len()];
    for (c, chunk) in rows.chunks(m).enumerate() {
        let point = |k: usize| (m * (c + 1) + k) as u16;
        for (k, row) in chunk.iter().enumerate() {
            // The value at `r` of the polynomial that is 1 at this row's point and 0 at the others.
            let mut weight = 1;
            for other in (0..m).filter(|&other| other != k).map(point) {
                weight = field.times(weight, field.over(r as u16 ^ other, point(k) ^ other));
            }
            add_multiple(field, &mut parity, row, weight);
        }
    }
    parity
}

fn add_multiple(field: &Field, sum: &mut [u8], shard: &[u8], weight: u16) {
    for run in 0..shard.len() / 64 {
        for low in 64 * run..64 * run + 32 {
            let product = field.times(weight, u16::from_le_bytes([shard[low], shard[low + 32]]));
            sum[low] ^= product as u8;
            sum[low + 32] ^= (product >> 8) as u8;
        }
    }
}
