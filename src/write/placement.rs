//! Decides whether a chain's code table is cheaper in every block or once for the archive.

use std::io;

use super::encode::Job;
use crate::codec::{Chain, Engine};
use crate::dictionary::Dictionary;
use crate::format::frame::SectionHeader;

/// Blocks are held back until they make a sample of this size, and are at least two.
const SAMPLE_SIZE: usize = 8 << 20;

pub fn is_enough(sample: &[Job]) -> bool {
    sample.len() >= 2 && sample.iter().map(|job| job.len).sum::<usize>() >= SAMPLE_SIZE
}

/// A table trained on the sample, if embedding it makes the sample smaller.
pub fn shared_table(chain: &Chain, sample: &[Job]) -> io::Result<Option<Dictionary>> {
    if sample.len() < 2 {
        return Ok(None);
    }
    let text = sample.iter().map(Job::data).collect::<Vec<_>>().concat();
    let Some(dictionary) = Dictionary::train_for(chain, &text) else { return Ok(None) };
    let mut engine = Engine::default();
    let mut saved = 0;
    for job in sample {
        let mut size = |tables| {
            engine.encode(chain, job.data(), tables).map(|encoded| encoded.bytes.len().min(job.len))
        };
        saved += size(None)?.saturating_sub(size(Some(dictionary.tables()))?);
    }
    // Twice the header leaves room for the table's number and its record in the directory.
    Ok((saved > dictionary.as_bytes().len() + 2 * SectionHeader::LEN).then_some(dictionary))
}
