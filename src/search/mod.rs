//! Finds lines in archives.

mod choice;
mod encoding;
mod grep;
mod lines;
mod needle;
mod stats;
mod syntax;

pub use choice::Choice;
pub use encoding::Encoding;
pub use grep::{Found, Grep, Line, Location, Notice, Outcome, Report};
pub use needle::{Needle, NeedleOptions};
pub use stats::Stats;
