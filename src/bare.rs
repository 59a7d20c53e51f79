//! Codec chains on their own, outside any archive.

use crate::codec::{Chain, Engine};
use crate::dictionary::Dictionary;
use crate::error::{Error, Result};
use crate::format::limits;

impl Chain {
    /// Encodes up to 256 MiB as a bare stream.
    ///
    /// A bare stream has no header and no checksum. It does not name its chain or its dictionary,
    /// and with the wrong ones it may decode to wrong bytes. Data that matters belongs in an archive.
    ///
    /// ```
    /// let chain: stz::Chain = "deflate".parse()?;
    /// let stream = chain.encode(&[b'x'; 1000], None)?;
    /// assert!(stream.len() < 100);
    /// assert_eq!(chain.decode(&stream, None)?, [b'x'; 1000]);
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn encode(&self, input: &[u8], dictionary: Option<&Dictionary>) -> Result<Vec<u8>> {
        Error::check_limit("the size of a bare stream's input", input.len(), limits::BLOCK)?;
        Ok(Engine::default().encode(self, input, dictionary.map(Dictionary::tables))?.bytes)
    }

    /// Decodes what [`encode`](Self::encode) made with the same chain and dictionary.
    pub fn decode(&self, stream: &[u8], dictionary: Option<&Dictionary>) -> Result<Vec<u8>> {
        let (tables, mut out) = (dictionary.map(Dictionary::tables), Vec::new());
        match Engine::default().decode(self, stream, None, tables, &mut out) {
            Ok(()) => Ok(out),
            Err(problem) => {
                Err(Error::Undecodable(format!("not a valid {self} stream: {problem}")))
            }
        }
    }
}
