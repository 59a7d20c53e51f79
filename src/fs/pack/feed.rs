//! Hands inputs to a writer, and notices those that change meanwhile.

use std::collections::HashMap;
use std::io::Write;

use super::input::Input;
use super::packer::Packer;
use super::{order, walk};
use crate::error::Result;
use crate::format::entry::EntryKind;
use crate::fs::open_file::{Identity, OpenFile, identity};
use crate::fs::owners::Owners;
use crate::progress::Tally;
use crate::write::Writer;

pub struct Feed<'a, 't, W: Write> {
    pub packer: &'a Packer,
    pub writer: Writer<W>,
    pub owners: &'a mut Owners,
    pub tally: &'a mut Tally<'t>,
}

impl<W: Write> Feed<'_, '_, W> {
    /// Writes inputs that are sorted by path, and closes the archive. Returns those that became
    /// members with nothing to report.
    pub fn run<'i>(
        mut self,
        sorted: impl Iterator<Item = &'i Input> + Clone,
    ) -> Result<Vec<&'i Input>> {
        let inputs = order::arrange(sorted, &self.packer.options);
        self.tally.begin(inputs.iter().map(|input| input.weight));
        let mut first_names: HashMap<Identity, &Input> = HashMap::new();
        let mut packed = Vec::new();
        for input in inputs {
            let warnings = self.tally.summary.warnings;
            let first_name = first_names.get(&input.identity).filter(|_| input.is_linked);
            match self.add(input, first_name.copied()) {
                Ok(size) => self.tally.done(&input.path, size),
                Err(error) if self.writer.is_broken() => return Err(error),
                Err(error) => {
                    walk::report_unread(self.tally, &error);
                    continue;
                }
            }
            if self.tally.summary.warnings == warnings {
                if input.kind == EntryKind::File && input.is_linked {
                    first_names.entry(input.identity).or_insert(input);
                }
                packed.push(input);
            }
        }
        let closed = self.writer.close()?;
        self.tally.summary.archive_size = closed.size;
        if closed.fallbacks > 0 {
            let text = format!(
                "{} blocks failed the self-check and went to zstd; nothing is lost, but please report it",
                closed.fallbacks
            );
            self.tally.notice(None, &text);
        }
        Ok(packed)
    }

    /// Returns the size of the content read. `first_name` is an earlier name of the same file.
    fn add(&mut self, input: &Input, first_name: Option<&Input>) -> Result<u64> {
        let (path, metadata) = (&input.path[..], input.metadata.clone());
        self.writer.expect_links(input.is_linked);
        match (input.kind, first_name) {
            (EntryKind::Dir, _) => self.writer.add_dir(path, metadata)?,
            (EntryKind::Symlink, _) => {
                self.writer.add_symlink(path, metadata, input.link_target()?)?
            }
            (_, Some(first)) => self.writer.add_hardlink(path, metadata, &first.path[..])?,
            (_, None) => return self.add_file(input),
        }
        Ok(0)
    }

    fn add_file(&mut self, input: &Input) -> Result<u64> {
        let file = OpenFile::new(&input.disk())?;
        let (path, metadata) =
            (&input.path[..], self.owners.metadata(&file.status, Default::default()));
        let size = if input.gunzip {
            self.writer.add_file(path, metadata, self.tally.watch(file.text()))?
        } else {
            self.writer.add_sparse_file(
                path,
                metadata,
                &file.holes,
                self.tally.watch(file.data()),
            )?
        };
        // Rotation puts other files under the same names, and one that was chosen for its age may
        // since have been written to.
        let was_replaced = identity(&file.status) != input.identity;
        let was_touched = self.packer.selection.older_than.is_some()
            && file.status.modified()? != input.metadata.mtime;
        let held_still = file.file.metadata().is_ok_and(|now| file.is_unchanged(&now));
        if was_replaced || was_touched || !held_still {
            let text = format!("changed while it was read; the member has the {size} bytes read");
            self.tally.warn(&input.disk(), &text);
        }
        Ok(size)
    }
}
