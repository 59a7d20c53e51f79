//! A view of a damaged archive in which all that parity can restore is restored.

use std::collections::BTreeMap;
use std::io;

use super::mend::Diagnosis;
use super::shards::Shards;
use crate::format::parity::Plan;
use crate::source::{Source, read_past_errors};

pub struct Mended {
    source: Box<dyn Source>,
    /// The right bytes of each bad shard, by offset. They are no more than the parity.
    shards: BTreeMap<u64, Vec<u8>>,
}

impl Mended {
    pub fn new(source: Box<dyn Source>, plans: impl Iterator<Item = Plan>) -> io::Result<Self> {
        let mut shards = BTreeMap::new();
        for plan in plans {
            Diagnosis::of(Shards { source: &*source, base: 0, plan })?.mend(|offset, bytes| {
                shards.insert(offset, bytes.to_vec());
            })?;
        }
        Ok(Self { source, shards })
    }
}

impl Source for Mended {
    fn size(&self) -> io::Result<u64> {
        self.source.size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        read_past_errors(&*self.source, offset, buffer)?;
        let end = offset + buffer.len() as u64;
        for (&start, shard) in self.shards.range(..end).rev() {
            let (from, to) = (start.max(offset), end.min(start + shard.len() as u64));
            if to <= from {
                break;
            }
            buffer[(from - offset) as usize..(to - offset) as usize]
                .copy_from_slice(&shard[(from - start) as usize..(to - start) as usize]);
        }
        Ok(())
    }
}
