//! Writes an archive anew with only some of its versions, and with no byte that they do not need.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, Write};
use std::iter::Peekable;
use std::ops::Range;
use std::vec;

use crate::codec::{Chain, Engine, Level};
use crate::error::Result;
use crate::format::block::Block;
use crate::format::content::push_joined;
use crate::format::entry::{Entry, EntryKind};
use crate::format::frame::Kind;
use crate::format::table::Table;
use crate::index::{Outline, Pending, Record};
use crate::parallel::Pipeline;
use crate::read::Archive;
use crate::write::{self, Done, ENTRIES_WEIGHT, Job, Numbered, Sink, WriteOptions};

/// The parts of the content stream that some versions need.
pub struct Needed {
    /// In order and apart, each with the length of those before it.
    parts: Vec<(Range<u64>, u64)>,
}

impl Needed {
    pub fn by<'a>(versions: impl IntoIterator<Item = &'a Entry>) -> Self {
        let mut ranges: Vec<_> =
            versions.into_iter().flat_map(|entry| entry.content.needs()).collect();
        ranges.sort_by_key(|range| range.start);
        let mut apart: Vec<Range<u64>> = Vec::new();
        for range in ranges {
            let from = apart.last().map_or(0, |last| last.end).max(range.start);
            push_joined(&mut apart, from..range.end);
        }
        let mut total = 0;
        let with_total = |part: Range<u64>| {
            total += part.end - part.start;
            (part.clone(), total - (part.end - part.start))
        };
        Self { parts: apart.into_iter().map(with_total).collect() }
    }

    /// Those that lie in `range`.
    pub fn within(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let first = self.parts.partition_point(|(part, _)| part.end <= range.start);
        let parts = self.parts[first..].iter().take_while(move |(part, _)| part.start < range.end);
        parts.map(move |(part, _)| part.start.max(range.start)..part.end.min(range.end))
    }

    /// The numbers of the tables that their blocks use.
    pub fn tables(&self, archive: &Archive) -> BTreeSet<usize> {
        let heads = archive.layout().blocks.iter().map(|(_, head)| head);
        heads
            .filter(|head| self.within(head.range()).next().is_some())
            .map(|head| head.table)
            .collect()
    }

    /// Where the end of a run is once all else is gone, if the byte before it is needed.
    fn moved_end(&self, end: u64) -> Option<u64> {
        self.within(end.checked_sub(1)?..end).next().map(|last| self.moved(last).end)
    }

    /// Where a needed range is once all else is gone.
    fn moved(&self, range: Range<u64>) -> Range<u64> {
        let (part, before) =
            &self.parts[self.parts.partition_point(|(part, _)| part.end <= range.start)];
        before + (range.start - part.start)..before + (range.end - part.start)
    }
}

/// Writes the versions `kept` of `archive`, which are sorted by path and then oldest first, and closes
/// the sink. `advance` is told of each block's size. Returns the size of the new archive.
pub fn prune(
    archive: &Archive,
    kept: &[&Entry],
    sink: Sink<impl Write>,
    threads: usize,
    mut advance: impl FnMut(u64),
) -> Result<u64> {
    let (needed, layout) = (Needed::by(kept.iter().copied()), archive.layout());
    let pipeline =
        Pipeline::new(threads, |engine, (options, job)| write::encode(&options, engine, job));
    let (moved, catalog) = (moved_entries(kept, &needed), archive.catalog());
    let outline = Outline::of(moved.iter().map(|(_, entry)| &entry.content));
    let (waiting, mut index) = (moved.into_iter().peekable(), Pending::default());
    index.seams.is_loose = catalog.seams.is_loose;
    index.seams.ragged.extend(catalog.seams.ragged.iter().filter_map(|&end| needed.moved_end(end)));
    let mut out =
        Output { sink, pipeline, waiting, engine: Engine::default(), index, described: 0 };
    let mut payload = Vec::new();

    let used = needed.tables(archive);
    for table in archive.tables()?.iter().filter(|table| used.contains(&table.number)) {
        let bytes = archive.payload(table.section, &mut payload)?;
        out.sink.table(
            table.number,
            table.section.parsed(Table::parse(table.section.kind, bytes))?.body,
        )?;
    }

    for (index, (section, head)) in layout.blocks.iter().enumerate() {
        advance(section.span());
        let parts: Vec<_> = needed.within(head.range()).collect();
        let Some(start) = parts.first().map(|first| needed.moved(first.clone()).start) else {
            continue;
        };
        if parts[0] == head.range() {
            let mut block = section
                .parsed(Block::parse_listed(archive.payload(*section, &mut payload)?, head))?;
            block.head.start = start;
            while out.write_oldest()? {}
            out.block(block)?;
            if let Some(record) = catalog.record(index) {
                out.record(&Record { start, ..Record::clone(record) })?;
            }
            continue;
        }
        let bytes = archive.decode_block(index)?;
        let part = |part: &Range<u64>| {
            &bytes[(part.start - head.start) as usize..(part.end - head.start) as usize]
        };
        let buffer = parts.iter().map(part).collect::<Vec<_>>().concat();
        let table = archive.numbered_dictionary(head.table)?.map(|dictionary| Numbered {
            number: head.table,
            dictionary,
            optional: false,
        });
        if out.pipeline.is_full() {
            out.write_oldest()?;
        }
        let starts = outline.starts_in(start..start + buffer.len() as u64);
        out.index.seams.add(outline.seams_in(start, &buffer, None));
        let job = Job { len: buffer.len(), buffer, start, table, starts, ..Job::default() };
        let options = options_like(Chain::from_ids(&head.codecs)?);
        out.pipeline.give((options.index(catalog.record(index).is_some()), job));
    }
    while out.write_oldest()? {}
    out.describe_until(u64::MAX)?;
    if catalog.exists() {
        out.index.vouched = if catalog.knows_seams { out.described } else { 0 };
        out.write_index()?;
    }
    Ok(out.sink.finish()?.1)
}

