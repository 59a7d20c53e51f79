//! Finds members that no file system could hold together.

use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::format::entry::EntryKind;

/// Refuses a member below another that is not a directory. They must be sorted by path.
pub fn refuse_clash<'a>(sorted: impl IntoIterator<Item = (&'a [u8], EntryKind)>) -> Result<()> {
    let mut finder = ClashFinder::default();
    sorted.into_iter().try_for_each(|(member, kind)| finder.next(member, kind))
}

/// The same, a member at a time.
#[derive(Default)]
pub struct ClashFinder {
    last: Vec<u8>,
    /// The lengths of the non-directories whose paths begin the last one, shortest first.
    prefixes: Vec<usize>,
}

impl ClashFinder {
    pub fn next(&mut self, member: &[u8], kind: EntryKind) -> Result<()> {
        while self.prefixes.pop_if(|len| !member.starts_with(&self.last[..*len])).is_some() {}
        if let Some(&len) = self.prefixes.iter().find(|&&len| member.get(len) == Some(&b'/')) {
            let (member, above) = (Escaped(member), Escaped(&member[..len]));
            return Err(Error::Invalid(format!(
                "{member} cannot be in one archive with {above}, which is not a directory"
            )));
        }
        member.clone_into(&mut self.last);
        if kind != EntryKind::Dir {
            self.prefixes.push(member.len());
        }
        Ok(())
    }
}
