//! A member of a tar or a zip, as its reader gives it.

use std::io::Read;
use std::ops::Range;

use crate::error::Result;
use crate::format::entry::Metadata;

#[derive(Debug)]
pub struct Item {
    /// As the input spells it, so it may be absolute or have `..` in it.
    pub name: Vec<u8>,
    pub kind: Kind,
    pub metadata: Metadata,
    /// How many ends of a tar lie before it.
    pub part: u64,
}

#[derive(Debug)]
pub enum Kind {
    /// Its holes are in order, and there may be any number of them.
    File {
        holes: Vec<Range<u64>>,
    },
    Dir,
    Symlink {
        target: Vec<u8>,
    },
    /// pax lets a link carry the file's content once more.
    Hardlink {
        target: Vec<u8>,
        has_content: bool,
    },
    /// A FIFO, a device or a socket.
    Special,
}

/// Is given each item, with the bytes between its holes. It need not read them.
pub type Visit<'a> = &'a mut dyn FnMut(Item, &mut dyn Read) -> Result<()>;
