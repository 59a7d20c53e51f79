//! The one error type.

use std::io;
use std::path::PathBuf;

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option or argument cannot be used.
    #[error("{0}")]
    Invalid(String),
    /// A bare codec stream or a dictionary file does not decode.
    #[error("{0}")]
    Undecodable(String),
    /// The input uses something that this version does not know.
    #[error("{0}; a newer stz is needed")]
    TooNew(String),
    /// A size or count is past a limit of the format, or one set by the caller.
    #[error("{what} is {actual}, over the limit of {limit}")]
    OverLimit {
        /// What was measured.
        what: &'static str,
        /// Its value.
        actual: u64,
        /// The largest value allowed.
        limit: u64,
    },
    /// The system refused an operation on a named file.
    #[error("{}: cannot {action}: {source}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What was being done, such as `read`.
        action: &'static str,
        /// The system's answer.
        source: io::Error,
    },
    /// A reader or writer failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Names the file in an I/O error.
pub(crate) trait OnFile<T> {
    fn on(self, action: &'static str, path: impl Into<PathBuf>) -> Result<T>;
}

impl<T, E: Into<io::Error>> OnFile<T> for Result<T, E> {
    fn on(self, action: &'static str, path: impl Into<PathBuf>) -> Result<T> {
        self.map_err(|source| Error::File { path: path.into(), action, source: source.into() })
    }
}

impl Error {
    pub(crate) fn check_limit(what: &'static str, actual: usize, limit: usize) -> Result<()> {
        if actual > limit {
            return Err(Self::OverLimit { what, actual: actual as u64, limit: limit as u64 });
        }
        Ok(())
    }
}
