//! Hands inputs to a writer, and notices those that change meanwhile.

use std::collections::HashMap;
use std::io::{Read, Write};

use super::input::Input;
use super::known::{Head, Known};
use super::packer::Packer;
use super::splitter::Splitter;
use super::{order, walk};
use crate::compression::Compression;
use crate::damage::Damage;
use crate::error::{OnFile, Result};
use crate::format::content::Content;
use crate::format::entry::{EntryKind, Metadata};
use crate::fs::file_text::FileText;
use crate::fs::open_file::{Identity, OpenFile, identity};
use crate::fs::owners::Owners;
use crate::fs::readers::Readers;
use crate::fs::recompress::{Judge, Split};
use crate::fs::xattrs;
use crate::progress::Tally;
use crate::write::{Draft, Writer};

/// What has become of the inputs.
#[derive(Default)]
pub struct Fed<'i> {
    /// Those that became members with nothing to report.
    pub packed: Vec<&'i Input>,
    /// Those of the files as they were when they were read.
    pub readers: Readers,
    /// The first damage that was met in what the archive had.
    pub damage: Option<Damage>,
}

/// Writes inputs that are sorted by path, and closes the archive.
pub fn feed<'i>(
    packer: &Packer,
    writer: Writer<impl Write>,
    sorted: impl Iterator<Item = &'i Input> + Clone,
    known: Known<'i>,
    owners: &mut Owners,
    tally: &mut Tally,
) -> Result<Fed<'i>> {
    let inputs = order::arrange(sorted, &packer.options);
    // The name only says which files to start on early.
    let is_expected = |(_, input): &(usize, &Input)| {
        input.path.ends_with(b".gz")
            && may_recompress(packer, input)
            && known.held.as_ref().is_none_or(|held| !held.has_size(input.weight))
    };
    let expected = inputs.iter().copied().enumerate().filter(is_expected).collect();
    let splitter = Splitter::new(writer.options(), expected);
    tally.begin(inputs.iter().map(|input| input.weight));
    tally.wait_for(writer.backlog());
    Feed {
        packer,
        writer,
        known,
        splitter,
        judge: Judge::default(),
        owners,
        tally,
        fed: Fed::default(),
    }
    .run(inputs)
}

fn may_recompress(packer: &Packer, input: &Input) -> bool {
    input.kind == EntryKind::File
        && input.format.is_none()
        && packer.options.recompresses(&input.path)
}

struct Feed<'a, 'i, 't, W: Write> {
    packer: &'a Packer,
    writer: Writer<W>,
    known: Known<'i>,
    splitter: Splitter<'i>,
    judge: Judge,
    owners: &'a mut Owners,
    tally: &'a mut Tally<'t>,
    fed: Fed<'i>,
}

