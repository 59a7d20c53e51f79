//! Writes out an archive with all that parity can restore restored.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::{Mended, Shards, write_parity};
use crate::format::parity::Plan;
use crate::source::{self, Source};

/// Mends the segments with these plans, which are in order. The caller checks the result.
pub fn restore(
    damaged: Arc<dyn Source>,
    plans: &[Plan],
    scratch: Option<&Path>,
    out: &mut impl Write,
) -> io::Result<()> {
    let (mended, mut done) = (Mended::new(Box::new(damaged), plans.iter().copied())?, 0);
    for &plan in plans {
        copy(&mended, done..plan.end, out)?;
        write_parity(Shards { source: &mended, base: 0, plan }, scratch, out)?;
        done = plan.segment_end();
    }
    copy(&mended, done..mended.size()?.max(done), out)
}

fn copy(source: &dyn Source, range: Range<u64>, out: &mut impl Write) -> io::Result<()> {
    source::for_each_piece(source, range, |piece| out.write_all(piece))
}
