//! Globs over member paths.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::str::FromStr;

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use crate::error::{Error, Result};
use crate::format::path;

/// A glob that matches a path, any tail of it, or any directory above it.
///
/// `*`, `?`, `[a-z]` and `{a,b}` work as in a shell, except that `*` also crosses `/`. A pattern
/// that starts with `/` or `./` matches from the start of the path only.
///
/// ```
/// let pattern: stz::Pattern = "cache".parse()?;
/// assert!(pattern.matches(b"app/cache/a.tmp"));
/// assert!(!pattern.matches(b"app/cached.log"));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pattern(GlobSet);

impl Pattern {
    pub(crate) fn new(text: &str, anchored: bool) -> Result<Self> {
        let invalid = |error: globset::Error| {
            Error::Invalid(format!("bad pattern {text:?}: {}", error.kind()))
        };
        let glob = String::from_utf8_lossy(&path::normalize(text.as_bytes())).into_owned();
        if glob.is_empty() {
            return Err(Error::Invalid(format!("bad pattern {text:?}: it names nothing")));
        }
        let start = if anchored { "" } else { "**/" };
        let mut set = GlobSetBuilder::new();
        for end in ["", "/**"] {
            let whole = format!("{start}{glob}{end}");
            set.add(GlobBuilder::new(&whole).backslash_escape(true).build().map_err(invalid)?);
        }
        set.build().map(Self).map_err(invalid)
    }

    /// Whether the member with this path is meant.
    pub fn matches(&self, path: &[u8]) -> bool {
        self.0.is_match(OsStr::from_bytes(path))
    }
}

impl FromStr for Pattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::new(text, text.starts_with('/') || text.starts_with("./"))
    }
}
