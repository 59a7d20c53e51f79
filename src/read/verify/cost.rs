//! Works out which members a bad place costs.

use std::ops::Range;

use crate::damage::{Damage, Part};
use crate::format::directory::Record;
use crate::format::entry::Entry;
use crate::format::frame::Kind;
use crate::read::identify::BAD_CHECKSUM;
use crate::read::layout::Layout;
use crate::read::sorted::in_stream_order;
use crate::read::survey::{Flaw, Survey};
use crate::read::tables::{self, Table};

/// Splits a flaw into the sections that a directory lists there, each with the parts of the content
/// stream that it costs. `tables` are those that survive.
pub fn itemize(
    flaw: &Flaw,
    survey: &Survey,
    layout: &Layout,
    tables: &[Table],
) -> Vec<(Damage, Vec<Range<u64>>)> {
    let without_table = || {
        let heads = layout.blocks.iter().map(|(_, head)| head);
        heads
            .filter(|head| head.table > 0 && tables::find(tables, head.table).is_none())
            .map(|head| head.range())
    };
    let (mut items, mut rest) = (Vec::new(), flaw.damage.offset);
    for (&offset, record) in survey.listed.range(flaw.damage.offset..flaw.end) {
        let Record::Section { kind, head, .. } = record else { continue };
        let (note, ranges) = match *kind {
            kind if kind.is_table() => ("", without_table().collect()),
            Kind::ENTRIES => ("; the names of its members are lost", Vec::new()),
            _ => ("", head.iter().map(|head| head.range()).collect()),
        };
        items.push((
            Damage::new(Part::Section(*kind), offset, format!("{BAD_CHECKSUM}{note}")),
            ranges,
        ));
        rest = offset + record.span();
    }
    if items.is_empty() || rest < flaw.end {
        // With no directory to ask, the cost is whatever the blocks on either side leave out.
        let after = layout.blocks.partition_point(|(section, _)| section.offset < rest);
        let next_start = layout.blocks.get(after).map_or(u64::MAX, |(_, head)| head.start);
        let missing = layout.stream_len_at(rest)..next_start;
        let damage = if items.is_empty() {
            flaw.damage.clone()
        } else {
            Damage::new(
                Part::Other,
                rest,
                format!("{} bytes hold no whole section", flaw.end - rest),
            )
        };
        let ranges = if damage.part == Part::Header {
            Vec::new()
        } else {
            without_table().chain([missing]).collect()
        };
        items.push((damage, ranges));
    }
    items
}

/// Keeps track of the members that have lost some of their content.
pub struct Lost<'a> {
    /// By their place in the content stream, each with the furthest end so far.
    members: Vec<(&'a Entry, u64)>,
    is_lost: Vec<bool>,
}

impl<'a> Lost<'a> {
    pub fn new(versions: &'a [Entry]) -> Self {
        let mut furthest = 0;
        let with_reach = |entry: &'a Entry| {
            furthest = entry.content.stored().end.max(furthest);
            (entry, furthest)
        };
        let members: Vec<_> = in_stream_order(versions).into_iter().map(with_reach).collect();
        Self { is_lost: vec![false; members.len()], members }
    }

    /// The paths of the members that reach into this part of the content stream.
    pub fn take(&mut self, range: Range<u64>) -> Vec<Vec<u8>> {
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

    pub fn survivors(self) -> Vec<&'a Entry> {
        let entries = self.members.into_iter().map(|(entry, _)| entry);
        entries.zip(self.is_lost).filter(|(_, is_lost)| !is_lost).map(|(entry, _)| entry).collect()
    }
}
