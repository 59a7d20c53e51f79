//! Lists paths in order without holding them all: members are stored in long ascending runs, and
//! the runs are merged.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::blocks::Blocks;
use super::index::Decoder;
use crate::error::Result;
use crate::format::entries::{ENTRY_WEIGHT, EXPANDS_TOO_FAR};
use crate::format::frame::Kind;
use crate::format::names::Names;
use crate::format::numbers;
use crate::format::wire::Parsed;

pub fn for_each(blocks: &Blocks, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let (mut decoder, mut sections) = (Decoder::default(), Vec::new());
    for section in blocks.layout.sections(Kind::ENTRIES) {
        decoder.decode(blocks, section, |packed, [names, number_pack]| {
            let kinds = numbers::kinds(number_pack, packed.count)?;
            sections.push((section, names.to_vec(), kinds.to_vec(), packed.allowance()));
            Ok(())
        })?;
    }
    let mut runs = BinaryHeap::new();
    for (section, names, kinds, allowance) in &sections {
        section.parsed(find_runs(Names::new(names, kinds), *allowance, &mut runs))?;
    }
    let mut last = Vec::new();
    while let Some(mut run) = runs.peek_mut() {
        if run.0.path() != last {
            run.0.path().clone_into(&mut last);
            visit(&last)?;
        }
        if !matches!(run.0.advance_again(), Ok(Some(name)) if name.ascends) {
            PeekMut::pop(run);
        }
    }
    Ok(())
}

fn find_runs<'a>(
    mut names: Names<'a>,
    allowance: usize,
    runs: &mut BinaryHeap<Run<'a>>,
) -> Parsed<()> {
    let mut weight = 0;
    while let Some(name) = names.advance()? {
        if weight == 0 || !name.ascends {
            runs.push(Run(names.clone()));
        }
        weight += ENTRY_WEIGHT + names.path().len();
        if weight > allowance {
            return Err(EXPANDS_TOO_FAR);
        }
    }
    Ok(())
}

/// Ordered so that the heap gives the smallest path first.
struct Run<'a>(Names<'a>);

impl Ord for Run<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.path().cmp(self.0.path())
    }
}

impl PartialOrd for Run<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Run<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.path() == other.0.path()
    }
}

impl Eq for Run<'_> {}
