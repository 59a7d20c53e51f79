//! What a dictionary gives to the codecs.

/// The tables of one dictionary.
#[derive(Debug, Default)]
pub struct Tables {
    primer: Vec<u8>,
}

impl Tables {
    pub fn from_primer(primer: Vec<u8>) -> Self {
        Self { primer }
    }

    /// Typical content, to learn from before the first byte. May be empty.
    pub fn primer(&self) -> &[u8] {
        &self.primer
    }
}
