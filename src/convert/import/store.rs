//! Turns items into members.

use std::collections::HashSet;
use std::io::{self, BufReader, Read, Write};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use crc32fast::Hasher;

use super::holes;
use super::texts::Texts;
use super::tree::{FileFacts, Spelling, Stored, Tree};

use crate::compression::Compression;
use crate::convert::item::{Item, Kind};
use crate::convert::notes::Notes;
use crate::error::Result;
use crate::escape::Escaped;
use crate::format::entry::{EntryKind, Metadata, Owner};
use crate::format::path;
use crate::fs::{OpenFile, Readers, recompress};
use crate::write::Writer;

pub struct Store<'s, 'n, W: Write> {
    writer: &'s mut Writer<W>,
    texts: Texts,
    scratch: Option<&'s Path>,
    notes: &'s Notes<'n>,
    tree: Tree,
    judge: recompress::Judge,
    /// The FIFOs and devices, which a hard link may name.
    specials: HashSet<Spelling>,
    readers: Readers,
    /// That of the last item.
    owner: Arc<Owner>,
    /// How many items there were so far.
    count: u64,
    has_passed_end: bool,
    has_met_dot_dot: bool,
}

/// An item on its way to be a member.
struct Arrival {
    name: Spelling,
    /// The name as a member's path.
    path: Vec<u8>,
    metadata: Metadata,
    part: u64,
}

impl<'s, 'n, W: Write> Store<'s, 'n, W> {
    pub fn new(
        writer: &'s mut Writer<W>,
        texts: Texts,
        scratch: Option<&'s Path>,
        notes: &'s Notes<'n>,
    ) -> Self {
        Self {
            writer,
            texts,
            scratch,
            notes,
            tree: Tree::default(),
            judge: recompress::Judge::default(),
            specials: HashSet::new(),
            readers: Readers::default(),
            owner: Arc::default(),
            count: 0,
            has_passed_end: false,
            has_met_dot_dot: false,
        }
    }

    pub fn add(&mut self, item: Item, content: &mut dyn Read) -> Result<()> {
        let Item { name, kind, mut metadata, part } = item;
        // Every file's metadata is remembered for links, so a run of files shares its owner.
        if metadata.owner != self.owner {
            self.owner = metadata.owner;
        }
        metadata.owner = Arc::clone(&self.owner);
        let mut new =
            Arrival { name: Spelling::new(&name), path: path::normalize(&name), metadata, part };
        self.count += 1;
        if part > 0 && !std::mem::replace(&mut self.has_passed_end, true) {
            self.notes.notice(format_args!(
                "{} and what follows lie after the end of the tar, where tar stops; they are imported too",
                Escaped(&name)
            ));
        }
        if new.path.is_empty() {
            if matches!(kind, Kind::Dir) {
                return Ok(());
            }
            // The writer refuses it, and should quote what the input said.
            new.path.clone_from(&name);
        } else if new.name.has_dot_dot() && !std::mem::replace(&mut self.has_met_dot_dot, true) {
            self.notes.notice(format_args!(
                "names such as {} are stored without their ..",
                Escaped(&name)
            ));
        }
        match kind {
            Kind::File { holes } => self.add_file(new, holes, content),
            Kind::Dir => self.add_dir(new),
            Kind::Symlink { target } => self.add_symlink(new, target.into()),
            Kind::Hardlink { target, has_content } => {
                self.add_hardlink(new, &target, has_content.then_some(content))
            }
            Kind::Special => {
                self.skip_special(new);
                Ok(())
            }
        }
    }

    /// Returns who may read all of the members.
    pub fn finish(self) -> Readers {
        for (link, target) in self.tree.stranded_links() {
            let (link, target) = (Escaped(link), Escaped(target));
            self.notes
                .notice(format_args!("{link}: this link dangles, since its file is now {target}"));
        }
        self.readers
    }

    /// Moves it to the path that it is to have. Returns whether it is to be stored.
    fn place(&mut self, new: &mut Arrival, is_dir: bool) -> bool {
        let wanted = std::mem::take(&mut new.path);
        let path = self.tree.place(wanted, &new.name, new.part, is_dir, self.notes);
        path.map(|path| new.path = path).is_some()
    }

    fn add_file(
        &mut self,
        mut new: Arrival,
        holes: Vec<Range<u64>>,
        content: &mut dyn Read,
    ) -> Result<()> {
        let mut format = None;
        if let Some((found, plain)) = self.texts.decide(self.count, &new.path, self.notes) {
            (format, new.path) = (Some(found), plain);
        }
        self.place(&mut new, false);
        let mut content = Summed(content, Hasher::new());
        let size = self.write_content(&new, format, holes, &mut content)?;
        let (path, metadata, crc) = (new.path.clone(), new.metadata.clone(), content.1.finalize());
        let facts = FileFacts { path, metadata, size, crc, is_text: format.is_some() };
        self.record(new, Stored::File(facts.into()));
        Ok(())
    }

