//! Keys, as `ssh-keygen` and `age-keygen` write them. No message quotes one.

mod chunk_key;
mod key_file;
mod recipients;
mod signers;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use age::secrecy::ExposeSecret;
use age::secrecy::zeroize::Zeroizing;
use age_core::format::FileKey;
pub use chunk_key::ChunkKey;
pub use key_file::KeyFile;
pub use recipients::Recipients;
pub use signers::Signers;
use ssh_key::public::KeyData;
use ssh_key::{HashAlg, SshSig};

use super::Envelope;

use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;

/// It keeps a signature that was made for another purpose from passing for an archive's.
const NAMESPACE: &str = "stz-archive";
/// A longer file is something else, named by mistake.
const MAX_FILE: u64 = 16 << 20;

/// An Ed25519 key that signs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicKey(KeyData);

impl PublicKey {
    /// `None` unless `signature` is a good one of `message`.
    pub fn that_signed(message: &[u8], signature: &[u8]) -> Option<Self> {
        let signature = SshSig::from_pem(signature).ok()?;
        let key = signature.public_key();
        ssh_key::PublicKey::from(key.clone()).verify(NAMESPACE, message, &signature).ok()?;
        key.is_ed25519().then(|| Self(key.clone()))
    }

    /// As `ssh-keygen -l` shows it.
    pub fn fingerprint(&self) -> String {
        self.0.fingerprint(HashAlg::Sha256).to_string()
    }
}

/// `head` ends with the nonce.
fn envelope(head: Vec<u8>, file_key: &FileKey) -> Envelope {
    let nonce = &head[head.len().saturating_sub(16)..];
    Envelope { key: ChunkKey::new(file_key, nonce), head: Arc::from(head) }
}

fn copy_of(file_key: &FileKey) -> FileKey {
    FileKey::new(Box::new(*file_key.expose_secret()))
}

/// The bytes of a small file of keys.
fn read(path: &Path) -> Result<Zeroizing<Vec<u8>>> {
    let (name, mut bytes) = (path.to_string_lossy(), Zeroizing::new(Vec::new()));
    if is_private(&name) {
        let problem = "a private key was given where the name of a file belongs";
        return Err(Error::Invalid(problem.into()));
    }
    let file = File::open(path).on("open", path)?;
    file.take(MAX_FILE).read_to_end(&mut bytes).on("read", path)?;
    Ok(bytes)
}

/// Text however an editor has saved it, with each line trimmed.
fn tidy(bytes: &[u8]) -> Zeroizing<String> {
    let (text, mut tidy) = (encoding_rs::UTF_8.decode(bytes).0, Zeroizing::new(String::new()));
    for line in text.split(if text.contains('\n') { '\n' } else { '\r' }) {
        tidy.extend([line.trim(), "\n"]);
    }
    tidy
}

/// The lines that are neither blank nor comments, each with its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

fn is_private(text: &str) -> bool {
    let upper = text.to_ascii_uppercase();
    upper.contains("AGE-SECRET-KEY-") || upper.contains("PRIVATE KEY--")
}

fn unusable(path: &Path, problem: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("{}: {problem}", Escaped::path(path)))
}
