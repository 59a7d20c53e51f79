//! Sections to members, verification and salvage.
//!
//! Each group builds on those before it.
//!
//! | Files | Give |
//! |---|---|
//! | `open`, `prefetch`, `unlocked` | the bytes of a file or an object: at all, ahead of time, and decrypted |
//! | `identify`, `section`, `layout` | where the sections are, by the directories |
//! | `window`, `survey` | the same by scanning |
//! | `search`, `tables`, `blocks`, `ahead` | dictionaries, and decoded blocks |
//! | `copies`, `index`, `sorted`, `paths` | entries |
//! | `stored`, `rebuilt`, `text`, `member` | their content |
//! | `archive`, `info`, `nameless`, `sequence`, `options`, `verify`, `unfilter` | what programs call |
//! | `catalog`, `pieces`, `reindex` | what the search index says, and what it lacks |
//! | `signatures`, `trust` | who vouches for it |
//! | `starts`, `history` | which older versions hold something of their own |

mod ahead;
mod archive;
mod blocks;
mod catalog;
mod copies;
mod history;
mod identify;
mod index;
mod info;
mod layout;
mod member;
mod nameless;
mod open;
mod options;
mod paths;
mod pieces;
mod prefetch;
mod rebuilt;
mod reindex;
mod search;
mod section;
mod sequence;
mod signatures;
mod sorted;
mod starts;
mod stored;
mod survey;
mod tables;
mod text;
#[cfg(feature = "seal")]
mod trust;
mod unfilter;
mod unlocked;
mod verify;
mod window;

pub use archive::Archive;
pub use info::{CodecUse, Info};
pub use member::Member;
pub use options::ReadOptions;
pub use paths::Paths;
pub use pieces::{Piece, Times};
pub use section::Section;
pub use sequence::Sequence;
pub use sorted::in_stream_order;

#[cfg(feature = "seal")]
pub use {signatures::advise, trust::Proof};

pub use survey::Survey;
pub use tables::TableInfo;
pub use text::Text;
pub use verify::{Depth, Remedy, Report};
pub use window::Window;
