//! Runs chains on one thread, keeping each codec's buffers between blocks.

use std::collections::HashMap;
use std::{io, mem};

use super::{Chain, Codec, Coder, Shared};
use crate::format::limits;
use crate::format::wire::{Parsed, ensure};

/// What a chain made of some bytes.
#[derive(Debug)]
pub struct Encoded {
    pub chain: Chain,
    /// The length that went into each codec; the first is that of the original.
    pub lengths: Vec<usize>,
    /// How much of `bytes` is code tables and word lists.
    pub table_bytes: usize,
    pub bytes: Vec<u8>,
    /// A codec failed its self-check, and `chain` stands in for it.
    pub fell_back: bool,
}

impl Encoded {
    /// What a single codec made of `len` bytes.
    pub(super) fn new(chain: Chain, len: usize, bytes: Vec<u8>) -> Self {
        Self { chain, lengths: vec![len], table_bytes: 0, bytes, fell_back: false }
    }
}

/// The coders of one thread.
#[derive(Default)]
pub struct Engine {
    coders: HashMap<u8, Box<dyn Coder>>,
    spare: Vec<u8>,
}

impl Engine {
    fn coder<'a>(coders: &'a mut HashMap<u8, Box<dyn Coder>>, codec: &Codec) -> &'a mut dyn Coder {
        coders.entry(codec.id).or_insert_with(codec.coder).as_mut()
    }

    pub fn encode(&mut self, chain: &Chain, input: &[u8], tables: Shared) -> io::Result<Encoded> {
        let (mut bytes, mut lengths, mut table_bytes) = (Vec::new(), Vec::new(), 0);
        for (i, step) in chain.0.iter().enumerate() {
            let previous = mem::take(&mut bytes);
            let source = if i == 0 { input } else { &previous };
            lengths.push(source.len());
            let coder = Self::coder(&mut self.coders, step.codec);
            // A later codec shrinks or grows the earlier ones' tables along with the rest.
            let own = coder.encode(source, tables, step.effort, &mut bytes)?;
            table_bytes = own + scale(table_bytes, bytes.len() - own, source.len());
            if bytes.len() > limits::STAGE {
                return Err(io::Error::other(format!(
                    "{chain} grows a block past 1 GiB; use smaller blocks"
                )));
            }
        }
        Ok(Encoded { chain: chain.clone(), lengths, table_bytes, bytes, fell_back: false })
    }

    /// Replaces the contents of `out`. `lengths` are as in [`Encoded`]; a bare stream has none.
    pub fn decode(
        &mut self,
        chain: &Chain,
        input: &[u8],
        lengths: Option<&[usize]>,
        tables: Shared,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        for (i, step) in chain.0.iter().enumerate().rev() {
            let source = if i + 1 == chain.0.len() {
                input
            } else {
                mem::swap(out, &mut self.spare);
                &self.spare
            };
            let declared = lengths.and_then(|lengths| lengths.get(i).copied());
            let limit = declared.unwrap_or(if i == 0 { limits::BLOCK } else { limits::STAGE });
            out.clear();
            Self::coder(&mut self.coders, step.codec).decode(source, tables, limit, out)?;
            ensure(
                declared.is_none_or(|len| len == out.len()),
                "the data decodes to the wrong length",
            )?;
        }
        Ok(())
    }

    /// Whether `encoded` decodes to `original`.
    pub fn round_trips(&mut self, encoded: &Encoded, original: &[u8], tables: Shared) -> bool {
        let Encoded { chain, bytes, lengths, .. } = encoded;
        if let [step] = &chain.0[..] {
            let coder = Self::coder(&mut self.coders, step.codec);
            return lengths[..] == [original.len()]
                && coder.decodes_to(bytes, tables, original, &mut self.spare);
        }
        let mut decoded = mem::take(&mut self.spare);
        let result = self.decode(chain, bytes, Some(lengths), tables, &mut decoded);
        let same = result.is_ok() && decoded == original;
        self.spare = decoded;
        same
    }
}

fn scale(value: usize, numerator: usize, denominator: usize) -> usize {
    (value as u64 * numerator as u64 / denominator.max(1) as u64) as usize
}
