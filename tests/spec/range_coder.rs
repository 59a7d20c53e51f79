//! spec/codecs/range-coder.md

pub struct RangeDecoder<'a> {
    stream: &'a [u8],
    read: usize,
    low: u32,
    high: u32,
    value: u32,
}

impl<'a> RangeDecoder<'a> {
    pub fn new(stream: &'a [u8]) -> Self {
        let mut decoder = Self { stream, read: 0, low: 0, high: u32::MAX, value: 0 };
        for _ in 0..4 {
            decoder.shift_in();
        }
        decoder
    }

    fn shift_in(&mut self) {
        let byte = self.stream.get(self.read).copied().unwrap_or(0);
        self.value = self.value << 8 | u32::from(byte);
        self.read += 1;
    }

    pub fn decode(&mut self, p: i64) -> bool {
        let p = u16::try_from(p).expect("a probability is from 0 to 65,535");
        let split = self.low + (u64::from(self.high - self.low) * u64::from(p) / 65536) as u32;
        let bit = self.value <= split;
        if bit {
            self.high = split;
        } else {
            self.low = split + 1;
        }
        while self.low >> 24 == self.high >> 24 {
            self.low <<= 8;
            self.high = self.high << 8 | 0xFF;
            self.shift_in();
        }
        bit
    }

    pub fn finish(&self) {
        assert_eq!(self.read, self.stream.len() + 3, "the range coder ends with its stream");
    }
}
