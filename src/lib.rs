//! StarZip archives directories of logs and reports.

mod codec;
mod error;
mod format;
mod table;

pub use codec::{Chain, Codec, Level};
pub use error::{Error, Result};
pub use table::{Dictionary, DictionaryId};
