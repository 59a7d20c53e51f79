//! Sections to members, verification and salvage.
//!
//! Each group builds on those before it.
//!
//! | Files | Give |
//! |---|---|
//! | `identify`, `section`, `layout` | where the sections are, by the directories |
//! | `window`, `survey` | the same by scanning |
//! | `search`, `tables`, `blocks`, `ahead` | dictionaries, and decoded blocks |
//! | `index`, `sorted`, `paths`, `member` | entries, and their content |
//! | `archive`, `info`, `nameless`, `sequence`, `options`, `verify` | what programs call |

mod ahead;
mod archive;
mod blocks;
mod identify;
mod index;
mod info;
mod layout;
mod member;
mod nameless;
mod options;
mod paths;
mod search;
mod section;
mod sequence;
mod sorted;
mod survey;
mod tables;
mod verify;
mod window;

pub use archive::Archive;
pub use info::{CodecUse, Info};
pub use member::Member;
pub use options::ReadOptions;
pub use paths::Paths;
pub use sequence::Sequence;
pub use sorted::in_stream_order;
pub use survey::Survey;
pub use tables::TableInfo;
pub use verify::{Depth, Remedy, Report};
pub use window::Window;
