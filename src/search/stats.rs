//! How much work a search took.

use std::ops::AddAssign;

use crate::read::Archive;

/// How much of some archives was decoded. Those of several archives add up with `+=`.
///
/// ```
/// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
/// let mut total = stz::search::Stats::default();
/// total += stz::search::Stats::of(&archive);
/// assert_eq!((total.archives, total.decoded), (1, 0));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The archives that were opened.
    pub archives: u64,
    /// The blocks that they have.
    pub blocks: u64,
    /// How many times a block was decoded.
    pub decoded: u64,
}

impl Stats {
    /// What has been done with this archive since it was opened.
    pub fn of(archive: &Archive) -> Self {
        let (blocks, decoded) = archive.block_counts();
        Self { archives: 1, blocks, decoded }
    }
}

impl AddAssign for Stats {
    fn add_assign(&mut self, other: Self) {
        self.archives += other.archives;
        self.blocks += other.blocks;
        self.decoded += other.decoded;
    }
}
