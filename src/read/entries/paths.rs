//! Goes through paths in order without holding them all: members are stored in long ascending runs,
//! and the runs are merged.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::listing::Decoder;
use crate::error::Result;
use crate::format::entries::{ENTRY_WEIGHT, EXPANDS_TOO_FAR};
use crate::format::entry::EntryKind;
use crate::read::blocks::Blocks;
use crate::read::sections::section::Section;

use crate::format::names::Names;
use crate::format::numbers;
use crate::format::wire::Parsed;

/// The paths and types in some entries sections, oldest first, and still front-coded.
#[derive(Default)]
pub struct Paths(Vec<Packs>);

struct Packs {
    section: Section,
    names: Vec<u8>,
    kinds: Vec<u8>,
    allowance: usize,
}

impl Paths {
    pub fn read(blocks: &Blocks) -> Result<Self> {
        let (mut decoder, mut all) = (Decoder::new(blocks), Vec::new());
        for section in blocks.layout.entries() {
            decoder.decode(section, |packed, [names, numbers, _]| {
                let kinds = numbers::kinds(numbers, packed.count)?.into();
                all.push(Packs {
                    section,
                    names: names.into(),
                    kinds,
                    allowance: packed.allowance(),
                });
                Ok(())
            })?;
        }
        Ok(Self(all))
    }

    /// Checks the paths of a newer archive, and takes them in.
    pub fn append(&mut self, newer: Self) -> Result<()> {
        newer.runs()?;
        self.0.extend(newer.0);
        Ok(())
    }

    /// Hands `visit` every version of every path: its path, its type, and whether it is the newest.
    /// Paths come sorted, and the newest version first.
    pub fn for_each(
        &self,
        mut visit: impl FnMut(&[u8], EntryKind, bool) -> Result<()>,
    ) -> Result<()> {
        let (mut runs, mut last) = (BinaryHeap::from(self.runs()?), Vec::new());
        while let Some(mut run) = runs.peek_mut() {
            let is_newest = run.names.path() != last;
            run.names.path().clone_into(&mut last);
            visit(&last, run.kind, is_newest)?;
            match run.names.advance_again() {
                Ok(Some(name)) if name.ascends => run.kind = name.kind,
                _ => drop(PeekMut::pop(run)),
            }
        }
        Ok(())
    }

    fn runs(&self) -> Result<Vec<Run<'_>>> {
        let mut runs = Vec::new();
        for packs in &self.0 {
            packs.section.parsed(packs.find_runs(&mut runs))?;
        }
        Ok(runs)
    }
}

impl Packs {
    fn find_runs<'a>(&'a self, runs: &mut Vec<Run<'a>>) -> Parsed<()> {
        let (mut names, mut weight) = (Names::new(&self.names, &self.kinds), 0);
        while let Some(name) = names.advance()? {
            if weight == 0 || !name.ascends {
                runs.push(Run { names: names.clone(), kind: name.kind, number: runs.len() });
            }
            weight += ENTRY_WEIGHT + names.path().len();
            if weight > self.allowance {
                return Err(EXPANDS_TOO_FAR);
            }
        }
        Ok(())
    }
}

/// Ordered so that the heap gives the smallest path first, and of equal ones the newest.
struct Run<'a> {
    names: Names<'a>,
    kind: EntryKind,
    number: usize,
}

impl Ord for Run<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.names.path().cmp(self.names.path()).then(self.number.cmp(&other.number))
    }
}

impl PartialOrd for Run<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Run<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl Eq for Run<'_> {}
