//! The bits of a deflate stream, as in RFC 1951.

#[derive(Default)]
pub struct Output(Vec<bool>);

impl Output {
    pub fn number(&mut self, value: usize, bits: usize) {
        assert!(value >> bits == 0, "{value} fits in {bits} bits");
        self.0.extend((0..bits).map(|bit| value >> bit & 1 == 1));
    }

    /// A code word goes highest bit first.
    pub fn word(&mut self, (word, length): (usize, usize)) {
        assert!(length > 0, "a symbol that is written has a length");
        self.0.extend((0..length).rev().map(|bit| word >> bit & 1 == 1));
    }

    pub fn pad(&mut self, padding: usize) {
        self.number(padding, self.0.len().next_multiple_of(8) - self.0.len());
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.number(byte.into(), 8));
    }

    pub fn into_bytes(self) -> Vec<u8> {
        let byte = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| 2 * byte + u8::from(bit));
        self.0.chunks(8).map(byte).collect()
    }
}
