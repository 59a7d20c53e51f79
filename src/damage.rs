//! One bad place in an archive.

use std::fmt;

use crate::escape::Escaped;
use crate::format::frame::Kind;

/// One bad place in an archive. It displays as a sentence that says what is wrong there.
///
/// ```
/// # let path = "fixtures/v1/bad/block-checksum.stz";
/// let report = stz::ReadOptions::new().verify(path, stz::Depth::Full, |_| ())?;
/// let damage = &report.damage[0];
/// assert_eq!(damage.offset(), 14);
/// assert!(damage.members().eq([b"app.log"]));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    pub(crate) part: Part,
    pub(crate) offset: u64,
    pub(crate) problem: String,
    pub(crate) members: Vec<Vec<u8>>,
}

/// What stands at a bad place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Header,
    Section(Kind),
    Trailer,
    /// A member, where no one section is to blame.
    Content,
    /// Bytes that are none of these, or the lack of any.
    Other,
    /// What an append has written since the last trailer.
    Unfinished,
}

impl Damage {
    /// Where the damaged part starts in the archive.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The paths of the members that it is known to cost.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.members.iter().map(Vec::as_slice)
    }

    /// Whether this is the end of an archive, and looks like that of an append which was
    /// interrupted or is still running. Only [`Archive::damage`](crate::Archive::damage) tells.
    pub fn is_unfinished(&self) -> bool {
        self.part == Part::Unfinished
    }

    pub(crate) fn new(part: Part, offset: u64, problem: impl fmt::Display) -> Self {
        Self { part, offset, problem: problem.to_string(), members: Vec::new() }
    }

    pub(crate) fn costing(self, member: &[u8]) -> Self {
        Self { members: vec![member.to_vec()], ..self }
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part = match self.part {
            Part::Header => "header",
            Part::Section(kind) => kind.name(),
            Part::Trailer => "trailer",
            Part::Content => "content",
            Part::Other => "archive",
            Part::Unfinished => return f.write_str(&self.problem),
        };
        write!(f, "damaged {part} at offset {}: {}", self.offset, self.problem)?;
        match &self.members[..] {
            [] => Ok(()),
            [member] => write!(f, "; it costs {}", Escaped(member)),
            members => write!(f, "; it costs {} members", members.len()),
        }
    }
}
