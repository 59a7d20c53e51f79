//! The payload of a parity section, and the geometry that follows from it.

use std::ops::Range;

use super::frame::{SectionHeader, Trailer};
use super::limits;
use super::wire::{Cursor, Parsed, Put, ensure};

/// Data shards in a stripe. It bounds the memory that coding takes.
const STRIPE_SHARDS: u64 = 8192;
/// Parity shards in a stripe, however small: a short burst can touch three, and one must be left.
const MIN_PARITY_SHARDS: u64 = 4;
const SHARD_LOGS: std::ops::RangeInclusive<u8> = 6..=12;

/// How one segment is protected. Every parity section repeats it, so any one of them is enough to
/// tell where all the others and the trailer belong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    /// The start of the segment.
    pub begin: u64,
    /// The end of its directory, where the parity sections start.
    pub end: u64,
    /// The start of its directory.
    pub directory: u64,
    pub shard_log: u8,
    pub percent: u8,
}

impl Plan {
    /// No plan with its section number is longer than this.
    pub const MAX_LEN: usize = 3 * 10 + 2 + 8;

    pub fn new(begin: u64, end: u64, directory: u64, percent: u8) -> Self {
        // Small shards lose less to the edges of a burst, and large ones are quicker to gather.
        let shard_log = match end - begin {
            0x400_0000.. => 12,
            len => ((len / 32).next_power_of_two().ilog2() as u8).clamp(6, 10),
        };
        Self { begin, end, directory, shard_log, percent }
    }

    pub fn allows(percent: u8, shard_log: u8) -> bool {
        (1..=100).contains(&percent) && SHARD_LOGS.contains(&shard_log)
    }

    pub fn shard_len(&self) -> usize {
        1 << self.shard_log
    }

    /// Shards are aligned in the file, as disk sectors are, so the first and last may be short.
    pub fn shards(&self) -> u64 {
        self.end.div_ceil(1 << self.shard_log) - (self.begin >> self.shard_log)
    }

    /// The bytes of data shard `index`; none for the shards that only fill up the last row.
    pub fn shard(&self, index: u64) -> Range<u64> {
        let start = ((self.begin >> self.shard_log) + index) << self.shard_log;
        start.clamp(self.begin, self.end)..(start + (1 << self.shard_log)).min(self.end)
    }

    /// Shard `i`, of data or of parity, is in stripe `i % stripes`, so a burst spreads over all.
    pub fn stripes(&self) -> u64 {
        self.shards().div_ceil(STRIPE_SHARDS)
    }

    /// Data shards in each stripe.
    pub fn data_rows(&self) -> u64 {
        self.shards().div_ceil(self.stripes())
    }

    /// Parity shards in each stripe.
    pub fn parity_rows(&self) -> u64 {
        ((self.data_rows() * u64::from(self.percent) + 50) / 100).max(MIN_PARITY_SHARDS)
    }

    /// One for each parity shard.
    pub fn sections(&self) -> u64 {
        self.stripes() * self.parity_rows()
    }

    fn group_len(&self) -> u64 {
        self.shards().div_ceil(self.sections())
    }

    /// The data shards whose checksums a section carries. Each has two carriers, far apart.
    pub fn checked_by(&self, section: u64) -> impl Iterator<Item = u64> + use<> {
        let len = self.group_len();
        let groups = [section, (section + self.sections() / 2) % self.sections()];
        groups.into_iter().flat_map(move |group| group * len..(group + 1) * len)
    }

    /// The start of a section's payload; the checksums and the shard follow.
    pub fn prefix(&self, section: u64) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_varint(self.begin);
        out.put_varint(self.end - self.begin);
        out.put_varint(self.end - self.directory);
        out.extend([self.shard_log, self.percent]);
        out.put_u32(section as u32);
        out
    }

    pub fn payload_len(&self) -> usize {
        self.prefix(0).len() + 8 * self.group_len() as usize + self.shard_len()
    }

    /// Where a section starts. The trailer follows the last.
    pub fn offset(&self, section: u64) -> u64 {
        self.end + section * (SectionHeader::LEN + self.payload_len()) as u64
    }

    /// The end of the segment's trailer.
    pub fn segment_end(&self) -> u64 {
        self.offset(self.sections()) + Trailer::LEN as u64
    }

    /// Reads the start of the payload of the parity section at `offset`.
    pub fn parse(cursor: &mut Cursor, offset: u64) -> Parsed<Self> {
        const PROBLEM: &str = "its description of the parity is impossible";
        let (begin, len, directory_len) = (cursor.varint()?, cursor.varint()?, cursor.varint()?);
        let (shard_log, percent, section) = (cursor.u8()?, cursor.u8()?, u64::from(cursor.u32()?));
        let end = begin.saturating_add(len);
        ensure(end <= offset.min(limits::POSITION) && (1..=len).contains(&directory_len), PROBLEM)?;
        ensure(Self::allows(percent, shard_log), PROBLEM)?;
        let plan = Self { begin, end, directory: end - directory_len, shard_log, percent };
        ensure(section < plan.sections() && plan.offset(section) == offset, PROBLEM)?;
        Ok(plan)
    }
}
