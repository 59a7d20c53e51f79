//! Checks a whole archive, and works out what each piece of damage costs.

use std::collections::BTreeMap;
use std::ops::Range;

use super::identify::BAD_CHECKSUM;
use super::survey::{Flaw, Survey};
use super::{Archive, Layout, ReadOptions, index};
use crate::error::{Damage, Error, Result};
use crate::format::directory::Record;
use crate::format::entry::Entry;
use crate::format::frame::Kind;
use crate::progress::{Event, Observer};
use crate::source::Source;

/// The outcome of [`ReadOptions::verify`].
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "the archive may be damaged"]
pub struct Report {
    /// Every bad place, in the order of the file. Empty if the archive is whole.
    pub damage: Vec<Damage>,
    /// What will help; `None` if the archive is whole.
    pub remedy: Option<Remedy>,
}

/// What can be done about damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// [`repair`](crate::repair) can restore every byte from the parity.
    Repair,
    /// All that is wrong lies after the last trailer. [`repair`](crate::repair) can close the
    /// archive, and keeps the members that were written in full.
    Close,
    /// [`ReadOptions::salvage`] gives all that survives.
    Salvage,
}

pub fn run(
    source: Box<dyn Source>,
    options: &ReadOptions,
    quick: bool,
    observer: &mut dyn Observer,
) -> Result<Report> {
    let survey = Survey::of(&*source)?;
    let scanned = survey.layout()?;
    let mut findings = Findings::default();
    let mut remedy = Remedy::Salvage;
    let layout = if survey.flaws.is_empty() {
        let listed = Layout::read(&*source, source.size()?)
            .and_then(|listed| agree(listed, &scanned, &survey));
        findings.unless_damaged(listed)?.unwrap_or(scanned)
    } else {
        remedy = choose_remedy(&*source, &survey)?;
        scanned
    };
    if quick && survey.flaws.is_empty() {
        return Ok(findings.report(remedy));
    }

    let archive = Archive::new(source, layout, options, Vec::new())?;
    archive.damage().iter().for_each(|damage| findings.add(damage.clone()));
    let versions = findings.unless_damaged(archive.versions())?.unwrap_or_default();
    let tables = findings.unless_damaged(archive.tables())?.unwrap_or_default();
    let tables: Vec<usize> = tables.iter().map(|table| table.number).collect();
    let mut lost = Lost::new(&versions);
    for flaw in &survey.flaws {
        for (mut damage, ranges) in itemize(flaw, &survey, archive.layout(), &tables) {
            damage.members = ranges.into_iter().flat_map(|range| lost.take(range)).collect();
            findings.add(damage);
        }
    }
    if !quick {
        let before = findings.0.len();
        decode_all(&archive, lost.survivors(), &mut findings, observer)?;
        // Parity would only bring back the same wrong bytes.
        remedy = if findings.0.len() > before { Remedy::Salvage } else { remedy };
    }
    Ok(findings.report(remedy))
}

/// Damage by offset, with the members of equal reports put together.
#[derive(Default)]
struct Findings(BTreeMap<(u64, String), Damage>);

impl Findings {
    fn add(&mut self, damage: Damage) {
        let key = (damage.offset, damage.problem.clone());
        self.0
            .entry(key)
            .and_modify(|known| known.members.extend_from_slice(&damage.members))
            .or_insert(damage);
    }

