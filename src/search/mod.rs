//! Finds lines in archives.

mod choice;
mod dating;
mod encoding;
mod gate;
mod grep;
mod lines;
mod needle;
mod scan;
mod stats;
mod syntax;
mod timeline;
mod window;

pub use choice::Choice;
pub use encoding::Encoding;
pub use grep::{Found, Grep, Line, Location, Notice, Outcome, Report};
pub use needle::{Needle, NeedleOptions};
pub use scan::{Portion, Row, Scan};
pub use stats::Stats;
pub use timeline::{Events, Failure, LogEvent, Timeline};
pub use window::Window;
