//! The work of one thread: a run of content and its entries, made into payloads.

use std::io;

use super::options::WriteOptions;
use crate::codec::{Chain, Encoded, Engine, Level};
use crate::dictionary::Dictionary;
use crate::format::block::{Block, BlockHead};
use crate::format::entries::{self, Columns, Packed};
use crate::format::entry::Entry;
use crate::format::frame::Kind;
use crate::format::pack::Pack;
use crate::format::{limits, xattrs};
use crate::index::{Record, Seams};

/// A dictionary that the archive holds or refers to.
#[derive(Clone)]
pub struct Numbered {
    pub number: usize,
    pub dictionary: Dictionary,
    /// It was not asked for, so a block uses it only where that is smaller.
    pub optional: bool,
}

/// One block's bytes, and the members that end in it.
#[derive(Default)]
pub struct Job {
    /// Only the first `len` bytes count. The rest stay initialised, for the next use.
    pub buffer: Vec<u8>,
    pub len: usize,
    pub start: u64,
    /// Which of the options' rules its members fall under.
    pub rule: usize,
    pub table: Option<Numbered>,
    /// The recipes of its members. They make a block of their own, right behind this one.
    pub recipes: Vec<u8>,
    pub entries: Vec<Entry>,
    /// For the search index: where in its bytes runs start, in order, and what its members' are like.
    pub starts: Vec<usize>,
    pub seams: Seams,
}

impl Job {
    pub fn data(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// Where its bytes end in the content stream.
    pub fn end(&self) -> u64 {
        self.start + self.len as u64
    }
}

/// A job, done.
pub struct Done {
    pub job: Job,
    /// With the number of the table that it needs. `None` if the bytes are best stored.
    pub encoded: Option<(Encoded, usize)>,
    pub crcs: [u32; 2],
    pub encoded_recipes: Option<(Encoded, usize)>,
    /// What follows the blocks.
    pub sections: Vec<(Kind, Vec<u8>)>,
    /// What the search index is to keep of the blocks.
    pub records: Vec<Record>,
}

impl Done {
    /// That of the content, and then that of the recipes.
    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        let Job { start, recipes, .. } = &self.job;
        let content = block(*start, self.job.data(), self.encoded.as_ref(), self.crcs[0]);
        let recipes = block(self.job.end(), recipes, self.encoded_recipes.as_ref(), self.crcs[1]);
        content.into_iter().chain(recipes)
    }
}

fn block<'a>(
    start: u64,
    plain: &'a [u8],
    encoded: Option<&'a (Encoded, usize)>,
    crc: u32,
) -> Option<Block<'a>> {
    let (codecs, lengths) = (Chain::store().ids(), vec![plain.len()]);
    let mut head = BlockHead { start, codecs, lengths, table: 0, table_bytes: 0 };
    let mut data = plain;
    if let Some((encoded, table)) = encoded {
        head.codecs = encoded.chain.ids();
        head.lengths.clone_from(&encoded.lengths);
        head.table = *table;
        head.table_bytes = encoded.table_bytes;
        data = &encoded.bytes;
    }
    (!plain.is_empty()).then_some(Block { head, crc, data })
}

pub fn run(options: &WriteOptions, engine: &mut Engine, job: Job) -> io::Result<Done> {
    let encoded = encode_block(options, engine, &job)?;
    let encoded_recipes = match &job.recipes[..] {
        [] => None,
        plain => Some((options.level.encode_index(engine, plain)?, 0))
            .filter(|(encoded, _)| encoded.bytes.len() < plain.len()),
    };
    let sections = describe(options.level, engine, &job.entries)?;
    let crcs = [job.data(), &job.recipes].map(crc32fast::hash);
    let mut records = Vec::new();
    if options.indexes() && job.len > 0 {
        let size = encoded.as_ref().map_or(job.len, |(encoded, _)| encoded.bytes.len());
        records.push(Record::of(job.start, job.data(), &job.starts, crcs[0], size));
    }
    if options.indexes() && !job.recipes.is_empty() {
        records.push(Record::textless(job.end()));
    }
    Ok(Done { job, encoded, crcs, encoded_recipes, sections, records })
}

