//! Finds the lines that match, in one archive or in many.
//!
//! | File | Job |
//! |---|---|
//! | `many.rs`, `budget.rs` | search archives side by side, and keep their order |
//! | `archive.rs`, `links.rs` | choose the members of one archive, and give its notices |
//! | `plan.rs` | asks the index which parts of a member to read |
//! | `member.rs` | reads those parts, and others where a line number or context needs them |
//! | `select.rs` | picks lines and their context from the text that is read |
//! | `found.rs` | what the caller is told |

mod archive;
mod budget;
mod found;
mod links;
mod many;
mod member;
mod plan;
mod select;

use std::ops::ControlFlow;

pub use found::{Found, Line, Notice, Outcome, Report};
pub use many::Location;

use super::{Choice, Encoding, Needle, Window};
use crate::error::Result;
use crate::read::Archive;

/// A search for lines, which reads only the blocks that the index cannot rule out.
///
/// Members are searched in order of path, as their text: compressed files are decompressed, and
/// UTF-16 with a byte-order mark becomes UTF-8.
///
/// ```
/// use std::ops::ControlFlow;
/// use stz::search::{Found, Grep, Needle};
/// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
///
/// let mut lines = Vec::new();
/// let outcome = Grep::new(Needle::new("^down")?).line_numbers(true).search(&archive, |found| {
///     if let Found::Line(line) = found {
///         lines.push((line.number, line.text.to_vec()));
///     }
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!((outcome.selected, lines), (1, vec![(Some(2), b"down".to_vec())]));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Grep {
    needle: Needle,
    invert: bool,
    report: Report,
    line_numbers: bool,
    before: usize,
    after: usize,
    max_count: u64,
    choice: Choice,
    window: Option<Window>,
    encoding: Option<Encoding>,
    raw: bool,
    all_versions: bool,
    notices: bool,
}

impl Grep {
    /// Selects the lines that match, in the newest version of every member.
    pub fn new(needle: Needle) -> Self {
        Self {
            needle,
            invert: false,
            report: Report::Lines,
            line_numbers: false,
            before: 0,
            after: 0,
            max_count: u64::MAX,
            choice: Choice::new(),
            window: None,
            encoding: None,
            raw: false,
            all_versions: false,
            notices: true,
        }
    }

    /// Selects the lines that do not match.
    pub fn invert(self, invert: bool) -> Self {
        Self { invert, ..self }
    }

    /// What the caller is told of: by default, lines.
    pub fn report(self, report: Report) -> Self {
        Self { report, ..self }
    }

    /// Gives each line its number.
    pub fn line_numbers(self, line_numbers: bool) -> Self {
        Self { line_numbers, ..self }
    }

    /// Also gives this many lines before and after each one that is selected.
    pub fn context(self, before: usize, after: usize) -> Self {
        Self { before, after, ..self }
    }

    /// Selects at most this many lines in each member.
    pub fn max_count(self, max_count: u64) -> Self {
        Self { max_count, ..self }
    }

    /// Searches only these members.
    pub fn choice(self, choice: Choice) -> Self {
        Self { choice, ..self }
    }

    /// Selects only lines of the events in this window. An event is a line with a timestamp and the
    /// lines after it that have none. Context may lie outside.
    pub fn window(self, window: Window) -> Self {
        Self { window: Some(window).filter(|window| !window.is_everything()), ..self }
    }

    /// Turns members with no byte-order mark from this encoding into UTF-8. The index knows nothing
    /// of that text, so every block is read.
    pub fn encoding(self, encoding: Option<Encoding>) -> Self {
        Self { encoding, ..self }
    }

    /// Searches the bytes of compressed members, and not their text.
    pub fn raw(self, raw: bool) -> Self {
        Self { raw, ..self }
    }

    /// Also searches the older versions that [`Archive::all_versions`] gives.
    pub fn all_versions(self, all_versions: bool) -> Self {
        Self { all_versions, ..self }
    }

    /// Whether to look for older versions and links that the search passes over, which takes a
    /// little time. The default is yes.
    pub fn notices(self, notices: bool) -> Self {
        Self { notices, ..self }
    }

    /// Tells `visit` what is found in an archive, until it breaks. Damage does not end the search:
    /// it comes as [`Found::Failure`].
    pub fn search(
        &self,
        archive: &Archive,
        mut visit: impl FnMut(Found<'_>) -> ControlFlow<()>,
    ) -> Result<Outcome> {
        let tally = archive::Tally::new(self, 1);
        let searched = archive::search(self, archive, &tally, &mut visit);
        match searched {
            Err(found::Halt::Failed(error)) => Err(error),
            Ok(()) | Err(found::Halt::Asked) => Ok(tally.into_outcome()),
        }
    }
}
