//! What every codec implements.

use std::io;
use std::sync::Arc;

use super::tables::Tables;
use crate::format::wire::Parsed;

/// The tables of the dictionary in use, if there is one. A coder that derives something costly
/// from them can keep the `Arc` beside it, and know them again by address.
pub type Shared<'a> = Option<&'a Arc<Tables>>;

/// Empty if there is no dictionary, or it has none.
pub fn primer<'a>(tables: Shared<'a>) -> &'a [u8] {
    tables.map_or(&[], |tables| tables.primer())
}

/// A codec's working state on one thread.
///
/// It may keep buffers between calls, but its output depends on its arguments alone. `out` is
/// empty on entry.
pub trait Coder: Send {
    /// Encodes any bytes, and returns how many bytes of `out` are a code table or word list that
    /// a dictionary would have spared. `effort` is within the range given in the registry.
    fn encode(
        &mut self,
        input: &[u8],
        tables: Shared,
        effort: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize>;

    /// Decodes all of `input` into at most `limit` bytes. The stream itself says where it ends:
    /// `limit` is exact in an archive, but only a ceiling for a bare stream.
    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()>;

    /// Whether `input` decodes to `original`. A codec that can compare as it goes needs no `spare`.
    fn decodes_to(
        &mut self,
        input: &[u8],
        tables: Shared,
        original: &[u8],
        spare: &mut Vec<u8>,
    ) -> bool {
        spare.clear();
        self.decode(input, tables, original.len(), spare).is_ok() && spare == original
    }
}
