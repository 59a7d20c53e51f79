//! An open archive.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::blocks::Blocks;
use super::blocks::dictionaries::Table;
use super::bytes::prefetch;
use super::content::member::Member;
use super::entries::listing::Listing;
use super::entries::paths::Paths;
use super::entries::sorted;
use super::sections::layout::Layout;
use super::sections::section::Section;
use super::sections::survey::Survey;
use crate::codec::Chain;
use crate::damage::Damage;
use crate::dictionary::Dictionary;
use crate::error::{Error, Result};
use crate::format::dictionary::DictionaryId;
use crate::format::entry::Entry;
use crate::format::path;
use crate::glob::Pattern;
use crate::source::Source;

/// An archive, open for reading. It can be shared between threads.
///
/// Opening checks the header, trailer and directory. The index is decoded when it is first needed,
/// and a block only when some of its bytes are read.
///
/// An archive whose end is cut off or damaged still opens, as it was before the last append. Look at
/// [`damage`](Self::damage) before you take what it holds for all: nothing else will tell.
///
/// ```
/// # let path = "fixtures/v1/good/logs.stz";
/// let archive = stz::Archive::open(path)?;
/// assert_eq!(archive.entries()?.len(), 4);
/// assert_eq!(archive.select(&["*.log"])?.len(), 2);
/// assert_eq!(archive.read("logs/app.log")?, &b"up\ndown\n"[..]);
/// # Ok::<(), stz::Error>(())
/// ```
pub struct Archive {
    pub(super) blocks: Arc<Blocks>,
    pub(super) threads: usize,
    size: u64,
    pub(super) previous: usize,
    pub(super) is_encrypted: bool,
    damage: Vec<Damage>,
    members: OnceLock<Members>,
    /// Whether any file has an older version, if a pass over the paths has shown it.
    pub(super) has_history: OnceLock<bool>,
}

pub(super) struct Members {
    /// One version of each path, sorted.
    pub entries: Vec<Entry>,
    /// All other versions, sorted by path and then oldest first.
    pub others: Vec<Entry>,
    pub lost_xattrs: Vec<Damage>,
}

impl Members {
    fn choose(Listing { versions, lost_xattrs, .. }: Listing, previous: usize) -> Self {
        let (entries, others) = sorted::choose(versions, previous);
        Self { entries, others, lost_xattrs }
    }
}

impl Archive {
    pub(super) fn new(
        blocks: Blocks,
        threads: usize,
        previous: usize,
        mut damage: Vec<Damage>,
    ) -> Result<Self> {
        // A salvaged index is read at once, so that all damage is known from the start.
        let members = if blocks.layout.is_scanned() {
            let mut listing = Listing::read(&blocks)?;
            damage.append(&mut listing.lost_entries);
            Members::choose(listing, previous).into()
        } else {
            OnceLock::new()
        };
        let size = blocks.source.size()?;
        Ok(Self {
            blocks: Arc::new(blocks),
            threads,
            size,
            previous,
            is_encrypted: false,
            damage,
            members,
            has_history: OnceLock::new(),
        })
    }

    /// What opening passed over: bytes after the last trailer, as an interrupted append leaves
    /// them, or all that [salvage](crate::ReadOptions::salvage) left out. Members may be missing
    /// or out of date if this is not empty. Only [verifying](crate::ReadOptions::verify) checks
    /// everything.
    pub fn damage(&self) -> &[Damage] {
        &self.damage
    }

    /// Whether it is read out of an age file.
    pub fn is_encrypted(&self) -> bool {
        self.is_encrypted
    }

    /// Every member, sorted by the bytes of its path. This reads no block.
    pub fn entries(&self) -> Result<&[Entry]> {
        Ok(&self.members()?.entries)
    }

    /// Hands `visit` the path of every member, in the order of [`entries`](Self::entries). Where
    /// only paths are wanted, this is quicker and takes far less memory.
    ///
    /// ```
    /// use std::io::Write;
    /// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
    ///
    /// let mut listing = Vec::new();
    /// archive.for_each_path(|path| Ok(writeln!(listing, "{}", stz::Escaped(path))?))?;
    /// assert!(listing.starts_with(b"logs\nlogs/app.log\n"));
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn for_each_path(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if self.members.get().is_some() || self.previous > 0 {
            return self.entries()?.iter().try_for_each(|entry| visit(entry.path()));
        }
        let mut has_history = false;
        self.paths()?.for_each(|path, kind, is_newest| {
            has_history |= !is_newest && kind.has_content();
            if is_newest { visit(path) } else { Ok(()) }
        })?;
        self.has_history.get_or_init(|| has_history);
        Ok(())
    }