/// The sections that describe these entries.
pub fn describe(
    level: Level,
    engine: &mut Engine,
    entries: &[Entry],
) -> io::Result<Vec<(Kind, Vec<u8>)>> {
    let mut sections = Vec::new();
    if !entries.is_empty() {
        sections.push(encode_entries(level, engine, entries)?);
    }
    if let Some(plain) = xattrs::to_bytes(entries) {
        sections.push((Kind::XATTRS, encode_pack(level, engine, &plain)?));
    }
    Ok(sections)
}

fn encode_block(
    options: &WriteOptions,
    engine: &mut Engine,
    job: &Job,
) -> io::Result<Option<(Encoded, usize)>> {
    let chain = options.chain(job.rule);
    if job.len == 0 || chain.is_some_and(Chain::is_store) {
        return Ok(None);
    }
    let mut attempt = |table: Option<&Numbered>| {
        let tables = table.map(|table| table.dictionary.tables());
        let encoded = match chain {
            Some(chain) => engine.encode(chain, job.data(), tables)?,
            None => options.level.encode(engine, job.data(), tables)?,
        };
        if options.self_check && !engine.round_trips(&encoded, job.data(), tables) {
            return Err(io::Error::other(format!(
                "{} failed its self-check; try another codec",
                encoded.chain
            )));
        }
        let needed = table.filter(|_| encoded.chain.uses().next().is_some());
        Ok((encoded, needed.map_or(0, |table| table.number)))
    };
    let mut best = attempt(job.table.as_ref())?;
    if job.table.as_ref().is_some_and(|table| table.optional) {
        best = std::cmp::min_by_key(attempt(None)?, best, |(encoded, _)| encoded.bytes.len());
    }
    Ok((best.0.bytes.len() + extra_head(&best.0) < job.len).then_some(best))
}

/// At most how much longer its head is than a stored block's, in the block and in the directory.
fn extra_head(encoded: &Encoded) -> usize {
    // Each further codec takes an ID and a length, and the table bytes may take five for one.
    let table_bytes = if encoded.table_bytes > 127 { 4 } else { 0 };
    2 * (6 * (encoded.lengths.len() - 1) + table_bytes)
}

fn stored(plain: &[u8]) -> Pack<'_> {
    Pack { codec: Chain::store().ids()[0], len: plain.len(), data: plain }
}

fn smaller<'a>(plain: &'a [u8], encoded: &'a Encoded) -> Pack<'a> {
    if encoded.bytes.len() >= plain.len() {
        return stored(plain);
    }
    Pack { codec: encoded.chain.ids()[0], len: plain.len(), data: &encoded.bytes }
}

/// Readers refuse a section that expands too far. A stored one never does.
fn encode_entries(
    level: Level,
    engine: &mut Engine,
    entries: &[Entry],
) -> io::Result<(Kind, Vec<u8>)> {
    let Columns { base, packs: [names, numbers], parts, crcs } = &Columns::of(entries);
    let mut encode = |plain: &[u8]| level.encode_index(engine, plain);
    let (encoded, encoded_parts) =
        ([encode(names)?, encode(numbers)?], parts.as_deref().map(encode).transpose()?);
    let mut packed = Packed {
        base: *base,
        count: entries.len(),
        packs: [smaller(names, &encoded[0]), smaller(numbers, &encoded[1])],
        parts: parts
            .as_ref()
            .zip(encoded_parts.as_ref())
            .map(|(plain, encoded)| smaller(plain, encoded)),
        crcs,
    };
    let weight = entries.iter().map(entries::weight).sum::<usize>();
    if [names, numbers].into_iter().chain(parts).map(Vec::len).fold(weight, usize::max)
        > packed.allowance()
    {
        packed.packs = [stored(names), stored(numbers)];
        packed.parts = parts.as_deref().map(stored);
    }
    Ok((packed.kind(), packed.to_bytes()))
}

/// The payload of a section that is one pack.
fn encode_pack(level: Level, engine: &mut Engine, plain: &[u8]) -> io::Result<Vec<u8>> {
    let (encoded, mut payload) = (level.encode_index(engine, plain)?, Vec::new());
    let expands_too_far = plain.len() > encoded.bytes.len() * limits::EXPANSION;
    if expands_too_far { stored(plain) } else { smaller(plain, &encoded) }.write(&mut payload);
    Ok(payload)
}
