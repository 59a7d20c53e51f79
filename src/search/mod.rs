//! Finds lines in archives.

mod choice;
mod encoding;
mod lines;
mod needle;
mod stats;
mod syntax;

pub use choice::Choice;
pub use encoding::Encoding;
pub use needle::{Needle, NeedleOptions};
pub use stats::Stats;