    /// The one place where a file's bytes go to the writer: as the file that they are, or as the text
    /// that they hold in this format. Returns the member's size.
    fn write_content(
        &mut self,
        new: &Arrival,
        format: Option<Compression>,
        holes: Vec<Range<u64>>,
        content: &mut dyn Read,
    ) -> Result<u64> {
        let (path, metadata) = (&new.path, new.metadata.clone());
        if let Some(format) = format {
            return self.writer.add_file(path, metadata, format.decoder(BufReader::new(content))?);
        }
        let mut start = Vec::new();
        if holes.is_empty() && self.writer.options().recompresses(path) {
            content.take(Compression::START as u64).read_to_end(&mut start)?;
        }
        let content = &mut start.as_slice().chain(content);
        if Compression::of(&start) == Some(Compression::Gzip) {
            let copy = OpenFile::copy_of(content, self.scratch)?;
            return recompress::add(self.writer, path, metadata, &copy, &mut self.judge);
        }
        let (holes, data) = holes::fit(holes, content);
        self.writer.add_sparse_file(path, metadata, &holes, data)
    }

    fn add_dir(&mut self, mut new: Arrival) -> Result<()> {
        if self.place(&mut new, true) {
            self.writer.add_dir(&new.path, new.metadata.clone())?;
            self.record(new, Stored::Dir);
        }
        Ok(())
    }

    fn add_symlink(&mut self, mut new: Arrival, target: Rc<[u8]>) -> Result<()> {
        self.place(&mut new, false);
        self.writer.add_symlink(&new.path, new.metadata.clone(), &target)?;
        self.record(new, Stored::Symlink(target));
        Ok(())
    }

    fn add_hardlink(
        &mut self,
        new: Arrival,
        target: &[u8],
        content: Option<&mut dyn Read>,
    ) -> Result<()> {
        let found = self.tree.find(target).map(|(path, stored)| (path.to_vec(), stored.clone()));
        if let Some(content) = content {
            let mut content = Summed(content, Hasher::new());
            let copy = OpenFile::copy_of(&mut content, self.scratch)?;
            let own = (copy.status.len(), content.1.finalize());
            if !matches!(&found, Some((_, Stored::File(file))) if (file.size, file.crc) == own) {
                self.notes.warn(format_args!(
                    "{}: stored as a file, because this link has content that {} lacks",
                    Escaped(&new.path),
                    Escaped(target)
                ));
                return self.add_file(new, Vec::new(), &mut copy.bytes());
            }
        }
        match found {
            // tar writes such a link for a file that it was given twice.
            Some(_) if new.name == Spelling::new(target) => {}
            Some((path, Stored::File(file))) => self.link(new, &path, file)?,
            // A hard link to a symbolic link is one more symbolic link.
            Some((_, Stored::Symlink(target))) => self.add_symlink(new, target)?,
            None if self.specials.contains(&Spelling::new(target)) => self.skip_special(new),
            _ => self.notes.warn_of(
                &new.path,
                format_args!(
                    "skipped, because it links to {}, which is not a file in the tar",
                    Escaped(target)
                ),
            ),
        }
        Ok(())
    }

    /// Adds another name for the file that is stored at `target`.
    fn link(&mut self, mut new: Arrival, target: &[u8], file: Rc<FileFacts>) -> Result<()> {
        if file.is_text {
            match self.texts.claim(&new.path) {
                Ok(plain) => new.path = plain,
                Err(reason) => self.notes.warn_of(
                    &new.path,
                    format_args!("it is decompressed but keeps its name, because {reason}"),
                ),
            }
        }
        self.place(&mut new, false);
        // Readers take members for one file if they name the same first path. A file has one mode,
        // owner and time, whatever the link's header says.
        let target = if self.tree.still_has(&file) { &file.path } else { target };
        new.metadata = file.metadata.clone();
        self.writer.add_hardlink(&new.path, new.metadata.clone(), target)?;
        self.record(new, Stored::File(file));
        Ok(())
    }

    fn skip_special(&mut self, new: Arrival) {
        let path = Escaped(&new.path);
        self.notes.notice(format_args!("{path}: skipped, because it is a FIFO or a device"));
        self.specials.insert(new.name);
    }

    fn record(&mut self, new: Arrival, stored: Stored) {
        let (kind, size) = match &stored {
            Stored::File(file) => (EntryKind::File, file.size),
            Stored::Dir => (EntryKind::Dir, 0),
            Stored::Symlink(_) => (EntryKind::Symlink, 0),
        };
        self.readers = self.readers.and(Readers::of_member(kind, &new.metadata));
        if self.tree.insert(&new.path, new.name, new.part, stored) {
            self.notes.warn_of(
                &new.path,
                "the input has a file and a directory of one name here; \
                 `stz cat` reads both, but unpack cannot",
            );
        }
        self.notes.done(&new.path, size);
    }
}

/// Takes the CRC-32 of what is read through it.
struct Summed<R>(R, Hasher);

impl<R: Read> Read for Summed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| self.1.update(&buffer[..len]))
    }
}
