//! Finds the content that no surviving entry accounts for.

use std::time::UNIX_EPOCH;

use super::archive::Archive;
use crate::error::{Error, Result};
use crate::format::content::Content;
use crate::format::entry::{Entry, EntryKind, Metadata};
use crate::format::path::MemberPath;

impl Archive {
    /// A made-up entry under `lost+found/` for each run of such content in whole blocks.
    pub(crate) fn nameless_content(&self) -> Result<Vec<Entry>> {
        let mut named: Vec<_> = self.versions()?.flat_map(|entry| entry.content.needs()).collect();
        named.sort_by_key(|range| range.start);
        let mut found = Vec::new();
        let mut position = 0;
        for next in named.into_iter().chain(std::iter::once(u64::MAX..u64::MAX)) {
            let blocks = &self.layout().blocks[self.layout().blocks_in(position..next.start)];
            for run in blocks.chunk_by(|(_, a), (_, b)| a.range().end == b.start) {
                let start = run[0].1.start.max(position);
                let end = run[run.len() - 1].1.range().end.min(next.start);
                let path = MemberPath::new(format!("lost+found/content-{start:012}").as_bytes());
                let path = path.map_err(|problem| Error::Invalid(problem.to_string()))?;
                let (metadata, content) =
                    (Metadata::new(0o600, UNIX_EPOCH), Content::plain(start..end, 0));
                found.push(Entry::new(path, EntryKind::File, metadata, &[], content));
            }
            position = position.max(next.end);
        }
        Ok(found)
    }
}