    /// The member with exactly this path, or [`Error::NoSuchMember`].
    pub fn entry(&self, path: impl AsRef<[u8]>) -> Result<&Entry> {
        let (entries, path) = (self.entries()?, path.as_ref());
        sorted::find(entries, path)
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
            let mut found: Vec<_> = sorted::under(entries, &path).collect();
            found.extend(sorted::find(entries, &path));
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
        Ok((0..entries.len()).filter(|&i| chosen[i]).map(|i| &entries[i]).collect())
    }

    /// Opens a member for reading and seeking. Directories and symbolic links read as empty.
    pub fn member(&self, path: impl AsRef<[u8]>) -> Result<Member<'_>> {
        Ok(self.open_entry(self.entry(path)?))
    }

    /// Opens any version. Nothing is decoded ahead.
    pub(crate) fn open_entry<'a>(&'a self, entry: &'a Entry) -> Member<'a> {
        Member::new(&self.blocks, entry, None)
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

    /// The codec chains of a member's blocks, each once, such as `star-b+deflate`. This reads no
    /// block.
    pub fn codecs(&self, entry: &Entry) -> Vec<String> {
        let mut chains: Vec<&[u8]> = Vec::new();
        for block in self.layout().blocks_of(entry.content.runs()) {
            let head = &self.layout().blocks[block].1;
            if !chains.contains(&&head.codecs[..]) {
                chains.push(&head.codecs);
            }
        }
        chains.into_iter().map(Chain::name_of).collect()
    }

    /// The dictionary with this ID, if [`Info::tables`](crate::Info::tables) lists it: taken from
    /// the archive if it is embedded, and looked for if it is referenced.
    ///
    /// ```
    /// # let archive = stz::Archive::open("fixtures/v1/good/table-embedded.stz")?;
    /// let id = archive.info()?.tables[0].id;
    /// assert_eq!(archive.dictionary(id)?.map(|dictionary| dictionary.id()), Some(id));
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn dictionary(&self, id: DictionaryId) -> Result<Option<Dictionary>> {
        let table = self.tables()?.iter().find(|table| table.info.id == id);
        table.map_or(Ok(None), |table| self.numbered_dictionary(table.number))
    }

    /// The percentage of parity that the last write added, if it added any.
    pub fn recovery(&self) -> Result<Option<u8>> {
        let Some(last) = self.layout().segments.last() else { return Ok(None) };
        Ok(Survey::of_range(&*self.scanning(last.parity.clone()), last.parity.clone())?.recovery())
    }

    pub(super) fn members(&self) -> Result<&Members> {
        if let Some(members) = self.members.get() {
            return Ok(members);
        }
        let members = Members::choose(Listing::read(&self.blocks)?, self.previous);
        Ok(self.members.get_or_init(|| members))
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.blocks.layout
    }

    pub(crate) fn size(&self) -> u64 {
        self.size
    }

    pub(crate) fn is_salvaged(&self) -> bool {
        self.layout().is_scanned()
    }

    /// Every version of every member. Those of one path come oldest first, if the newest are the members.
    pub(crate) fn versions(&self) -> Result<impl Iterator<Item = &Entry> + Clone> {
        let members = self.members()?;
        Ok(members.others.iter().chain(&members.entries))
    }

    /// The damage that has cost some members their extended attributes, and nothing else.
    pub(crate) fn lost_xattrs(&self) -> Result<&[Damage]> {
        Ok(&self.members()?.lost_xattrs)
    }

    pub(crate) fn paths(&self) -> Result<Paths> {
        Paths::read(&self.blocks)
    }

    /// The source, for a reader that goes through all of `range`.
    pub(crate) fn scanning(&self, range: Range<u64>) -> Arc<dyn Source> {
        prefetch::scanning(&self.blocks.source, range)
    }

    /// The checked payload of a section.
    pub(crate) fn payload<'a>(
        &self,
        section: Section,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        section.payload(&*self.blocks.source, None, buffer)
    }

    /// Checks a block's section against its checksum, and decodes nothing.
    pub(crate) fn check_block(&self, index: usize) -> Result<()> {
        self.payload(self.layout().blocks[index].0, &mut Vec::new()).map(drop)
    }

    /// The bytes of a block.
    pub(crate) fn decode_block(&self, index: usize) -> Result<Vec<u8>> {
        Ok(self.blocks.resolve(&self.blocks.get(index)?).to_vec())
    }

    pub(crate) fn tables(&self) -> Result<&[Table]> {
        self.blocks.tables()
    }

    pub(crate) fn numbered_dictionary(&self, number: usize) -> Result<Option<Dictionary>> {
        self.blocks.dictionary(number)
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("size", &self.size)
            .field("damage", &self.damage)
            .finish_non_exhaustive()
    }
}
