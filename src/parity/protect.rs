//! Computes a segment's parity sections.

use std::io::{self, Write};
use std::path::Path;

use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{HighRateEncoder, RateEncoder};

use super::shards::Shards;

use crate::format::frame::{Kind, SectionHeader, Trailer};
use crate::format::wire::Put;
use crate::scratch::Scratch;

/// Writes all that follows a protected segment's directory: the parity sections and the trailer.
pub fn write_parity(
    shards: Shards,
    scratch: Option<&Path>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut offset = shards.plan.end;
    protect(shards, scratch, |payload| {
        out.write_all(&SectionHeader::of(Kind::PARITY, &[payload]).to_bytes(offset))?;
        offset += (SectionHeader::LEN + payload.len()) as u64;
        out.write_all(payload)
    })?;
    out.write_all(&Trailer { directory: shards.plan.directory }.to_bytes(offset))
}

/// Hands `emit` the payload of each parity section, in order. `near` is where it may keep a
/// temporary file.
fn protect(
    shards: Shards,
    near: Option<&Path>,
    mut emit: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let plan = shards.plan;
    let (stripes, shard_len) = (plan.stripes(), plan.shard_len());
    let mut buffer = Vec::new();

    // Parity is computed by stripe but written by row, so it waits in a file.
    let waiting = Scratch::new(near)?;
    let (data_rows, parity_rows) = (plan.data_rows() as usize, plan.parity_rows() as usize);
    let mut encoder =
        HighRateEncoder::new(data_rows, parity_rows, shard_len, DefaultEngine::new(), None)
            .map_err(io::Error::other)?;
    for stripe in 0..stripes {
        for row in 0..plan.data_rows() {
            let shard = shards.read(row * stripes + stripe, &mut buffer)?;
            encoder.add_original_shard(shard).map_err(io::Error::other)?;
        }
        let parity = encoder.encode().map_err(io::Error::other)?;
        for (row, shard) in (0..).zip(parity.recovery_iter()) {
            let section = row * stripes + stripe;
            waiting.write_at(shard, section * shard_len as u64, 0)?;
        }
    }

    for section in 0..plan.sections() {
        let mut payload = plan.prefix(section);
        for index in plan.checked_by(section) {
            payload.put_u32(shards.checksum(index, &mut buffer)?);
        }
        buffer.resize(shard_len, 0);
        waiting.read_at(&mut buffer, section * shard_len as u64, 0)?;
        payload.extend(&buffer);
        emit(&payload)?;
    }
    Ok(())
}
