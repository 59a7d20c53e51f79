//! tar and zip, in and out.
//!
//! | Place | Job |
//! |---|---|
//! | `tar/`, `zip/` | the bytes of each format, read as `item.rs` describes members |
//! | `import/` | which format an input has, and the name and content that each item gets |
//! | `export/` | members to a tar, and the compression around it |
//! | `notes.rs` | how readers tell of progress and of what they leave out |

mod export;
mod import;
mod item;
mod notes;
mod tar;
mod zip;

use std::io;

pub use export::Exporter;
pub use import::{Imported, Importer};

/// A fault in the input. The importer hands it to its caller as `Error::Undecodable`.
fn fault(text: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, text.into())
}
