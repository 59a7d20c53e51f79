//! The public keys that an archive is encrypted to.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use age::{EncryptError, Encryptor, Recipient};
use age_core::format::{FileKey, Stanza};

use super::{copy_of, envelope, is_private, lines, read, tidy, unusable};
use crate::error::{Error, Result};
use crate::seal::Envelope;

type Key = Arc<dyn Recipient + Send + Sync + RefUnwindSafe>;

/// Public keys to [encrypt to](crate::WriteOptions::encrypt_to): those of age, and SSH keys of the types
/// Ed25519 and RSA. It parses from text with one on each line.
///
/// ```
/// let options = stz::WriteOptions::new().encrypt_to(stz::Recipients::open("fixtures/v2/keys/ssh.pub")?);
/// let bytes = stz::Writer::new(Vec::new(), &options)?.finish()?;
/// assert!(matches!(stz::Archive::from_source(bytes), Err(stz::Error::Encrypted(_))));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone)]
pub struct Recipients(Vec<Key>);

impl Recipients {
    /// Reads a file of them. Blank lines, and those that start with `#`, are left out.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&read(path)?).map_err(|problem| unusable(path, problem))
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = tidy(bytes);
        let is_single = lines(&text).count() == 1;
        let keys = lines(&text).map(|(number, line)| {
            key(line).map_err(|problem| match is_single {
                true => format!("it {problem}"),
                false => format!("line {number} {problem}"),
            })
        });
        let keys = keys.collect::<Result<Vec<_>, _>>()?;
        if keys.is_empty() { Err("it has no public key".into()) } else { Ok(Self(keys)) }
    }

    /// A new one, which any of all these keys opens. `None` if there are none.
    pub(crate) fn envelope(all: &[Self]) -> Result<Option<Envelope>> {
        let (keys, file_key) = (all.iter().flat_map(|some| &some.0), Cell::new(None));
        let keys: Vec<_> = keys.map(|key| Keeper { key, file_key: &file_key }).collect();
        if keys.is_empty() {
            return Ok(None);
        }
        let encryptor = Encryptor::with_recipients(keys.iter().map(|key| key as _));
        let encryptor = encryptor.map_err(|error| {
            Error::Invalid(match error {
                EncryptError::IncompatibleRecipients { .. } => {
                    "post-quantum recipients cannot be mixed with others".into()
                }
                other => format!("cannot encrypt: {other}"),
            })
        })?;
        let mut head = Vec::new();
        encryptor.wrap_output(&mut head)?;
        let file_key = file_key.take().expect("each recipient is given the file key");
        Ok(Some(envelope(head, &file_key)))
    }
}

// The crate would have new files use only post-quantum keys, but most users have the others.
#[allow(deprecated)]
fn key(line: &str) -> Result<Key, &'static str> {
    fn parse<R: Recipient + FromStr + Send + Sync + RefUnwindSafe + 'static>(
        line: &str,
    ) -> Option<Key> {
        Some(Arc::new(line.parse::<R>().ok()?))
    }
    let key = parse::<age::x25519::Recipient>(line)
        .or_else(|| parse::<age::pq::Recipient>(line))
        .or_else(|| parse::<age::ssh::Recipient>(line));
    key.ok_or(match line {
        _ if is_private(line) => "is a private key, and the public one is needed",
        _ if line.starts_with("age1") => "is a mistyped age key, or one that needs a plugin",
        _ => "is no public key of age, and no SSH key of Ed25519 or of RSA with 2,048 bits or more",
    })
}

impl FromStr for Recipients {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse = |problem| Error::Invalid(format!("cannot use a recipient: {problem}"));
        Self::parse(text.as_bytes()).map_err(refuse)
    }
}

/// Keeps the file key that a recipient is given.
struct Keeper<'a> {
    key: &'a Key,
    file_key: &'a Cell<Option<FileKey>>,
}

impl Recipient for Keeper<'_> {
    fn wrap_file_key(
        &self,
        file_key: &FileKey,
    ) -> Result<(Vec<Stanza>, HashSet<String>), EncryptError> {
        self.file_key.set(Some(copy_of(file_key)));
        self.key.wrap_file_key(file_key)
    }
}

impl fmt::Debug for Recipients {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recipients").finish_non_exhaustive()
    }
}
