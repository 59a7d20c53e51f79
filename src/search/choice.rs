//! Which members are searched.

use crate::error::Result;
use crate::glob::Pattern;

/// Chooses members by their paths. With no rule, it takes them all.
///
/// ```
/// let choice = stz::search::Choice::new().glob("app")?.exclude("*.gz")?;
/// assert!(choice.wants(b"var/app/error.log"));
/// assert!(!choice.wants(b"var/app/error.log.2.gz"));
/// assert!(!choice.wants(b"var/web/error.log"));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Choice {
    globs: Vec<Rule>,
    /// Those of `include` and `exclude`, in the order given.
    names: Vec<Rule>,
}

#[derive(Clone, Debug)]
struct Rule {
    text: String,
    pattern: Pattern,
    /// As against left out.
    is_wanted: bool,
}

impl Choice {
    /// Takes every member.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes only the members that this or another [`Pattern`] matches. With a leading `!`, it
    /// leaves out those that match, whatever the others say.
    pub fn glob(mut self, glob: &str) -> Result<Self> {
        let pattern = glob.strip_prefix('!').unwrap_or(glob).parse()?;
        self.globs.push(Rule { text: glob.into(), pattern, is_wanted: !glob.starts_with('!') });
        Ok(self)
    }

    /// Takes the members whose path, or a tail of it, matches, as `grep --include` does. Of this
    /// and [`exclude`](Self::exclude), the last that matches decides. A member that none matches is
    /// taken unless the first was an `include`.
    pub fn include(self, glob: &str) -> Result<Self> {
        self.name(glob, true)
    }

    /// Leaves out the members whose path, or a tail of it, matches, as `grep --exclude` does.
    pub fn exclude(self, glob: &str) -> Result<Self> {
        self.name(glob, false)
    }

    fn name(mut self, glob: &str, is_wanted: bool) -> Result<Self> {
        self.names.push(Rule { text: glob.into(), pattern: Pattern::of_file(glob)?, is_wanted });
        Ok(self)
    }

    /// Whether the member with this path is taken.
    pub fn wants(&self, path: &[u8]) -> bool {
        let with = |wanted| self.globs.iter().filter(move |rule| rule.is_wanted == wanted);
        let hits = |rule: &Rule| rule.pattern.matches(path);
        let by_name = match self.names.iter().rfind(|rule| hits(rule)) {
            Some(last) => last.is_wanted,
            None => self.names.first().is_none_or(|first| !first.is_wanted),
        };
        by_name && (with(true).next().is_none() || with(true).any(hits)) && !with(false).any(hits)
    }

    /// Whether it has no rule.
    pub fn is_everything(&self) -> bool {
        self.globs.is_empty() && self.names.is_empty()
    }

    /// The [globs](Self::glob) that ask for members and match none of these paths. Each is likely
    /// to be a slip.
    pub fn idle_globs<'a>(&self, paths: impl Iterator<Item = &'a [u8]> + Clone) -> Vec<&str> {
        let is_idle = |rule: &&Rule| !paths.clone().any(|path| rule.pattern.matches(path));
        let asking = self.globs.iter().filter(|rule| rule.is_wanted);
        asking.filter(is_idle).map(|rule| rule.text.as_str()).collect()
    }
}
