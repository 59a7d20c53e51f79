//! The times in logs: finding a line's stamp, and summing up the stamps of a text.
//!
//! What is found here is stored in the index, so it is part of the format: spec/times.md. Nothing
//! here depends on the machine's zone or on any other line.

mod anchors;
mod calendar;
mod clock;
mod date;
#[cfg(feature = "search")]
mod dialect;
mod place;
mod recogniser;
mod stamp;
mod summary;
#[cfg(test)]
mod tests;

pub use summary::Summary;
#[cfg(feature = "search")]
pub use {
    calendar::DAY,
    dialect::{Dialect, SPARE, Written},
    recogniser::Recogniser,
};
