//! Without the `seal` feature there are no keys, so none of this is ever called with one.

use super::Envelope;
use crate::error::{Error, Result};
use crate::source::Source;

#[derive(Clone, Debug)]
pub enum KeyFile {}

#[derive(Clone, Debug)]
pub enum Recipients {}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PublicKey {}

#[derive(Clone)]
pub enum ChunkKey {}

impl ChunkKey {
    pub fn close(&self, _: [u8; 12], _: &mut Vec<u8>) -> std::io::Result<()> {
        match *self {}
    }

    pub fn open<'a>(&self, _: [u8; 12], _: &'a mut [u8]) -> Option<&'a [u8]> {
        match *self {}
    }
}

impl KeyFile {
    pub fn public_key(&self) -> Result<PublicKey> {
        match *self {}
    }

    pub fn sign(&self, _: &[u8]) -> Result<String> {
        match *self {}
    }

    pub fn unlock(_: &[Self], _: &dyn Source) -> Result<Envelope> {
        Err(Error::Encrypted("it is encrypted, and this program cannot decrypt".into()))
    }
}

impl Recipients {
    pub fn envelope(_: &[Self]) -> Result<Option<Envelope>> {
        Ok(None)
    }
}

impl PublicKey {
    pub fn that_signed(_: &[u8], _: &[u8]) -> Option<Self> {
        None
    }

    pub fn fingerprint(&self) -> String {
        match *self {}
    }
}
