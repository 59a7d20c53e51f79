//! `zstd`: one RFC 8878 frame that states its content size, with the primer as its prefix.

use std::io;

use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, ResetDirective, Strategy};

use super::{Coder, Shared, primer};
use crate::format::wire::{Malformed, Parsed, ensure};

/// Decoders of RFC 8878 accept windows of up to 128 MiB by default.
const WINDOW_LOGS: (u32, u32) = (10, 27);

/// The effort that is tuned for machine-written text. Short matches there are mostly chance
/// agreements between digits, and taking one breaks up a long match. Passing them over makes
/// zstd's quickest strategy smaller than its usual level, at about half the time.
pub const LONG_MATCH_EFFORT: u8 = 2;
const LONG_MATCH_TUNING: [CParameter; 3] =
    [CParameter::Strategy(Strategy::ZSTD_fast), CParameter::MinMatch(7), CParameter::HashLog(17)];

#[derive(Default)]
pub struct Zstd {
    compressor: Option<CCtx<'static>>,
    decompressor: Option<DCtx<'static>>,
}

fn compress(
    context: &mut CCtx,
    input: &[u8],
    reach: usize,
    effort: u8,
    out: &mut Vec<u8>,
) -> zstd_safe::SafeResult {
    // The whole block is in memory on both sides, so matches may as well reach all of it.
    let window_log = reach.next_power_of_two().ilog2().clamp(WINDOW_LOGS.0, WINDOW_LOGS.1);
    context.set_parameter(CParameter::CompressionLevel(effort.into()))?;
    context.set_parameter(CParameter::WindowLog(window_log))?;
    if effort == LONG_MATCH_EFFORT {
        for parameter in LONG_MATCH_TUNING {
            context.set_parameter(parameter)?;
        }
    }
    out.reserve(zstd_safe::compress_bound(input.len()));
    context.compress2(out, input)
}

impl Coder for Zstd {
    fn encode(
        &mut self,
        input: &[u8],
        tables: Shared,
        effort: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let result = match primer(tables) {
            [] => {
                let context = self.compressor.get_or_insert_with(CCtx::create);
                (context.reset(ResetDirective::SessionAndParameters))
                    .and_then(|_| compress(context, input, input.len(), effort, out))
            }
            primer => {
                let mut context = CCtx::create();
                // Only its own checksum tells a bare stream that it was given another primer.
                (context.set_parameter(CParameter::ChecksumFlag(true)))
                    .and_then(|_| context.ref_prefix(primer))
                    .and_then(|_| {
                        compress(&mut context, input, primer.len() + input.len(), effort, out)
                    })
            }
        };
        result.map(|_| 0).map_err(|code| io::Error::other(zstd_safe::get_error_name(code)))
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        const INVALID: Malformed = Malformed("the zstd frame is invalid");
        let len = zstd_safe::get_frame_content_size(input).ok().flatten().ok_or(INVALID)?;
        if len > limit as u64 {
            return Err(Malformed::TOO_LONG);
        }
        // Each zstd block takes at least 4 bytes and gives at most 128 KiB.
        ensure(len >> 15 <= input.len() as u64, INVALID.0)?;
        ensure(zstd_safe::find_frame_compressed_size(input) == Ok(input.len()), INVALID.0)?;
        out.reserve(len as usize);
        let result = match primer(tables) {
            [] => self.decompressor.get_or_insert_with(DCtx::create).decompress(out, input),
            primer => {
                let mut context = DCtx::create();
                context.ref_prefix(primer).and_then(|_| context.decompress(out, input))
            }
        };
        result.map(drop).map_err(|_| INVALID)
    }
}
