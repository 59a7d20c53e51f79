//! The integers and strings that every layout and bitstream is made of.

use byteorder::{ByteOrder, LittleEndian};

/// Why some bytes do not parse or decode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub &'static str);

/// The result of parsing or decoding.
pub type Parsed<T> = Result<T, Malformed>;

impl Malformed {
    pub const CUT_SHORT: Self = Self("the data ends too early");
    pub const TOO_LONG: Self = Self("the data decodes to more than its declared length");
}

/// Fails with `problem` unless `condition` holds.
#[inline]
pub fn ensure(condition: bool, problem: &'static str) -> Parsed<()> {
    if condition { Ok(()) } else { Err(Malformed(problem)) }
}

/// Maps 0, -1, 1, -2 to 0, 1, 2, 3, so that small differences make short varints.
#[inline]
pub fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

/// The inverse of [`zigzag`].
#[inline]
pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// Reads fields from the front of a slice, and never past its end.
#[derive(Clone, Debug, Default)]
pub struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// The bytes not yet read.
    pub fn rest(&self) -> &'a [u8] {
        self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Checks that nothing is left over.
    pub fn finish(&self) -> Parsed<()> {
        ensure(self.is_empty(), "there are bytes after the end of the data")
    }

    #[inline]
    pub fn take(&mut self, len: usize) -> Parsed<&'a [u8]> {
        self.0.split_off(..len).ok_or(Malformed::CUT_SHORT)
    }

    pub fn array<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        self.take(N)?.try_into().map_err(|_| Malformed::CUT_SHORT)
    }

    #[inline]
    pub fn u8(&mut self) -> Parsed<u8> {
        self.0.split_off_first().copied().ok_or(Malformed::CUT_SHORT)
    }

    pub fn u16(&mut self) -> Parsed<u16> {
        self.take(2).map(LittleEndian::read_u16)
    }

    pub fn u32(&mut self) -> Parsed<u32> {
        self.take(4).map(LittleEndian::read_u32)
    }

    pub fn u64(&mut self) -> Parsed<u64> {
        self.take(8).map(LittleEndian::read_u64)
    }

    /// An unsigned LEB128 number of at most 64 bits.
    #[inline]
    pub fn varint(&mut self) -> Parsed<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.u8()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 && (shift < 63 || byte < 2) {
                return Ok(value);
            }
        }
        Err(Malformed("a number has more than 64 bits"))
    }

    /// A varint that is a length or a count, and at most `limit`.
    #[inline]
    pub fn length(&mut self, limit: usize) -> Parsed<usize> {
        let value = self.varint()?;
        ensure(value <= limit as u64, "a length or count is over its limit")?;
        Ok(value as usize)
    }

    /// A varint length of at most `limit`, then that many bytes.
    #[inline]
    pub fn string(&mut self, limit: usize) -> Parsed<&'a [u8]> {
        let len = self.length(limit)?;
        self.take(len)
    }
}

/// Appends the fields that [`Cursor`] reads.
pub trait Put {
    fn put_u16(&mut self, value: u16);
    fn put_u32(&mut self, value: u32);
    fn put_u64(&mut self, value: u64);
    fn put_varint(&mut self, value: u64);
    fn put_string(&mut self, bytes: &[u8]);
}

impl Put for Vec<u8> {
    fn put_u16(&mut self, value: u16) {
        self.extend(value.to_le_bytes());
    }

    fn put_u32(&mut self, value: u32) {
        self.extend(value.to_le_bytes());
    }

    fn put_u64(&mut self, value: u64) {
        self.extend(value.to_le_bytes());
    }

    #[inline]
    fn put_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    #[inline]
    fn put_string(&mut self, bytes: &[u8]) {
        self.put_varint(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }
}
