//! Errors as messages: which file, what cause, and the way out.

use std::io;
use std::path::Path;

use stz::{Error, Escaped};

pub const DAMAGE_ADVICE: &str = "`stz verify` tells what can be saved";

/// The error, and what the user can do about it.
pub fn with_way_out(error: &Error) -> String {
    let way_out = match error {
        Error::Exists(_) => "use --force to replace it",
        Error::DictionaryMissing { .. } => "give its place with --dict or STZ_DICT_PATH",
        Error::Encrypted(text) if text.ends_with("no key was given") => {
            "give one with --identity or STZ_IDENTITY"
        }
        _ => return error.to_string(),
    };
    format!("{error}; {way_out}")
}

/// The message for an error that arose in work on this file.
pub fn explain(error: &Error, file: &Path) -> String {
    match error {
        Error::File { .. } | Error::Exists(_) | Error::Invalid(_) => with_way_out(error),
        _ => format!("{}: {}", Escaped::path(file), with_way_out(error)),
    }
}

/// Names the file in an error that names none, and that ends the work on it.
pub trait About<T> {
    fn about(self, file: &Path) -> anyhow::Result<T>;
}

impl<T, E: Into<Error>> About<T> for Result<T, E> {
    fn about(self, file: &Path) -> anyhow::Result<T> {
        self.map_err(|error| match error.into() {
            Error::Io(cause) if cause.kind() == io::ErrorKind::BrokenPipe => cause.into(),
            error @ Error::Damaged(_) => {
                anyhow::anyhow!("{}; {DAMAGE_ADVICE}", explain(&error, file))
            }
            error => anyhow::anyhow!(explain(&error, file)),
        })
    }
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let io_error = match error.downcast_ref() {
        Some(Error::Io(cause) | Error::File { cause, .. }) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    io_error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
