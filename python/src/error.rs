//! The library's errors and warnings, as the classes in `stz/errors.py`.

use std::io::{self, ErrorKind};
use std::path::Path;

use pyo3::prelude::*;
use stz::{Error, Escaped};

pub fn exception(error: Error) -> PyErr {
    raise(&error, error.to_string())
}

/// The same, with the name of the archive in front unless the message names a file.
pub fn exception_about(archive: &Path, error: Error) -> PyErr {
    let (name, text) = (Escaped::path(archive).to_string(), error.to_string());
    let is_named =
        matches!(error, Error::File { .. } | Error::Exists(_)) || text.starts_with(&name);
    raise(&error, if is_named { text } else { format!("{name}: {text}") })
}

pub fn warn(py: Python<'_>, text: &str) -> PyResult<()> {
    py.import("stz.errors")?.call_method1("warn", (text,)).map(drop)
}

fn raise(error: &Error, text: String) -> PyErr {
    let class = match error {
        Error::NotAnArchive(_) => "NotAnArchiveError",
        Error::Damaged(_) | Error::Undecodable(_) => "DamagedError",
        Error::TooNew(_) => "TooNewError",
        Error::OverLimit { .. } => "OverLimitError",
        Error::DictionaryMissing { .. } => "DictionaryMissingError",
        Error::Encrypted(_) => "EncryptedError",
        Error::NoSuchMember(_) => "NoSuchMemberError",
        Error::Exists(_) => "ExistsError",
        Error::Invalid(_) => "InvalidError",
        Error::File { cause, .. } | Error::Io(cause) => of_storage(cause),
        _ => "Error",
    };
    Python::attach(|py| {
        let made = py.import("stz.errors").and_then(|errors| errors.call_method1(class, (text,)));
        made.map_or_else(|other| other, PyErr::from_value)
    })
}

fn of_storage(cause: &io::Error) -> &'static str {
    match cause.kind() {
        ErrorKind::NotFound => "NotFoundError",
        ErrorKind::PermissionDenied => "DeniedError",
        _ => "StorageError",
    }
}
