//! Finds members that no file system could hold together.

use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::format::entry::EntryKind;
use crate::format::path;

/// Refuses a member below another that is not a directory. They must be sorted by path.
pub fn refuse_clash<'a>(sorted: impl IntoIterator<Item = (&'a [u8], EntryKind)>) -> Result<()> {
    // The non-directories whose paths begin the current one.
    let mut prefixes: Vec<&[u8]> = Vec::new();
    for (member, kind) in sorted {
        prefixes.retain(|prefix| member.starts_with(prefix));
        if !prefixes.is_empty()
            && let Some(above) = path::ancestors(member).find(|above| prefixes.contains(above))
        {
            let (member, above) = (Escaped(member), Escaped(above));
            return Err(Error::Invalid(format!(
                "{member} cannot be in one archive with {above}, which is not a directory"
            )));
        }
        prefixes.extend((kind != EntryKind::Dir).then_some(member));
    }
    Ok(())
}
