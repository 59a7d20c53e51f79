//! Members to sections.

mod draft;
mod encode;
mod options;
mod placement;
mod queue;
mod recipes;
mod sink;
mod writer;

pub use draft::Draft;
pub use encode::{Done, Job, Numbered, describe, run as encode};
pub use options::WriteOptions;
pub use queue::Resume;
pub use sink::{Protection, Sink};
pub use writer::{ENTRIES_WEIGHT, Writer, load};
