//! Finds the content that an archive has already: a whole file, or the start of one.
//!
//! Sizes and checksums only choose what to look at. What is shared has been compared byte by byte.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::io::Read;

use super::input::Input;
use crate::compression::Compression;
use crate::damage::Damage;
use crate::error::{Error, Result};
use crate::format::content::{Content, holes_before};
use crate::format::entry::{Entry, EntryKind};
use crate::format::limits;
use crate::fs::file_text::{FileText, Matcher, is_same_stream};
use crate::fs::open_file::{OpenFile, Stamp};
use crate::read::Archive;

/// Fewer bytes are cheaper to store again than to refer to.
const LEAST_SHARED: u64 = 64;
/// A shorter start is not worth a composite entry, which the first release cannot read.
const LEAST_START: u64 = 512;
/// Within one run, texts are told apart by this many of their first bytes. Shorter ones are left to
/// the codecs, which see them side by side.
const HEAD: usize = 1024;
/// Of the texts that are likely for their name or their head, this many are looked at.
const LIKELY: usize = 32;
/// Of all others, one is looked at for this many bytes of the new text.
const BYTES_PER_GUESS: u64 = 256;
/// Texts with equal checksums that are compared before giving up.
const ATTEMPTS: usize = 4;

/// What the archive had before this run.
pub struct Held<'a> {
    archive: &'a Archive,
    /// By the size and CRC-32 of their text, newest first.
    texts: BTreeMap<(u64, u32), Vec<&'a Entry>>,
    /// The recompressed ones, by those of their file.
    gzips: BTreeMap<(u64, u32), Vec<&'a Entry>>,
    /// The path and start of each file that has a hard link. A new version with both would be taken
    /// for that very file.
    linked: HashSet<(&'a [u8], u64)>,
    /// What was met on the way.
    pub damage: Option<Damage>,
}

impl<'a> Held<'a> {
    pub fn new(archive: &'a Archive) -> Result<Self> {
        let mut versions: Vec<&Entry> =
            archive.versions()?.filter(|entry| entry.size() >= LEAST_SHARED).collect();
        versions.sort_by_key(|entry| std::cmp::Reverse(entry.content.reach()));
        versions.dedup_by(|a, b| a.content == b.content);
        let (mut texts, mut gzips) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        for entry in
            versions.into_iter().filter(|entry| entry.content.runs().count() < limits::RUNS - 2)
        {
            texts.entry((entry.content.size, entry.content.crc)).or_default().push(entry);
            if entry.content.gzip.is_some() {
                gzips.entry(entry.content.of_file()).or_default().push(entry);
            }
        }
        let links = archive.versions()?.filter(|entry| entry.kind == EntryKind::Hardlink);
        let linked = links.map(|link| (&link.target[..], link.content.start)).collect();
        Ok(Self { archive, texts, gzips, linked, damage: None })
    }

    /// Whether some version has this size, and so may be a gzip file of that size.
    pub fn has_size(&self, size: u64) -> bool {
        [&self.gzips, &self.texts]
            .iter()
            .any(|map| map.range((size, 0)..=(size, u32::MAX)).next().is_some())
    }

    /// A version with the very bytes of this compressed file, however it is stored.
    pub fn same_file(&mut self, input: &Input, file: &OpenFile) -> Option<&'a Content> {
        let bytes = FileText::plain(file);
        let marks = self.has_size(file.status.len()).then(|| bytes.marks())?.ok()?;
        let alike =
            [&self.gzips, &self.texts].into_iter().filter_map(|map| map.get(&marks)).flatten();
        let alike = alike.copied().collect();
        self.first_proved(input, alike, |archive, entry| {
            bytes.equals(&mut archive.open_entry(entry))
        })
    }

    /// The longest text that is the start of this one, which has `size` bytes.
    fn start_of(&mut self, input: &Input, text: FileText, size: u64) -> Option<&'a Content> {
        let members = self.archive.entries().ok()?;
        let place = members.partition_point(|entry| entry.path < input.path);
        let neighbours = members[place.saturating_sub(LIKELY / 2)..].iter().take(LIKELY);
        let guesses = self
            .texts
            .range(..=(size, u32::MAX))
            .rev()
            .take(LIKELY + (size / BYTES_PER_GUESS) as usize);
        let sizes =
            neighbours.map(|entry| entry.content.size).chain(guesses.map(|(marks, _)| marks.0));
        let sizes: BTreeSet<u64> =
            sizes.filter(|len| *len == size || (LEAST_START..size).contains(len)).collect();

        let marks = text.marks_at(&Vec::from_iter(sizes)).ok()?;
        let alike = marks.iter().rev().filter_map(|marks| self.texts.get(marks)).flatten();
        let alike = alike
            .copied()
            .filter(|entry| has_same_holes(&entry.content, text, entry.content.size))
            .collect();
        self.first_proved(input, alike, |archive, entry| {
            let mut stored = archive.open_entry(entry).into_stored();
            if text.format.is_some() {
                return Ok(is_same_stream(
                    &mut stored,
                    &mut text.whole()?.take(entry.content.size),
                )?);
            }
            let mut data = Matcher::new(text.data(0)?);
            stored.for_each_piece(|_, bytes| Ok(data.expect(bytes)?))?;
            Ok(data.is_same)
        })
    }

    fn is_linked(&self, input: &Input, content: &Content) -> bool {
        self.linked.contains(&(&input.path[..], content.start))
    }

    /// The comparison decodes every block, so nothing that is damaged can pass it.
    fn first_proved(
        &mut self,
        input: &Input,
        mut alike: Vec<&'a Entry>,
        is_same: impl Fn(&Archive, &Entry) -> Result<bool>,
    ) -> Option<&'a Content> {
        alike.retain(|entry| !self.is_linked(input, &entry.content));
        let proved =
            alike.into_iter().take(ATTEMPTS).find(|entry| match is_same(self.archive, entry) {
                Err(Error::Damaged(damage)) => {
                    self.damage.get_or_insert(*damage);
                    false
                }
                other => other.unwrap_or(false),
            });
        proved.map(|entry| &entry.content)
    }
}

