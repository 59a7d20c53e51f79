//! A file with a private key, which signs or decrypts.

use std::cell::Cell;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::{fmt, iter};

use age::secrecy::{ExposeSecret, SecretString};
use age::{DecryptError, Decryptor, Identity, IdentityFile};
use age_core::format::{FileKey, Stanza};
use ssh_key::{HashAlg, LineEnding, PrivateKey};

use super::{NAMESPACE, PublicKey, copy_of, envelope, lines, read, tidy, unusable};
use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::seal::{Envelope, is_encrypted};
use crate::source::Source;

/// An age header has about 100 bytes for each recipient, or 1,600 for a post-quantum one.
const MAX_HEADER: u64 = 4 << 20;

type Ask = dyn Fn() -> io::Result<String> + Send + Sync;

/// A file with a private key: an OpenSSH key, or what `age-keygen` writes.
///
/// An Ed25519 key [signs](crate::WriteOptions::sign). That, an RSA key or an age key
/// [decrypts](crate::ReadOptions::identity). The file is read once, when the key is first needed.
///
/// ```
/// let key = stz::KeyFile::new("fixtures/v2/keys/age.txt");
/// let archive = stz::ReadOptions::new().identity(key).open("fixtures/v2/good/signed.stz.age")?;
/// assert!(archive.is_encrypted() && archive.entry("app.log").is_ok());
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct KeyFile {
    path: PathBuf,
    ask: Option<Arc<Ask>>,
    /// Or the message that tells why they cannot be had.
    secrets: Arc<OnceLock<Result<Secrets, String>>>,
}

struct Secrets {
    signing: Option<PrivateKey>,
    identities: Vec<Box<dyn Identity + Send + Sync>>,
}

