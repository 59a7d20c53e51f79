//! spec/codecs/huffman.md: bit streams.

pub struct Bits<'a> {
    bytes: &'a [u8],
    read: usize,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, read: 0 }
    }

    fn at(&self, place: usize) -> usize {
        usize::from(self.bytes[place / 8] >> (7 - place % 8) & 1)
    }

    pub fn take(&mut self, count: usize) -> usize {
        self.read += count;
        (self.read - count..self.read).fold(0, |number, place| 2 * number + self.at(place))
    }

    pub fn only_padding_is_left(&self) -> bool {
        let mut left = self.read..8 * self.bytes.len();
        left.len() < 8 && left.all(|place| self.at(place) == 1)
    }
}
