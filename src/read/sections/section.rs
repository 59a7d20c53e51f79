//! The place of one section, and the reading of it.

use super::identify::BAD_CHECKSUM;
use crate::damage::{Damage, Part};
use crate::error::Result;
use crate::format::directory::{self, Record};
use crate::format::frame::{Kind, SectionHeader};
use crate::format::wire::Parsed;
use crate::source::{self, Source, read_past_errors};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Section {
    pub offset: u64,
    pub kind: Kind,
    /// Of the payload.
    pub len: u32,
}

impl Section {
    pub fn span(self) -> u64 {
        SectionHeader::LEN as u64 + u64::from(self.len)
    }

    pub fn end(self) -> u64 {
        self.offset + self.span()
    }

    pub fn damage(self, problem: impl std::fmt::Display) -> Damage {
        Damage::new(Part::Section(self.kind), self.offset, problem)
    }

    /// Blames it for what does not parse or decode.
    pub fn parsed<T>(self, result: Parsed<T>) -> Result<T> {
        result.map_err(|problem| self.damage(problem).into())
    }

    /// The payload, checked: from `memory` if the source is there, or else read into `buffer`.
    pub fn payload<'a>(
        self,
        source: &dyn Source,
        memory: Option<&'a [u8]>,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        let bytes = match memory {
            Some(memory) => source::part(memory, self.offset, self.span() as usize)?,
            None => {
                buffer.resize(self.span() as usize, 0);
                read_past_errors(source, self.offset, buffer)?;
                buffer
            }
        };
        let payload = &bytes[SectionHeader::LEN..];
        if SectionHeader::parse(bytes, self.offset)
            != Some(SectionHeader::of(self.kind, &[payload]))
        {
            return Err(self.damage(BAD_CHECKSUM).into());
        }
        Ok(payload)
    }

    /// The records of a directory, with their offsets.
    pub fn records(self, source: &dyn Source) -> Result<Vec<(u64, Record)>> {
        let mut buffer = Vec::new();
        let payload = self.payload(source, None, &mut buffer)?;
        self.parsed(directory::parse(payload, self.offset))
    }
}
