//! The integers and strings of spec/README.md, read from the front of a slice.

pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn take(&mut self, len: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(len);
        self.0 = rest;
        taken
    }

    pub fn rest(&mut self) -> &'a [u8] {
        self.take(self.0.len())
    }

    pub fn u8(&mut self) -> u8 {
        self.take(1)[0]
    }

    pub fn u32(&mut self) -> u32 {
        u32::from_le_bytes(self.take(4).try_into().unwrap())
    }

    pub fn u64(&mut self) -> u64 {
        u64::from_le_bytes(self.take(8).try_into().unwrap())
    }

    pub fn varint(&mut self) -> u64 {
        let mut value = 0u128;
        for place in 0..10 {
            let byte = self.u8();
            value |= u128::from(byte & 0x7F) << (7 * place);
            if byte < 0x80 {
                return value.try_into().expect("a varint has at most 64 bits");
            }
        }
        panic!("a varint has at most ten bytes");
    }

    /// A varint that the spec limits.
    #[track_caller]
    pub fn up_to(&mut self, limit: usize) -> usize {
        let value = self.varint();
        assert!(value <= limit as u64, "{value} is over the limit of {limit}");
        value as usize
    }

    pub fn zigzag(&mut self) -> i64 {
        let value = self.varint();
        let half = (value / 2) as i64;
        if value.is_multiple_of(2) { half } else { -half - 1 }
    }

    pub fn string(&mut self) -> &'a [u8] {
        let len = self.varint();
        self.take(len as usize)
    }

    pub fn until_nul(&mut self) -> &'a [u8] {
        let len = self.0.iter().position(|&byte| byte == 0).expect("a NUL");
        &self.take(len + 1)[..len]
    }
}

/// The number of binary digits of `x`.
pub fn bits(x: u64) -> usize {
    (u64::BITS - x.leading_zeros()) as usize
}

pub fn shortest_varint(n: usize) -> Vec<u8> {
    if n < 0x80 { vec![n as u8] } else { [vec![n as u8 | 0x80], shortest_varint(n >> 7)].concat() }
}
