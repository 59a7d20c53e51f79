//! Sections to members, verification and salvage.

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
mod sequence;
mod survey;
mod tables;
mod verify;

pub use archive::Archive;
pub use index::{find_clash, in_stream_order};
pub use info::{CodecUse, Info};
pub use layout::{Layout, Section};
pub use member::Member;
pub use options::ReadOptions;
pub(crate) use options::directory_of;
pub use sequence::Sequence;
pub use survey::Survey;
pub use tables::TableInfo;
pub use verify::{Remedy, Report};
