//! The key to the chunks of one age file.

use std::io;

use age::secrecy::ExposeSecret;
use age::secrecy::zeroize::Zeroizing;
use age_core::format::FileKey;
use age_core::primitives::hkdf;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, Nonce, UnboundKey};

/// The cipher is that of `ring`, for its speed: a search decrypts some chunks of every archive.
#[derive(Clone)]
pub struct ChunkKey(LessSafeKey);

impl ChunkKey {
    pub(super) fn new(file_key: &FileKey, nonce: &[u8]) -> Self {
        let key = Zeroizing::new(hkdf(nonce, b"payload", file_key.expose_secret()));
        let key = UnboundKey::new(&CHACHA20_POLY1305, &*key).expect("a key has 32 bytes");
        Self(LessSafeKey::new(key))
    }

    /// Encrypts in place, and appends the tag.
    pub fn close(&self, nonce: [u8; 12], chunk: &mut Vec<u8>) -> io::Result<()> {
        let nonce = Nonce::assume_unique_for_key(nonce);
        let closed = self.0.seal_in_place_append_tag(nonce, Aad::empty(), chunk);
        closed.map_err(|_| io::Error::other("a chunk is too long to encrypt"))
    }

    /// Decrypts in place. `None` if the tag at the end is wrong.
    pub fn open<'a>(&self, nonce: [u8; 12], stored: &'a mut [u8]) -> Option<&'a [u8]> {
        let nonce = Nonce::assume_unique_for_key(nonce);
        self.0.open_in_place(nonce, Aad::empty(), stored).ok().map(|chunk| &*chunk)
    }
}