/// What is left of a block is compressed as the block was.
fn options_like(chain: Chain) -> WriteOptions {
    let options = WriteOptions::new().self_check(true);
    match chain.level() {
        Some(level) => options.level(level),
        None => options.codec(chain),
    }
}

/// The entries at their new places, each with the position from which it may be written, and in that
/// order. No version comes before an older one of its path.
fn moved_entries(kept: &[&Entry], needed: &Needed) -> Vec<(u64, Entry)> {
    let files = kept.iter().filter(|entry| entry.kind == EntryKind::File);
    let mut names: HashMap<(&[u8], u64), &[u8]> =
        files.map(|file| ((file.path(), file.content.start), file.path())).collect();
    let mut moved: Vec<(u64, Entry)> = Vec::new();
    for &old in kept {
        let mut entry = old.clone();
        // The name of a file that is gone must not live on in its hard links.
        if entry.kind == EntryKind::Hardlink {
            match *names.entry((&old.target, old.content.start)).or_insert(old.path()) {
                first if first == old.path() => {
                    (entry.kind, entry.target) = (EntryKind::File, Box::default())
                }
                first => entry.target = first.into(),
            }
        }
        entry.content.start = 0;
        entry.content.set_runs(old.content.runs().map(|run| needed.moved(run)));
        if let Some(gzip) = &mut entry.content.gzip {
            gzip.recipe = needed.moved(gzip.recipe.clone());
        }
        let older =
            moved.last().filter(|(_, last)| last.path == entry.path).map_or(0, |&(from, _)| from);
        moved.push((entry.content.reach().max(older), entry));
    }
    moved.sort_by_key(|&(from, _)| from);
    moved
}

struct Output<W: Write> {
    sink: Sink<W>,
    pipeline: Pipeline<(WriteOptions, Job), io::Result<Done>>,
    waiting: Peekable<vec::IntoIter<(u64, Entry)>>,
    engine: Engine,
    index: Pending,
    /// The number of entries sections written.
    described: usize,
}

impl<W: Write> Output<W> {
    /// Returns whether there was a block to write.
    fn write_oldest(&mut self) -> Result<bool> {
        let Some(done) = self.pipeline.take().transpose()? else { return Ok(false) };
        done.blocks().try_for_each(|block| self.block(block))?;
        done.records.iter().try_for_each(|record| self.record(record)).map(|()| true)
    }

    fn record(&mut self, record: &Record) -> Result<()> {
        self.index.push(record);
        if self.index.is_full() { self.write_index() } else { Ok(()) }
    }

    fn write_index(&mut self) -> Result<()> {
        self.index.take().map_or(Ok(()), |payload| self.sink.section(Kind::INDEX, &payload))
    }

    fn block(&mut self, block: Block) -> Result<()> {
        let end = block.head.range().end;
        self.sink.block(block)?;
        self.describe_until(end)
    }

    /// Writes the entries that need no more of the content stream than this.
    fn describe_until(&mut self, end: u64) -> Result<()> {
        loop {
            let (mut entries, mut load) = (Vec::new(), 0);
            while load < ENTRIES_WEIGHT
                && let Some((_, entry)) = self.waiting.next_if(|&(from, _)| from <= end)
            {
                load += write::load(&entry);
                entries.push(entry);
            }
            if entries.is_empty() {
                return Ok(());
            }
            self.described += 1;
            for (kind, payload) in write::describe(Level::Default, &mut self.engine, &entries)? {
                self.sink.section(kind, &payload)?;
            }
        }
    }
}
