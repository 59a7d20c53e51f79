//! The one error type.

use std::io;
use std::path::{Path, PathBuf};

use crate::damage::Damage;
use crate::escape::Escaped;
use crate::format::dictionary::DictionaryId;

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong.
///
/// Programs can rely on the variant. All text in it is for people, and may be reworded. Where a
/// [`Read`](io::Read) method fails, its [`io::Error`] wraps one of these, and `Error::from` gets it back.
///
/// ```
/// use stz::{Archive, Error};
///
/// let error = Archive::from_source(b"plain text".to_vec()).unwrap_err();
/// assert!(matches!(error, Error::NotAnArchive(_)));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is some other kind of file. The text says which.
    #[error("not an stz archive: {0}")]
    NotAnArchive(String),
    /// The archive fails a checksum or breaks the format.
    #[error("{0}")]
    Damaged(Box<Damage>),
    /// The input uses something that this version does not know.
    #[error("{0}; a newer stz is needed")]
    TooNew(String),
    /// A size or count is past a limit of the format, or one set by the caller.
    #[error("{what} is {actual}, over the limit of {limit}")]
    #[non_exhaustive]
    OverLimit {
        /// What was measured.
        what: &'static str,
        /// Its value.
        actual: u64,
        /// The largest value allowed.
        limit: u64,
    },
    /// The archive refers to a dictionary that was not found.
    #[error(
        "needs the dictionary {id} (packed as \"{}\"); searched: {}",
        Escaped(name),
        places(searched)
    )]
    #[non_exhaustive]
    DictionaryMissing {
        /// Its ID.
        id: DictionaryId,
        /// The name that its file had.
        name: Vec<u8>,
        /// The files and directories that did not hold it.
        searched: Vec<PathBuf>,
    },
    /// A bare codec stream, a dictionary file, a tar or zip, or a member that is a compressed file does
    /// not decode.
    #[error("{0}")]
    Undecodable(String),
    /// The archive is encrypted, and cannot be opened with the keys that were given. The text says why.
    #[error("{0}")]
    Encrypted(String),
    /// The archive lacks a signature or a seal that was asked for, or has one that does not hold.
    #[error("{0}")]
    Untrusted(String),
    /// No member has this path or matches this pattern.
    #[error("{}: not in the archive", Escaped(.0))]
    NoSuchMember(Vec<u8>),
    /// A file is in the way, and overwriting was not asked for.
    #[error("{}: already exists", Escaped::path(.0))]
    Exists(PathBuf),
    /// An option, path or request cannot be used.
    #[error("{0}")]
    Invalid(String),
    /// The system refused an operation on a named file.
    #[error("{}: cannot {action}: {cause}", Escaped::path(path))]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What was being done, such as `read`.
        action: &'static str,
        /// The system's answer.
        cause: io::Error,
    },
    /// A reader, writer or [`Source`](crate::Source) failed.
    #[error(transparent)]
    Io(io::Error),
}

fn places(searched: &[PathBuf]) -> String {
    let names: Vec<_> = searched.iter().map(|place| Escaped::path(place).to_string()).collect();
    if names.is_empty() { "no place was given".into() } else { names.join(", ") }
}

impl Error {
    pub(crate) fn check_limit(what: &'static str, actual: usize, limit: usize) -> Result<()> {
        if actual > limit {
            return Err(Self::OverLimit { what, actual: actual as u64, limit: limit as u64 });
        }
        Ok(())
    }

    /// For a call on a writer or a merger whose output already lacks something.
    pub(crate) fn incomplete() -> Self {
        Self::Invalid("the archive is incomplete, because an earlier step failed".into())
    }

    /// Names the file in an I/O error that has no name yet.
    pub(crate) fn naming(self, action: &'static str, path: &Path) -> Self {
        match self {
            Self::Io(cause) => Self::File { path: path.into(), action, cause },
            other => other,
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(error) => error,
            Error::Damaged(_) => Self::new(io::ErrorKind::InvalidData, error),
            Error::File { ref cause, .. } => Self::new(cause.kind(), error),
            _ => Self::other(error),
        }
    }
}

impl From<Damage> for Error {
    fn from(damage: Damage) -> Self {
        Self::Damaged(Box::new(damage))
    }
}

/// Names the file in an I/O error.
pub(crate) trait OnFile<T> {
    fn on(self, action: &'static str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<io::Error>> OnFile<T> for Result<T, E> {
    fn on(self, action: &'static str, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|cause| Error::from(cause.into()).naming(action, path.as_ref()))
    }
}
