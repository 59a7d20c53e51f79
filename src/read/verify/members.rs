//! Checks every version of every member, and reads content that they share only once.

use std::io::BufRead;

use crc32fast::Hasher;

use super::report::Findings;
use crate::damage::Damage;
use crate::error::{Error, Result};
use crate::format::checksum;
use crate::format::entry::Entry;
use crate::progress::Tally;
use crate::read::archive::Archive;
use crate::read::content::member::Member;
use crate::read::content::stored::{Stored, WRONG_CHECKSUM, content_damage};
use crate::read::entries::sorted::chains;

/// Returns, for each block, whether it proved good.
pub fn check(
    archive: &Archive,
    mut versions: Vec<&Entry>,
    findings: &mut Findings,
    tally: &mut Tally,
) -> Result<Vec<bool>> {
    versions.sort_by_key(|entry| entry.content.gzip.as_ref().map(|gzip| gzip.recipe.start));
    let chains: Vec<&[&Entry]> = chains(&mut versions, |entry| entry).collect();
    let mut readings: Vec<Reading> = Vec::new();
    for chain in chains {
        let (gzips, plain): (Vec<&Entry>, _) =
            chain.iter().partition(|entry| entry.content.gzip.is_some());
        readings.extend((!plain.is_empty()).then_some(Reading(plain)));
        readings.extend(
            gzips.chunk_by(|a, b| a.content == b.content).map(|equal| Reading(equal.into())),
        );
    }
    tally.begin(readings.iter().map(|reading| reading.longest().data_size()));

    let mut is_read = vec![false; archive.layout().blocks.len()];
    let members = archive.sequence(readings.iter().map(Reading::longest))?;
    for (reading, member) in readings.iter().zip(members) {
        let outcomes = reading.check(member, tally)?;
        if outcomes.iter().all(Result::is_ok) {
            let blocks = archive.layout().blocks_of(reading.longest().content.needs());
            blocks.for_each(|block| is_read[block] = true);
        }
        for (entry, outcome) in reading.0.iter().zip(outcomes) {
            match outcome {
                Ok(()) => tally.done(entry.path(), entry.size()),
                Err(damage) => findings.add(damage.costing(entry.path())),
            }
        }
    }
    Ok(is_read)
}

/// Versions that one pass over the last of them checks, since each is the start of the next.
struct Reading<'a>(Vec<&'a Entry>);

impl<'a> Reading<'a> {
    fn longest(&self) -> &'a Entry {
        self.0[self.0.len() - 1]
    }

    /// The outcome for each version.
    fn check(&self, mut member: Member, tally: &mut Tally) -> Result<Vec<Result<(), Damage>>> {
        if self.longest().content.gzip.is_some() {
            let read = member.for_each_piece(|_, bytes| {
                tally.advance(bytes.len() as u64);
                Ok(())
            });
            return Ok(vec![damage_in(read)?; self.0.len()]);
        }
        let (mut text, mut crc, mut outcomes) = (member.into_stored(), Hasher::new(), Vec::new());
        text.waive_checksum();
        for Entry { content, path, .. } in &self.0 {
            let read = hash_until(content.size, &mut text, &mut crc, tally).and_then(|()| {
                let is_right = crc.clone().finalize() == content.crc;
                is_right
                    .then_some(())
                    .ok_or_else(|| content_damage(text.blocks, content.start, path, WRONG_CHECKSUM))
            });
            outcomes.push(damage_in(read)?);
        }
        Ok(outcomes)
    }
}

fn hash_until(end: u64, text: &mut Stored, crc: &mut Hasher, tally: &mut Tally) -> Result<()> {
    while text.position < end {
        let left = end - text.position;
        text.position += match text.rest_of_hole()?.min(left) {
            0 => {
                let bytes = text.fill_buf()?;
                let len = left.min(bytes.len() as u64);
                crc.update(&bytes[..len as usize]);
                tally.advance(len);
                len
            }
            zeros => {
                checksum::add_zeros(crc, zeros);
                zeros
            }
        };
    }
    Ok(())
}

/// Tells damage, which is a finding, from other errors, which end the check.
fn damage_in(result: Result<()>) -> Result<Result<(), Damage>> {
    match result {
        Err(Error::Damaged(damage)) => Ok(Err(*damage)),
        other => other.map(Ok),
    }
}
