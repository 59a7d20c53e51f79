//! Sections to members, verification and salvage.
//!
//! | Place | Gives |
//! |---|---|
//! | `bytes/` | the bytes of a file or an object |
//! | `sections/` | where the sections are |
//! | `blocks/` | dictionaries, and decoded blocks |
//! | `entries/`, `content/` | the members, and what is in them |
//! | `archive`, `info`, `nameless`, `options`, `sequence`, `unfilter`, `verify/` | what programs call |
//! | `indexed/` | what the search index says |
//! | `signatures/` | who vouches for the archive |
//! | `history/` | which older versions hold something of their own |

mod archive;
mod blocks;
mod bytes;
mod content;
mod entries;
mod history;
mod indexed;
mod info;
mod nameless;
mod options;
mod sections;
mod sequence;
mod signatures;
mod unfilter;
mod verify;

pub use archive::Archive;
pub use blocks::dictionaries::TableInfo;
pub use content::{member::Member, text::Text};
pub use entries::{paths::Paths, sorted::in_stream_order};
pub use indexed::pieces::{Piece, Times};
pub use info::{CodecUse, Info};
pub use options::ReadOptions;
pub use sections::{lookahead::Lookahead, section::Section, survey::Survey};
pub use sequence::Sequence;
#[cfg(feature = "seal")]
pub use signatures::{advise, trust::Proof};
pub use verify::{Depth, Remedy, Report};
