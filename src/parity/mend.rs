//! Finds a segment's bad shards, and computes what they held.

use std::io;

use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{HighRateDecoder, RateDecoder};

use super::shards::Shards;
use crate::format::frame::{Kind, SectionHeader};
use crate::format::wire::Cursor;
use crate::source::read_past_errors;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Good,
    Bad,
    /// Both copies of its checksum are lost.
    Unknown,
}

/// Which shards of a segment can be trusted.
pub struct Diagnosis<'a> {
    shards: Shards<'a>,
    data: Vec<State>,
    parity_is_good: Vec<bool>,
}

impl<'a> Diagnosis<'a> {
    pub fn of(shards: Shards<'a>) -> io::Result<Self> {
        let plan = shards.plan;
        let mut data = vec![State::Unknown; plan.shards() as usize];
        let (mut parity_is_good, mut section, mut shard) = (Vec::new(), Vec::new(), Vec::new());
        for index in 0..plan.sections() {
            let payload = read_section(shards, index, &mut section)?;
            parity_is_good.push(payload.is_some());
            let mut checksums = Cursor::new(payload.unwrap_or_default());
            for checked in plan.checked_by(index) {
                if let (Ok(expected), Some(state @ State::Unknown)) =
                    (checksums.u32(), data.get_mut(checked as usize))
                {
                    let is_good = shards.checksum(checked, &mut shard)? == expected;
                    *state = if is_good { State::Good } else { State::Bad };
                }
            }
        }
        Ok(Self { shards, data, parity_is_good })
    }

    fn good_parity(&self, stripe: u64) -> impl Iterator<Item = u64> {
        let plan = self.shards.plan;
        (0..plan.parity_rows())
            .filter(move |row| self.parity_is_good[(row * plan.stripes() + stripe) as usize])
    }

    /// The rows of a stripe that are to be computed, or `None` if they are too many.
    ///
    /// Shards of unknown state are among them if the parity reaches that far, and are otherwise
    /// taken on trust. The caller checks the result against the sections' own checksums.
    fn lost_rows(&self, stripe: u64) -> Option<Vec<usize>> {
        let states =
            self.data.iter().skip(stripe as usize).step_by(self.shards.plan.stripes() as usize);
        let spare = self.good_parity(stripe).count();
        let within_reach = |lost: &[State]| {
            let rows = states.clone().enumerate().filter(|(_, state)| lost.contains(state));
            Some(rows.map(|(row, _)| row).collect::<Vec<_>>()).filter(|rows| rows.len() <= spare)
        };
        within_reach(&[State::Bad, State::Unknown]).or_else(|| within_reach(&[State::Bad]))
    }

    pub fn is_mendable(&self) -> bool {
        (0..self.shards.plan.stripes()).all(|stripe| self.lost_rows(stripe).is_some())
    }

    /// Hands `put` the offset and the right bytes of every bad shard that can be mended.
    pub fn mend(&self, mut put: impl FnMut(u64, &[u8])) -> io::Result<()> {
        for stripe in 0..self.shards.plan.stripes() {
            if let Some(lost) = self.lost_rows(stripe).filter(|lost| !lost.is_empty()) {
                self.mend_stripe(stripe, &lost, &mut put)?;
            }
        }
        Ok(())
    }

    fn mend_stripe(
        &self,
        stripe: u64,
        lost: &[usize],
        put: &mut impl FnMut(u64, &[u8]),
    ) -> io::Result<()> {
        let (plan, mut buffer) = (self.shards.plan, Vec::new());
        let (data_rows, parity_rows) = (plan.data_rows() as usize, plan.parity_rows() as usize);
        let index = |row: usize| row as u64 * plan.stripes() + stripe;
        let engine = DefaultEngine::new();
        let mut decoder =
            HighRateDecoder::new(data_rows, parity_rows, plan.shard_len(), engine, None)
                .map_err(io::Error::other)?;
        for row in (0..data_rows).filter(|row| lost.binary_search(row).is_err()) {
            let shard = self.shards.read(index(row), &mut buffer)?;
            decoder.add_original_shard(row, shard).map_err(io::Error::other)?;
        }
        for row in self.good_parity(stripe).map(|row| row as usize) {
            if let Some(payload) = read_section(self.shards, index(row), &mut buffer)? {
                let shard = &payload[payload.len() - plan.shard_len()..];
                decoder.add_recovery_shard(row, shard).map_err(io::Error::other)?;
            }
        }
        let restored = decoder.decode().map_err(io::Error::other)?;
        for (row, shard) in restored.restored_original_iter() {
            let range = plan.shard(index(row));
            put(range.start, &shard[..(range.end - range.start) as usize]);
        }
        Ok(())
    }
}

/// Whether every parity section is whole, and has this plan.
pub fn is_as_planned(shards: Shards) -> io::Result<bool> {
    let mut buffer = Vec::new();
    for index in 0..shards.plan.sections() {
        if read_section(shards, index, &mut buffer)?.is_none() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The checksums and the shard of a parity section, if it is whole.
fn read_section<'b>(
    shards: Shards,
    index: u64,
    buffer: &'b mut Vec<u8>,
) -> io::Result<Option<&'b [u8]>> {
    let (plan, offset) = (shards.plan, shards.plan.offset(index));
    if plan.offset(index + 1) - shards.base > shards.source.size()? {
        return Ok(None);
    }
    buffer.resize(SectionHeader::LEN + plan.payload_len(), 0);
    read_past_errors(shards.source, offset - shards.base, buffer)?;
    let payload = &buffer[SectionHeader::LEN..];
    let is_whole =
        SectionHeader::parse(buffer, offset) == Some(SectionHeader::of(Kind::PARITY, &[payload]));
    Ok(payload.strip_prefix(&plan.prefix(index)[..]).filter(|_| is_whole))
}