impl KeyFile {
    /// The key in the file at `path`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ask: None, secrets: Arc::default() }
    }

    /// How to get the passphrase, if the file turns out to have one. It is called at most once.
    pub fn passphrase(self, ask: impl Fn() -> io::Result<String> + Send + Sync + 'static) -> Self {
        Self { ask: Some(Arc::new(ask)), secrets: Arc::default(), ..self }
    }

    pub(crate) fn public_key(&self) -> Result<PublicKey> {
        Ok(PublicKey(self.signing_key()?.public_key().key_data().clone()))
    }

    /// An armoured SSH signature.
    pub(crate) fn sign(&self, message: &[u8]) -> Result<String> {
        let signature = self.signing_key()?.sign(NAMESPACE, HashAlg::Sha256, message);
        let armoured = signature.and_then(|signature| signature.to_pem(LineEnding::LF));
        armoured.map_err(|error| unusable(&self.path, format_args!("cannot sign: {error}")))
    }

    /// Opens the header of an age file with the first of these keys that fits.
    pub(crate) fn unlock(keys: &[Self], source: &dyn Source) -> Result<Envelope> {
        let mut failure = None;
        for key in keys {
            match key.secrets() {
                Ok(secrets) => match open_header(source, &secrets.identities)? {
                    Some(envelope) => return Ok(envelope),
                    None => continue,
                },
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        // A header that no key could open is the first thing to tell.
        open_header(source, &[])?;
        let names: Vec<_> = keys.iter().map(|key| Escaped::path(&key.path).to_string()).collect();
        Err(Error::Encrypted(match failure {
            Some(error) => format!("it is encrypted, and the key cannot be used: {error}"),
            None if keys.is_empty() => "it is encrypted, and no key was given".into(),
            None => format!("it is encrypted to other keys than those in {}", names.join(" and ")),
        }))
    }

    fn signing_key(&self) -> Result<&PrivateKey> {
        self.secrets()?.signing.as_ref().ok_or_else(|| {
            unusable(
                &self.path,
                "only an Ed25519 key of OpenSSH signs; `ssh-keygen -t ed25519` makes one",
            )
        })
    }

    fn secrets(&self) -> Result<&Secrets> {
        let loaded = self.secrets.get_or_init(|| self.load().map_err(|error| error.to_string()));
        loaded.as_ref().map_err(|message| Error::Invalid(message.clone()))
    }

    fn load(&self) -> Result<Secrets> {
        let mut bytes = read(&self.path)?;
        if is_encrypted(&&bytes[..])? {
            *bytes = self.decrypt_file(&bytes)?;
        }
        let text = tidy(&bytes);
        let first = lines(&text).next().map_or("", |(_, line)| line);
        if first.starts_with("-----BEGIN OPENSSH PRIVATE KEY") {
            return self.load_ssh(text.trim());
        }
        let identities = IdentityFile::from_buffer(text.as_bytes()).ok();
        let identities = identities.and_then(|file| file.into_identities().ok());
        if let Some(identities) = identities.filter(|all| !all.is_empty()) {
            return Ok(Secrets { signing: None, identities });
        }
        let problem = match first {
            "" => "it has no key",
            _ if first.starts_with("ssh-") || first.starts_with("age1") => {
                "it is a public key, and the private one is needed"
            }
            _ if first.starts_with("-----BEGIN ") => {
                "it is not in OpenSSH's format; `ssh-keygen -p -f FILE` converts an SSH key"
            }
            _ if first.starts_with("AGE-PLUGIN-") => {
                "keys that need an age plugin are not supported"
            }
            _ => "it is not a private key of OpenSSH or age, or it is damaged",
        };
        Err(unusable(&self.path, problem))
    }

    fn load_ssh(&self, text: &str) -> Result<Secrets> {
        let unfit = || unusable(&self.path, "it is damaged, or neither an Ed25519 nor an RSA key");
        let mut key = PrivateKey::from_openssh(text).map_err(|_| unfit())?;
        if key.is_encrypted() {
            key = key.decrypt(self.ask()?.expose_secret()).map_err(|_| self.wrong_passphrase())?;
        }
        let plain = key.to_openssh(LineEnding::LF).map_err(|_| unfit())?;
        match age::ssh::Identity::from_buffer(plain.as_bytes(), None) {
            Ok(identity @ age::ssh::Identity::Unencrypted(_)) => Ok(Secrets {
                signing: key.key_data().is_ed25519().then_some(key),
                identities: vec![Box::new(identity)],
            }),
            _ => Err(unfit()),
        }
    }

    /// What `age -p` has encrypted.
    fn decrypt_file(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        let file = Decryptor::new(age::armor::ArmoredReader::new(bytes)).ok();
        let file = file.filter(Decryptor::is_scrypt).ok_or_else(|| {
            unusable(&self.path, "it is an encrypted file, and not a key with a passphrase")
        })?;
        let (identity, mut plain) = (age::scrypt::Identity::new(self.ask()?), Vec::new());
        let mut reader =
            file.decrypt(iter::once(&identity as _)).map_err(|_| self.wrong_passphrase())?;
        reader.read_to_end(&mut plain).map_err(|_| unusable(&self.path, "it is damaged"))?;
        Ok(plain)
    }

    fn ask(&self) -> Result<SecretString> {
        let ask = self.ask.as_ref();
        let ask =
            ask.ok_or_else(|| unusable(&self.path, "it has a passphrase, and none was given"))?;
        let failed = |cause| unusable(&self.path, format_args!("it has a passphrase, and {cause}"));
        ask().map(Into::into).map_err(failed)
    }

    fn wrong_passphrase(&self) -> Error {
        unusable(&self.path, "the passphrase is wrong")
    }
}

/// `None` if it is for other keys.
fn open_header(
    source: &dyn Source,
    identities: &[Box<dyn Identity + Send + Sync>],
) -> Result<Option<Envelope>> {
    let refused = |problem: &str| Error::Encrypted(problem.into());
    let mut input = BufReader::new(FromStart(source, 0..source.size()?)).take(MAX_HEADER);
    let start = io::BufRead::fill_buf(&mut input)?;
    if start.starts_with(b"-") {
        return Err(refused("it is an armoured age file, which only `age -d` reads"));
    }
    // The crate also takes a header of version 1 that does not parse for one of an unknown version.
    let is_version_1 = start.starts_with(b"age-encryption.org/v1\n");
    let explain = |error| match error {
        DecryptError::Io(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => cause.into(),
        DecryptError::UnknownFormat if !is_version_1 => {
            Error::TooNew("it is in a later format of age".into())
        }
        _ => refused("its age header is damaged or cut short, and nothing can be read without it"),
    };
    let file = Decryptor::new_buffered(&mut input).map_err(explain)?;
    if file.is_scrypt() {
        return Err(refused("it is encrypted with a passphrase, which only `age -d` takes"));
    }
    let finder = Finder { identities, found: Cell::new(None) };
    match file.decrypt(iter::once(&finder as _)).map(drop) {
        Err(DecryptError::NoMatchingKeys) => return Ok(None),
        other => other.map_err(explain)?,
    }
    let mut head = vec![0; (MAX_HEADER - input.limit()) as usize];
    source.read_into(0, &mut head)?;
    Ok(finder.found.take().map(|file_key| envelope(head, &file_key)))
}

/// A source, and what is left to read of it.
struct FromStart<'a>(&'a dyn Source, Range<u64>);

impl Read for FromStart<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(source, left) = self;
        let len = (left.end - left.start).min(buffer.len() as u64) as usize;
        source.read_into(left.start, &mut buffer[..len])?;
        left.start += len as u64;
        Ok(len)
    }
}

/// Keeps the file key that one of the identities finds.
struct Finder<'a> {
    identities: &'a [Box<dyn Identity + Send + Sync>],
    found: Cell<Option<FileKey>>,
}

impl Identity for Finder<'_> {
    fn unwrap_stanza(&self, stanza: &Stanza) -> Option<Result<FileKey, DecryptError>> {
        let file_key = self.identities.iter().find_map(|key| key.unwrap_stanza(stanza))?;
        Some(file_key.inspect(|file_key| self.found.set(Some(copy_of(file_key)))))
    }
}

// Options that hold it have always had these traits, and a panic leaves it unloaded or whole.
impl UnwindSafe for KeyFile {}
impl RefUnwindSafe for KeyFile {}

impl fmt::Debug for KeyFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyFile").finish_non_exhaustive()
    }
}