/// A file that this run has stored.
struct Earlier<'a> {
    input: &'a Input,
    stamp: Stamp,
    format: Option<Compression>,
    content: Content,
}

/// Tells texts apart by their first bytes, and by the rule for their codec.
pub type Head = (usize, u32);

/// All content that a new member can share.
#[derive(Default)]
pub struct Known<'a> {
    pub held: Option<Held<'a>>,
    earlier: HashMap<Head, Vec<Earlier<'a>>>,
    /// Where each text is in its list, by its head, size and CRC-32.
    places: HashMap<(Head, u64, u32), usize>,
}

impl<'a> Known<'a> {
    pub fn new(held: Option<Held<'a>>) -> Self {
        Self { held, ..Self::default() }
    }

    /// `None` for a text that is too short to have one.
    pub fn head(rule: usize, text: FileText, size: u64) -> Option<Head> {
        (size >= HEAD as u64).then_some(())?;
        let mut head = [0; HEAD];
        text.data(0).ok()?.read_exact(&mut head).ok().map(|()| (rule, crc32fast::hash(&head)))
    }

    /// The longest start of this text that the archive has. The text has `size` bytes.
    pub fn start_of(
        &mut self,
        input: &Input,
        text: FileText,
        size: u64,
        head: Option<Head>,
    ) -> Option<Content> {
        let held = self.held.as_mut().and_then(|held| held.start_of(input, text, size));
        let least = held.map_or(0, |content| content.size) + 1;
        let earlier = head
            .filter(|_| least <= size)
            .and_then(|head| self.earlier_start_of(head, text, least, size));
        let earlier = earlier.filter(|content| {
            self.held.as_ref().is_none_or(|held| !held.is_linked(input, content))
        });
        earlier.or(held.map(|content| content.start_of_text(content.size, content.crc)))
    }

    fn earlier_start_of(
        &self,
        head: Head,
        text: FileText,
        least: u64,
        size: u64,
    ) -> Option<Content> {
        let alike = self.earlier.get(&head)?;
        let recent = || alike.iter().rev().take(LIKELY);
        let sizes =
            recent().map(|earlier| earlier.content.size).filter(|len| (least..size).contains(len));
        let marks =
            text.marks_at(&Vec::from_iter(sizes.chain([size]).collect::<BTreeSet<_>>())).ok()?;
        let with_marks = |&(len, crc): &(u64, u32)| {
            Some((&alike[*self.places.get(&(head, len, crc))?], len, crc))
        };

        // A rotated log comes after the live one, which may have grown from a copy of it.
        let (&whole, shorter) = marks.split_last()?;
        let longer = recent().filter(|earlier| earlier.content.size > size).take(ATTEMPTS / 2);
        let candidates = (with_marks(&whole).into_iter())
            .chain(longer.map(|earlier| (earlier, whole.0, whole.1)))
            .chain(shorter.iter().rev().filter_map(with_marks));
        let mut proved = candidates
            .filter(|&(earlier, len, _)| earlier.has_start_of(text, len).unwrap_or(false));
        proved.next().map(|(earlier, len, crc)| earlier.content.start_of_text(len, crc))
    }

    /// Notes a file that has become a member.
    pub fn note(&mut self, head: Head, input: &'a Input, text: FileText, content: Content) {
        let alike = self.earlier.entry(head).or_insert_with(|| Vec::with_capacity(1));
        self.places.insert((head, content.size, content.crc), alike.len());
        alike.push(Earlier {
            input,
            stamp: Stamp::of(&text.file.status),
            format: text.format,
            content,
        });
    }
}

impl Earlier<'_> {
    /// Whether its first `len` bytes are those of `text`. They are read from its file again, which must
    /// show no sign of a change since it was stored.
    fn has_start_of(&self, text: FileText, len: u64) -> Result<bool> {
        let file = self.input.open()?;
        let own = FileText { file: &file, format: self.format };

        Ok(has_same_holes(&self.content, text, len)
            && self.content.runs().count() < limits::RUNS - 2
            && if own.format.is_none() && text.format.is_none() {
                let stored = self.content.start_of_text(len, 0).stored_len();
                is_same_stream(&mut own.data(0)?.take(stored), &mut text.data(0)?.take(stored))?
            } else {
                is_same_stream(&mut own.whole()?.take(len), &mut text.whole()?.take(len))?
            }
            && (len == self.content.size || own.marks()? == (self.content.size, self.content.crc))
            && file.is_still(self.stamp))
    }
}

/// A member gets the holes of the text that it shares, so they must be its file's own. Those in the
/// text of a compressed file never show.
fn has_same_holes(content: &Content, text: FileText, len: u64) -> bool {
    text.format.is_some() || holes_before(&content.holes, len).eq(holes_before(text.holes(), len))
}
