//! Tells which inputs an archive has as they are, so that `add` can pass over them.

use std::collections::{HashMap, HashSet};
use std::os::unix::fs::MetadataExt;

use super::input::Input;
use crate::damage::Damage;
use crate::error::{Error, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::progress::Tally;
use crate::read::Archive;

#[derive(Default)]
pub struct Sorted<'i> {
    pub unchanged: Vec<&'i Input>,
    /// Sorted by path.
    pub fresh: Vec<&'i Input>,
    /// The first damage for which a file is stored again.
    pub damage: Option<Damage>,
}

enum Likeness {
    Differs,
    Same,
    /// Only its bytes can tell.
    Alike,
}

/// A file counts as unchanged if its metadata, size and CRC-32 are, and its blocks pass their
/// checksums. One that anything has happened to since the second `trusted_until` must also have the
/// member's very bytes.
pub fn sort<'i>(
    archive: &Archive,
    inputs: &'i [Input],
    trusted_until: i64,
    tally: &mut Tally,
) -> Result<Sorted<'i>> {
    let (mut sorted, mut doubtful, mut blocks) = (Sorted::default(), Vec::new(), HashMap::new());
    let mut same: HashSet<&[u8]> = HashSet::new();
    tally.begin(inputs.iter().map(|input| input.weight));
    for input in inputs {
        tally.advance(input.weight);
        let Ok(entry) = archive.entry(&input.path[..]) else { continue };
        // A file that cannot be compared is packed, which reports the cause.
        match likeness(input, entry, trusted_until).unwrap_or(Likeness::Differs) {
            Likeness::Differs => {}
            Likeness::Alike => doubtful.push((entry, input)),
            Likeness::Same => {
                let mut needed = archive.layout().blocks_of(entry.content.needs());
                if needed.all(|block| {
                    *blocks
                        .entry(block)
                        .or_insert_with(|| sorted.holds(archive.check_block(block).map(|()| true)))
                }) {
                    same.insert(&input.path);
                }
            }
        }
    }
    doubtful.sort_by_key(|(entry, _)| entry.content.start);
    tally.begin(doubtful.iter().map(|(_, input)| input.weight));
    // Where a dictionary is missing, nothing can be compared.
    let members = archive.sequence(doubtful.iter().map(|(entry, _)| *entry)).into_iter().flatten();
    for ((_, input), mut member) in doubtful.iter().zip(members) {
        if sorted.holds(input.open().and_then(|file| input.text(&file).equals(&mut member))) {
            same.insert(&input.path);
        }
        tally.advance(input.weight);
    }
    (sorted.unchanged, sorted.fresh) =
        inputs.iter().partition(|input| same.contains(&input.path[..]));
    Ok(sorted)
}

impl Sorted<'_> {
    fn holds(&mut self, check: Result<bool>) -> bool {
        if let Err(Error::Damaged(damage)) = &check {
            self.damage.get_or_insert_with(|| (**damage).clone());
        }
        check.unwrap_or(false)
    }
}

fn likeness(input: &Input, entry: &Entry, trusted_until: i64) -> Result<Likeness> {
    let is_same = match input.kind {
        _ if input.metadata != entry.metadata => false,
        EntryKind::File if entry.kind.has_content() => {
            let file = input.open()?;
            let fits = input.format.is_some() || [0, entry.size()].contains(&file.status.len());
            if fits && file.status.ctime() >= trusted_until {
                return Ok(Likeness::Alike);
            }
            fits && input.text(&file).marks()? == (entry.size(), entry.crc32())
        }
        EntryKind::Symlink => {
            entry.kind == input.kind && entry.target() == Some(&input.link_target()?)
        }
        kind => entry.kind == kind,
    };
    Ok(if is_same { Likeness::Same } else { Likeness::Differs })
}
