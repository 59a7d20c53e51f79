//! Makes a copy of an archive in which all that parity can restore is restored.

use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use crate::error::Result;
use crate::format::parity::Plan;
use crate::parity::{Mended, Shards};
use crate::source::{self, Source};
use crate::write::write_parity;

/// Fills the empty file `copy`, and mends the segments with these plans. The caller checks it.
pub fn mend_with_parity(
    damaged: Box<dyn Source>,
    plans: &[Plan],
    scratch: &Path,
    mut copy: &File,
) -> Result<()> {
    let (mended, mut buffer) = (Mended::new(damaged, plans.iter().copied())?, Vec::new());
    for piece in source::pieces(0..mended.size()?, 1 << 20) {
        buffer.resize((piece.end - piece.start) as usize, 0);
        mended.read_into(piece.start, &mut buffer)?;
        copy.write_all(&buffer)?;
    }
    for &plan in plans {
        let mut out = BufWriter::new(copy);
        out.seek(SeekFrom::Start(plan.end))?;
        write_parity(Shards { source: copy, base: 0, plan }, Some(scratch), &mut out)?;
        out.flush()?;
    }
    copy.seek(SeekFrom::End(0))?;
    Ok(())
}