    fn unless_damaged<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(Error::Damaged(damage)) => {
                self.add(*damage);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    fn report(self, remedy: Remedy) -> Report {
        let mut damage: Vec<Damage> = self.0.into_values().collect();
        for found in &mut damage {
            found.members.sort();
            found.members.dedup();
        }
        Report { remedy: (!damage.is_empty()).then_some(remedy), damage }
    }
}

/// Checks that the directories list exactly the sections that a scan found.
fn agree(listed: Layout, scanned: &Layout, survey: &Survey) -> Result<Layout> {
    let closes_segment = |offset: u64| {
        let segment =
            listed.segments.get(listed.segments.partition_point(|segment| segment.end() <= offset));
        segment.is_some_and(|segment| offset >= segment.directory.offset)
    };
    let others = scanned.others.iter().filter(|section| {
        let may_be_unlisted = section.kind == Kind::DIRECTORY || section.kind.0 >= Kind::PARITY.0;
        !(may_be_unlisted && closes_segment(section.offset))
    });
    let blocks = survey
        .sections
        .iter()
        .filter(|(_, record)| matches!(record, Record::Section { head: Some(_), .. }));
    if listed.blocks == scanned.blocks
        && blocks.count() == listed.blocks.len()
        && others.eq(&listed.others)
    {
        return Ok(listed);
    }
    let offset = listed.segments.last().map_or(0, |segment| segment.directory.offset);
    Err(Damage::new(Kind::DIRECTORY.name(), offset, "it does not match the sections").into())
}

fn choose_remedy(source: &dyn Source, survey: &Survey) -> Result<Remedy> {
    Ok(match survey.beyond_parity(source)?[..] {
        [] => Remedy::Repair,
        [tail] if tail.can_be_closed && survey.closed.is_some() => Remedy::Close,
        _ => Remedy::Salvage,
    })
}

/// Splits a flaw into the sections that a directory lists there, each with the parts of the content
/// stream that it costs. `tables` are the numbers of the tables that survive.
fn itemize(
    flaw: &Flaw,
    survey: &Survey,
    layout: &Layout,
    tables: &[usize],
) -> Vec<(Damage, Vec<Range<u64>>)> {
    let without_table = || {
        let heads = layout.blocks.iter().map(|(_, head)| head);
        heads
            .filter(|head| head.table > 0 && tables.binary_search(&head.table).is_err())
            .map(|head| head.range())
    };
    let (mut items, mut rest) = (Vec::new(), flaw.damage.offset);
    for (&offset, record) in survey.listed.range(flaw.damage.offset..flaw.end) {
        let Record::Section { kind, head, .. } = record else { continue };
        let (note, ranges) = match *kind {
            Kind::TABLE | Kind::TABLE_REFERENCE => ("", without_table().collect()),
            Kind::ENTRIES => ("; the names of its members are lost", Vec::new()),
            _ => ("", head.iter().map(|head| head.range()).collect()),
        };
        items.push((Damage::new(kind.name(), offset, format!("{BAD_CHECKSUM}{note}")), ranges));
        rest = offset + record.span();
    }
    if items.is_empty() || rest < flaw.end {
        // With no directory to ask, the cost is whatever the blocks on either side leave out.
        let after = layout.blocks.partition_point(|(section, _)| section.offset < rest);
        let start = after.checked_sub(1).map_or(0, |before| layout.blocks[before].1.range().end);
        let missing = start..layout.blocks.get(after).map_or(u64::MAX, |(_, head)| head.start);
        let damage = match items.is_empty() {
            true => flaw.damage.clone(),
            false => Damage::new(
                "archive",
                rest,
                format!("{} bytes hold no whole section", flaw.end - rest),
            ),
        };
        let ranges = if damage.part == "header" {
            Vec::new()
        } else {
            without_table().chain([missing]).collect()
        };
        items.push((damage, ranges));
    }
    items
}

/// Keeps track of the members that have lost some of their content.
struct Lost<'a> {
    /// By their place in the content stream, each with the furthest end so far.
    members: Vec<(&'a Entry, u64)>,
    is_lost: Vec<bool>,
}

impl<'a> Lost<'a> {
    fn new(versions: &'a [Entry]) -> Self {
        let mut furthest = 0;
        let with_reach = |entry: &'a Entry| {
            furthest = entry.content.stored().end.max(furthest);
            (entry, furthest)
        };
        let members: Vec<_> =
            index::in_stream_order(versions).into_iter().map(with_reach).collect();
        Self { is_lost: vec![false; members.len()], members }
    }

    /// The paths of the members that reach into this part of the content stream.
    fn take(&mut self, range: Range<u64>) -> Vec<Vec<u8>> {
        let first = self.members.partition_point(|&(_, furthest)| furthest <= range.start);
        let mut paths = Vec::new();
        for (i, (entry, _)) in self.members.iter().enumerate().skip(first) {
            let stored = entry.content.stored();
            if stored.start >= range.end {
                break;
            }
            if stored.start.max(range.start) < stored.end.min(range.end) {
                self.is_lost[i] = true;
                paths.push(entry.path().to_vec());
            }
        }
        paths
    }

    fn survivors(self) -> Vec<&'a Entry> {
        self.members
            .into_iter()
            .zip(self.is_lost)
            .filter_map(|((entry, _), is_lost)| (!is_lost).then_some(entry))
            .collect()
    }
}

fn decode_all(
    archive: &Archive,
    members: Vec<&Entry>,
    findings: &mut Findings,
    observer: &mut dyn Observer,
) -> Result<()> {
    let (layout, mut is_read) = (archive.layout(), vec![false; archive.layout().blocks.len()]);
    // Hard links share their content, which is read for the first of them.
    let names: Vec<&[&Entry]> = members.chunk_by(|a, b| a.content == b.content).collect();
    observer.observe(Event::Total(
        names.iter().map(|names| names[0].content.stored_len()).fold(0, u64::saturating_add),
    ));
    let mut sequence = archive.sequence(names.iter().map(|names| names[0]))?;
    for names in names {
        let Some(mut member) = sequence.next_member() else { break };
        let read = member.for_each_piece(|_, bytes| {
            observer.observe(Event::Advanced(bytes.len() as u64));
            Ok(())
        });
        match read {
            Ok(()) => is_read[layout.blocks_in(member.entry().content.stored())].fill(true),
            Err(Error::Damaged(damage)) => {
                findings.add(Damage {
                    members: names.iter().map(|entry| entry.path().to_vec()).collect(),
                    ..*damage
                });
            }
            Err(other) => return Err(other),
        }
    }
    drop(sequence);
    let has_table = |number| {
        number == 0
            || archive.tables().is_ok_and(|all| all.iter().any(|table| table.number == number))
    };
    for block in (0..is_read.len()).filter(|&block| !is_read[block]) {
        if has_table(layout.blocks[block].1.table) || !archive.is_salvaged() {
            findings.unless_damaged(archive.blocks.get(block))?;
        }
    }
    Ok(())
}
