//! Every codec, with its permanent ID.

use std::fmt;
use std::ops::RangeInclusive;

use super::classic::{
    arithmetic, baudot, bwt, front, huffman, huffman_word, lzw, mtf, numeric, pack, rle, star,
};
use super::{Coder, columns, deflate, mixed, predict, records, repeats, store, zstd};

/// One way of turning bytes into other bytes and back.
///
/// ```
/// let columns = stz::Codec::all().find(|codec| codec.name() == "columns");
/// assert_eq!(columns.map(stz::Codec::id), Some(3));
/// ```
pub struct Codec {
    pub(super) id: u8,
    pub(super) name: &'static str,
    pub(super) summary: &'static str,
    /// The efforts that its encoder accepts, and the usual one. Decoders never need to know.
    pub(super) efforts: (RangeInclusive<u8>, u8),
    pub(super) uses: Uses,
    pub(super) appetite: Appetite,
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

/// How much memory a codec works in, for the length of a block.
#[derive(Clone, Copy)]
pub(super) enum Appetite {
    Small,
    Medium,
    Large,
}

impl Codec {
    /// A codec with one effort and no use for a dictionary.
    const fn new<C: Coder + Default + 'static>(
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
            appetite: Appetite::Medium,
            coder: || Box::<C>::default(),
        }
    }

    const fn using(self, uses: Uses) -> Self {
        Self { uses, ..self }
    }

    const fn with_appetite(self, appetite: Appetite) -> Self {
        Self { appetite, ..self }
    }

    const fn with_efforts(self, range: RangeInclusive<u8>, usual: u8) -> Self {
        Self { efforts: (range, usual), ..self }
    }
}

pub(super) const STORE: Codec =
    Codec::new::<store::Store>(0, "store", "the bytes as they are").with_appetite(Appetite::Small);
const DEFLATE: Codec = Codec::new::<deflate::Deflate>(1, "deflate", "the codec of gzip and zip")
    .with_efforts(1..=9, 6)
    .with_appetite(Appetite::Small);
pub(super) const ZSTD: Codec =
    Codec::new::<zstd::Zstd>(2, "zstd", "Zstandard: quick, and good on any data")
        .with_efforts(1..=22, 3)
        .with_appetite(Appetite::Small)
        .using(Uses::Primer);

pub(super) const FIRST_COLUMNS: Codec = Codec::new::<columns::Columns<1>>(
    3,
    "columns",
    "templates and columns of values: for logs and reports",
)
.using(Uses::Primer);
pub(super) const COLUMNS: Codec = Codec::new::<columns::Columns<2>>(
    40,
    "columns2",
    "columns, with a model of the text and of floats: the default",
)
.using(Uses::Primer);
pub(super) const FIRST_PREDICT: Codec =
    Codec::new::<predict::Predict<1>>(4, "predict", "the first edition of predict2")
        .with_appetite(Appetite::Large)
        .using(Uses::Primer);
pub(super) const PREDICT: Codec = Codec::new::<predict::Predict<2>>(
    5,
    "predict2",
    "the smallest for logs and reports, and slow both ways",
)
.with_appetite(Appetite::Large)
.using(Uses::Primer);
pub(super) const REPEATS: Codec =
    Codec::new::<repeats::Repeats>(6, "repeats", "copies that follow habits: for binary logs");
pub(super) const RECORDS: Codec = Codec::new::<records::Records>(
    7,
    "records",
    "each record from one like it: for binary logs, and slow both ways",
)
.with_appetite(Appetite::Large);
pub(super) const MIXED: Codec = Codec::new::<mixed::Mixed<false>>(
    8,
    "mixed",
    "text, UTF-16 and binary data in one block, each with its codec",
)
.using(Uses::Primer);
pub(super) const MIXED_BEST: Codec =
    Codec::new::<mixed::Mixed<true>>(9, "mixed-best", "the same, with the codecs of --best")
        .with_appetite(Appetite::Large)
        .using(Uses::Primer);
pub(super) const HUFFMAN_WORD: Codec = Codec::new::<huffman_word::HuffmanWord>(
    19,
    "huffman-word",
    "optimal prefix codes over words and the gaps between them",
)
.using(Uses::Words);

static CODECS: [Codec; 25] = [
    STORE,
    DEFLATE,
    ZSTD,
    FIRST_COLUMNS,
    FIRST_PREDICT,
    PREDICT,
    REPEATS,
    RECORDS,
    MIXED,
    MIXED_BEST,
    Codec::new::<star::StarA>(16, "star-a", "words become patterns of stars, such as **d")
        .using(Uses::Words),
    Codec::new::<star::StarB>(17, "star-b", "words become a star and their rank, such as *12")
        .using(Uses::Words),
    Codec::new::<huffman::Huffman>(18, "huffman", "an optimal prefix code over bytes")
        .using(Uses::ByteCodes),
    HUFFMAN_WORD,
    Codec::new::<arithmetic::Arithmetic>(20, "arithmetic", "an adaptive range coder over bytes"),
    Codec::new::<lzw::Lzw>(21, "lzw", "phrases from a table built on the way, as in compress(1)"),
    Codec::new::<pack::Pack<5>>(22, "pack5", "five bits for each small letter or space"),
    Codec::new::<pack::Pack<6>>(23, "pack6", "six bits for each letter, digit or space"),
    Codec::new::<baudot::Baudot>(24, "baudot", "three small letters or marks in two bytes"),
    Codec::new::<numeric::Numeric>(25, "numeric", "numbers and dates in binary"),
    Codec::new::<front::Front>(26, "front", "each line as its difference from the one before"),
    Codec::new::<bwt::Bwt>(27, "bwt", "Burrows-Wheeler: groups bytes by what follows them")
        .with_appetite(Appetite::Large),
    Codec::new::<mtf::Mtf>(28, "mtf", "move-to-front: recent bytes become small numbers"),
    Codec::new::<rle::Rle>(29, "rle", "runs of one byte become a count"),
    COLUMNS,
];

impl Codec {
    /// Every codec that this version knows, in order of ID.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        CODECS.iter()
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