impl<'i, W: Write> Feed<'_, 'i, '_, W> {
    fn run(mut self, inputs: Vec<&'i Input>) -> Result<Fed<'i>> {
        let mut first_names: HashMap<Identity, &Input> = HashMap::new();
        for (number, input) in inputs.into_iter().enumerate() {
            let warnings = self.tally.summary.warnings;
            // Some network file systems give different files one inode number.
            let is_twin = |first: &&Input| {
                input.is_linked
                    && (&first.metadata, first.weight) == (&input.metadata, input.weight)
            };
            match self.add(number, input, first_names.get(&input.identity).copied().filter(is_twin))
            {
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
                self.fed.packed.push(input);
            }
        }
        let closed = self.writer.close(self.tally)?;
        self.tally.summary.archive_size = closed.size;
        if closed.fallbacks > 0 {
            let text = format!(
                "{} blocks failed the self-check and went to zstd; nothing is lost, but please report it",
                closed.fallbacks
            );
            self.tally.notice(None, &text);
        }
        Ok(Fed { damage: self.known.held.and_then(|held| held.damage), ..self.fed })
    }

    /// Returns the size of the content read. `first_name` is an earlier name of the same file.
    fn add(&mut self, number: usize, input: &'i Input, first_name: Option<&Input>) -> Result<u64> {
        let (path, metadata) = (&input.path[..], input.metadata.clone());
        self.writer.expect_links(input.is_linked);
        match (input.kind, first_name) {
            (EntryKind::Dir, _) => self.writer.add_dir(path, metadata)?,
            (EntryKind::Symlink, _) => {
                self.writer.add_symlink(path, metadata, input.link_target()?)?
            }
            (_, Some(first)) => self.writer.add_hardlink(path, metadata, &first.path[..])?,
            (_, None) => return self.add_file(number, input),
        }
        self.tally.advance(input.weight);
        Ok(0)
    }

    fn add_file(&mut self, number: usize, input: &'i Input) -> Result<u64> {
        let file = input.open()?;
        // Rotation puts other files under the same names, and one that was chosen for its age may
        // since have been written to. FUSE may renumber a file that is none the worse for it.
        let is_renumbered = identity(&file.status) != input.identity;
        let is_newer = file.status.modified()? != input.metadata.mtime;
        let was_replaced = is_renumbered
            && (is_newer || input.format.is_none() && file.status.len() != input.weight);
        let was_touched = self.packer.selection.older_than.is_some() && is_newer;
        let xattrs = match is_renumbered {
            true => xattrs::of(&file.file).on("read", input.disk())?,
            false => input.metadata.xattrs.clone(),
        };
        let metadata = self.owners.metadata(&file.status, xattrs);
        self.fed.readers = self.fed.readers.and(Readers::of_member(input.kind, &metadata));

        let stored = match self.add_gzip(number, input, &file, &metadata) {
            Ok(Some(size)) => Ok(size),
            Ok(None) => self.add_text(input, &file, metadata),
            Err(error) => Err(error),
        };
        let size = stored.map_err(|error| error.naming("read", &input.disk()))?;
        let held_still = file.file.metadata().is_ok_and(|now| file.is_unchanged(&now));
        if was_replaced || was_touched || !held_still {
            let text = format!("changed while it was read; the member has the {size} bytes read");
            self.tally.warn(&input.disk(), &text);
        }
        Ok(size)
    }

    /// Stores the file as it is, or as the text that was asked for.
    fn add_text(&mut self, input: &'i Input, file: &OpenFile, metadata: Metadata) -> Result<u64> {
        let text = input.text(file);
        let size = if text.format.is_some() { input.weight } else { file.status.len() };
        let head = self.head(input, text, size);
        let shared = self.known.start_of(input, text, size, head);
        let mut draft = self.writer.begin_file(&input.path, metadata)?;
        self.tally.advance(shared.as_ref().map_or(0, Content::stored_len));
        let data = rest_after(shared, text, &mut draft)?;
        draft.append_sparse(text.holes(), self.tally.watch(data))?;
        let content = draft.finish()?;
        Ok(self.note(head, input, text, content))
    }

    /// Stores a gzip file as one that the archive has, or as its text and a recipe. `None` if it is
    /// no gzip file, or is better stored as it is.
    fn add_gzip(
        &mut self,
        number: usize,
        input: &'i Input,
        file: &OpenFile,
        metadata: &Metadata,
    ) -> Result<Option<u64>> {
        let may_recompress = may_recompress(self.packer, input);
        let may_be_held = input.format.is_none() && self.known.held.is_some();
        if !(may_recompress || may_be_held) || file.compression() != Some(Compression::Gzip) {
            return Ok(None);
        }
        if let Some(same) = self.known.held.as_mut().and_then(|held| held.same_file(input, file)) {
            let mut draft = self.writer.begin_file(&input.path, metadata.clone())?;
            draft.share(same);
            self.tally.advance(input.weight);
            return draft.finish_like(same).map(|content| Some(content.of_file().0));
        }
        let Some(split) = may_recompress.then(|| self.splitter.split(number, file)).flatten()
        else {
            return Ok(None);
        };
        let (text, size) = (Split::text_of(file), split.text.0);
        let head = self.head(input, text, size);
        let shared = self.known.start_of(input, text, size, head);
        if !self.judge.approves(&split, shared.as_ref().map_or(0, |shared| shared.size)) {
            return Ok(None);
        }
        let mut draft = self.writer.begin_file(&input.path, metadata.clone())?;
        let data = rest_after(shared, text, &mut draft)?;
        draft.append(data)?;
        self.tally.advance(input.weight);
        Ok(split.finish(file, draft)?.map(|content| self.note(head, input, text, content)))
    }

    fn head(&self, input: &Input, text: FileText, size: u64) -> Option<Head> {
        Known::head(self.packer.options.rule_for(&input.path), text, size)
    }

    /// Lets later files share this one's text. Returns the size of the member.
    fn note(
        &mut self,
        head: Option<Head>,
        input: &'i Input,
        text: FileText,
        content: Content,
    ) -> u64 {
        let size = content.of_file().0;
        if let Some(head) = head {
            self.known.note(head, input, text, content);
        }
        size
    }
}

/// Starts the draft with what the archive has, and returns a reader of the rest.
fn rest_after<'f>(
    shared: Option<Content>,
    text: FileText<'f>,
    draft: &mut Draft<impl Write>,
) -> Result<Box<dyn Read + 'f>> {
    let Some(shared) = shared.filter(|shared| shared.size > 0) else { return Ok(text.data(0)?) };
    draft.share(&shared);
    // The search index must know whether a line goes on past the last shared byte.
    let last = shared.size - 1;
    let is_hole = text.holes().iter().any(|hole| hole.contains(&last));
    let (mut data, mut byte) = (text.data(last + u64::from(is_hole))?, Vec::new());
    (&mut data).take(u64::from(!is_hole)).read_to_end(&mut byte)?;
    if byte != b"\n" {
        draft.mark_ragged();
    }
    Ok(data)
}
