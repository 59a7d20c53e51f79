//! Every codec, with its permanent ID.

use std::fmt;
use std::ops::RangeInclusive;

use super::{Coder, classic, columns, deflate, predict, store, zstd};

/// One way of turning bytes into other bytes and back.
pub struct Codec {
    pub(super) id: u8,
    pub(super) name: &'static str,
    pub(super) summary: &'static str,
    /// The efforts that its encoder accepts, and the usual one. Decoders never need to know.
    pub(super) efforts: (RangeInclusive<u8>, u8),
    pub(super) uses: Uses,
    pub(super) coder: fn() -> Box<dyn Coder>,
}

/// The part of a dictionary that a codec reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Uses {
    Nothing,
    Words,
    ByteCodes,
    Primer,
}

impl Codec {
    /// A codec with one effort and no use for a dictionary.
    pub(super) const fn new<C: Coder + Default + 'static>(
        id: u8,
        name: &'static str,
        summary: &'static str,
    ) -> Self {
        Self {
            id,
            name,
            summary,
            efforts: (0..=0, 0),
            uses: Uses::Nothing,
            coder: || Box::<C>::default(),
        }
    }

    pub(super) const fn using(self, uses: Uses) -> Self {
        Self { uses, ..self }
    }

    pub(super) const fn with_efforts(self, range: RangeInclusive<u8>, usual: u8) -> Self {
        Self { efforts: (range, usual), ..self }
    }
}

pub(super) const STORE: Codec = Codec::new::<store::Store>(0, "store", "the bytes as they are");
pub(super) const DEFLATE: Codec =
    Codec::new::<deflate::Deflate>(1, "deflate", "the codec of gzip and zip")
        .with_efforts(1..=9, 6);
pub(super) const ZSTD: Codec =
    Codec::new::<zstd::Zstd>(2, "zstd", "Zstandard: quick, and good on any data")
        .with_efforts(1..=22, 3)
        .using(Uses::Primer);

impl Codec {
    /// Every codec that this version knows, in order of ID.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        [&[STORE, DEFLATE, ZSTD], columns::CODECS, predict::CODECS, classic::CODECS]
            .into_iter()
            .flatten()
    }

    pub(crate) fn by_id(id: u8) -> Option<&'static Self> {
        Self::all().find(|codec| codec.id == id)
    }

    /// The number that stands for it in archives.
    pub fn id(&self) -> u8 {
        self.id
    }

    /// Its name in a [`Chain`](super::Chain).
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it does, in a line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }
}

impl fmt::Debug for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
