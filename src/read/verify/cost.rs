//! Works out which members a bad place costs.

use std::ops::Range;

use crate::damage::{Damage, Part};
use crate::format::directory::Record;
use crate::format::entry::Entry;

use crate::read::sections::identify::BAD_CHECKSUM;
use crate::read::sections::layout::Layout;

use crate::read::blocks::dictionaries::{self, Table};
use crate::read::sections::survey::{Flaw, Survey};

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
            .filter(|head| head.table > 0 && dictionaries::find(tables, head.table).is_none())
            .map(|head| head.range())
    };
    let (mut items, mut rest) = (Vec::new(), flaw.damage.offset);
    for (&offset, record) in survey.listed.range(flaw.damage.offset..flaw.end) {
        let Record::Section { kind, head, .. } = record else { continue };
        let (note, ranges) = match *kind {
            kind if kind.is_table() => ("", without_table().collect()),
            kind if kind.is_entries() => ("; the names of its members are lost", Vec::new()),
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
    versions: &'a [Entry],
    /// What they need of the content stream, in its order.
    needs: Vec<Need>,
    is_lost: Vec<bool>,
}

struct Need {
    range: Range<u64>,
    /// The furthest end of this one and of those before it.
    furthest: u64,
    version: usize,
}

impl<'a> Lost<'a> {
    pub fn new(versions: &'a [Entry]) -> Self {
        let mut needs = Vec::new();
        for (version, entry) in versions.iter().enumerate() {
            needs.extend(entry.content.needs().map(|range| Need { range, furthest: 0, version }));
        }
        needs.sort_by_key(|need| need.range.start);
        let mut furthest = 0;
        for need in &mut needs {
            furthest = need.range.end.max(furthest);
            need.furthest = furthest;
        }
        Self { versions, needs, is_lost: vec![false; versions.len()] }
    }

    /// The paths of the members that reach into this part of the content stream.
    pub fn take(&mut self, lost: Range<u64>) -> Vec<Vec<u8>> {
        let first = self.needs.partition_point(|need| need.furthest <= lost.start);
        let near = self.needs[first..].iter().take_while(|need| need.range.start < lost.end);
        let hit =
            near.filter(|need| need.range.start.max(lost.start) < need.range.end.min(lost.end));
        hit.map(|need| {
            self.is_lost[need.version] = true;
            self.versions[need.version].path().to_vec()
        })
        .collect()
    }

    pub fn survivors(self) -> Vec<&'a Entry> {
        let versions = self.versions.iter().zip(self.is_lost);
        versions.filter(|(_, is_lost)| !is_lost).map(|(entry, _)| entry).collect()
    }
}
