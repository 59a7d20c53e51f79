//! Makes a copy of an archive in which all that parity can restore is restored.

use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;

use crate::error::Result;
use crate::format::parity::Plan;
use crate::parity::{Diagnosis, Shards};
use crate::source::{self, Source, read_past_errors};
use crate::write::write_parity;

/// Fills the empty file `copy`, and mends the segments with these plans. The caller checks it.
pub fn mend_with_parity(damaged: &dyn Source, plans: &[Plan], mut copy: &File) -> Result<()> {
    let mut buffer = Vec::new();
    for piece in source::pieces(0..damaged.size()?, 1 << 20) {
        buffer.resize((piece.end - piece.start) as usize, 0);
        read_past_errors(damaged, piece.start, &mut buffer)?;
        copy.write_all(&buffer)?;
    }
    for &plan in plans {
        let shards = Shards { source: copy, base: 0, plan };
        Diagnosis::of(shards)?.mend(|offset, bytes| copy.write_all_at(bytes, offset))?;
        let mut out = BufWriter::new(copy);
        out.seek(SeekFrom::Start(plan.end))?;
        write_parity(shards, &mut out)?;
        out.flush()?;
    }
    copy.seek(SeekFrom::End(0))?;
    Ok(())
}
