//! An open archive.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::blocks::Blocks;
use super::{Info, Layout, Member, ReadOptions, Section, Sequence, Survey, index, paths, sequence};
use crate::codec::Codec;
use crate::error::{Damage, Error, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::format::path;
use crate::pattern::Pattern;
use crate::source::Source;

/// An archive, open for reading. It can be shared between threads.
///
/// Opening checks the header, trailer and directory. The index is decoded when it is first needed,
/// and a block only when some of its bytes are read.
///
/// ```
/// use std::io::{BufRead, Seek, SeekFrom};
/// # let mut writer = stz::Writer::new(Vec::new(), &stz::WriteOptions::new())?;
/// # writer.add_file("app.log", stz::Metadata::new(0o644, std::time::UNIX_EPOCH), &b"up\ndown\n"[..])?;
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("logs.stz");
/// # std::fs::write(&path, writer.finish()?)?;
///
/// let archive = stz::Archive::open(path)?;
/// assert_eq!(archive.entries()?.len(), 1);
///
/// let mut member = archive.member("app.log")?;
/// member.seek(SeekFrom::Start(3))?;
/// assert_eq!(member.lines().next().transpose()?.as_deref(), Some("down"));
/// # Ok::<(), stz::Error>(())
/// ```
pub struct Archive {
    pub(super) blocks: Arc<Blocks>,
    pub(super) size: u64,
    pub(super) threads: usize,
    previous: usize,
    damage: Vec<Damage>,
    entries: OnceLock<Vec<Entry>>,
}

impl Archive {
    /// Maps the file at `path`. [`ReadOptions`] has other ways.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        ReadOptions::new().open(path)
    }

    /// Opens an archive in a buffer, an open file, or any other source.
    pub fn from_source(source: impl Source + 'static) -> Result<Self> {
        ReadOptions::new().open_source(source)
    }

    pub(super) fn new(
        source: Box<dyn Source>,
        layout: Layout,
        options: &ReadOptions,
        damage: Vec<Damage>,
    ) -> Result<Self> {
        let size = source.size()?;
        let blocks = Arc::new(Blocks::new(source, layout, options));
        let mut archive = Self {
            blocks,
            size,
            threads: options.threads,
            previous: options.previous,
            damage,
            entries: OnceLock::new(),
        };
        if archive.is_salvaged() {
            let entries = index::read_past_damage(&archive.blocks, &mut archive.damage)?;
            archive.entries = index::choose(entries, options.previous).into();
        }
        Ok(archive)
    }

    /// What opening passed over: bytes after the last trailer, as an interrupted append leaves
    /// them, or all that [`ReadOptions::salvage`] left out. Members may be missing or out of date
    /// if this is not empty. Only [`ReadOptions::verify`] checks everything.
    pub fn damage(&self) -> &[Damage] {
        &self.damage
    }

    /// Every member, sorted by the bytes of its path. This reads no block.
    pub fn entries(&self) -> Result<&[Entry]> {
        if let Some(entries) = self.entries.get() {
            return Ok(entries);
        }
        let entries = index::choose(self.versions()?, self.previous);
        Ok(self.entries.get_or_init(|| entries))
    }

    /// Hands `visit` the path of every member, in the order of [`entries`](Self::entries). Where
    /// only paths are wanted, this is quicker and takes far less memory.
    pub fn for_each_path(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if self.entries.get().is_some() || self.previous > 0 {
            return self.entries()?.iter().try_for_each(|entry| visit(entry.path()));
        }
        paths::for_each(&self.blocks, visit)
    }

    /// The member with exactly this path, or [`Error::NoSuchMember`].
    pub fn entry(&self, path: impl AsRef<[u8]>) -> Result<&Entry> {
        let (entries, path) = (self.entries()?, path.as_ref());
        index::find(entries, path)
            .map(|found| &entries[found])
            .ok_or_else(|| Error::NoSuchMember(path.into()))
    }

    /// The members that some names stand for, sorted; all of them for no name.
    ///
    /// A name is an exact path, a directory with all that is in it, or else a glob over the whole
    /// path. One that matches nothing is [`Error::NoSuchMember`].
    pub fn select(&self, names: &[impl AsRef<[u8]>]) -> Result<Vec<&Entry>> {
        let entries = self.entries()?;
        let mut chosen = vec![names.is_empty(); entries.len()];
        for name in names.iter().map(AsRef::as_ref) {
            let path = path::normalize(name);
            let mut found: Vec<_> = index::find(entries, &path)
                .into_iter()
                .chain(index::under(entries, &path))
                .collect();
            if found.is_empty()
                && let Ok(glob) = str::from_utf8(name)
                && let Ok(glob) = Pattern::new(glob, true)
            {
                found.extend((0..entries.len()).filter(|&i| glob.matches(entries[i].path())));
            }
            if found.is_empty() || name.is_empty() {
                return Err(Error::NoSuchMember(name.into()));
            }
            found.into_iter().for_each(|i| chosen[i] = true);
        }
        Ok(entries
            .iter()
            .zip(chosen)
            .filter_map(|(entry, chosen)| chosen.then_some(entry))
            .collect())
    }

    /// Opens a member for reading and seeking. Directories and symbolic links read as empty.
    pub fn member(&self, path: impl AsRef<[u8]>) -> Result<Member<'_>> {
        Ok(Member::new(&self.blocks, self.entry(path)?, None))
    }

    /// All of a member's content. One that lies in a single stored block of a mapped archive is
    /// borrowed from the map, with no copy.
    pub fn read(&self, path: impl AsRef<[u8]>) -> Result<Cow<'_, [u8]>> {
        let mut member = self.member(path)?;
        if let Some(bytes) = member.borrow_whole()? {
            return Ok(Cow::Borrowed(bytes));
        }
        let mut bytes = Vec::new();
        member.read_to_end(&mut bytes)?;
        Ok(Cow::Owned(bytes))
    }

    /// Reads these members of this archive in the order given, while other threads decode the
    /// blocks that come next. It fails at once if a dictionary or codec that they need is missing.
    pub fn sequence<'a>(
        &'a self,
        entries: impl IntoIterator<Item = &'a Entry>,
    ) -> Result<Sequence<'a>> {
        Sequence::new(self, entries.into_iter().collect())
    }

    /// Keeps the order of these members, unless a [`Sequence`] would then decode their blocks
    /// many times over. In that case it gives the order in which they are stored, directories last.
    pub fn quick_order<'a>(&self, mut entries: Vec<&'a Entry>) -> Vec<&'a Entry> {
        if sequence::would_thrash(&self.blocks, &entries) {
            entries.sort_by_key(|entry| (entry.kind() == EntryKind::Dir, entry.content.start));
        }
        entries
    }

    /// The codec chains of a member's blocks, each once, such as `star-b+deflate`. This reads no
    /// block.
    pub fn codecs(&self, entry: &Entry) -> Vec<String> {
        let mut chains: Vec<&[u8]> = Vec::new();
        for (_, head) in &self.layout().blocks[self.layout().blocks_in(entry.content.stored())] {
            if !chains.contains(&&head.codecs[..]) {
                chains.push(&head.codecs);
            }
        }
        chains.into_iter().map(chain_name).collect()
    }

    /// What the archive holds and needs, and where its bytes go. This reads no block.
    pub fn info(&self) -> Result<Info> {
        Info::of(self)
    }

    /// The percentage of parity that the last write added, if it added any.
    pub fn recovery(&self) -> Result<Option<u8>> {
        let Some(last) = self.layout().segments.last().filter(|last| !last.parity.is_empty())
        else {
            return Ok(None);
        };
        let survey = Survey::of_range(&*self.blocks.source, last.parity.clone())?;
        Ok(survey.plans.values().next().map(|plan| plan.percent))
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.blocks.layout
    }

    pub(crate) fn size(&self) -> u64 {
        self.size
    }

    pub(crate) fn is_salvaged(&self) -> bool {
        self.layout().segments.is_empty()
    }

    /// Every version of every member, oldest first.
    pub(crate) fn versions(&self) -> Result<Vec<Entry>> {
        if self.is_salvaged() {
            index::read_past_damage(&self.blocks, &mut Vec::new())
        } else {
            index::read(&self.blocks)
        }
    }

    /// The checked payload of a section.
    pub(crate) fn payload<'a>(
        &self,
        section: Section,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        section.payload(&*self.blocks.source, None, buffer)
    }

    pub(crate) fn tables(&self) -> Result<&[super::tables::Table]> {
        self.blocks.tables()
    }

    pub(crate) fn dictionary(&self, number: usize) -> Result<Option<crate::table::Dictionary>> {
        self.blocks.dictionary(number)
    }
}

/// Names a chain, even one with codecs that this version does not know.
pub(super) fn chain_name(ids: &[u8]) -> String {
    let name =
        |&id| Codec::by_id(id).map_or_else(|| format!("codec-{id}"), |codec| codec.name().into());
    ids.iter().map(name).collect::<Vec<_>>().join("+")
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("size", &self.size)
            .field("damage", &self.damage)
            .finish_non_exhaustive()
    }
}
