//! Globs over member paths.

use std::path::Path;
use std::str::{Chars, FromStr};

use regex_automata::meta::Regex;

use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::format::path;

/// The characters that have a meaning in a glob.
const SPECIAL: [char; 6] = ['*', '?', '[', '{', '}', '\\'];
const ASCII_CLASSES: [&str; 8] =
    ["blank", "cntrl", "digit", "graph", "print", "punct", "space", "xdigit"];

/// A glob that matches a path, any tail of it, or any directory above it.
///
/// `*`, `?`, `[a-z]` and `{a,b}` work as in a shell, except that `*` also crosses `/`. A pattern
/// that starts with `/` or `./` matches from the start of the path only. Paths are taken as UTF-8,
/// and each byte that is not counts as one character.
///
/// ```
/// let pattern: stz::Pattern = "cache".parse()?;
/// assert!(pattern.matches(b"app/cache/a.tmp"));
/// assert!(!pattern.matches(b"app/cached.log"));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pattern {
    text: String,
    regex: Regex,
}

impl Pattern {
    pub(crate) fn new(text: &str, anchored: bool) -> Result<Self> {
        Self::ending(text, anchored, "(?:/|$)")
    }

    /// One that matches a path or any tail of it, but not a directory above it.
    #[cfg(feature = "search")]
    pub(crate) fn of_file(text: &str) -> Result<Self> {
        Self::ending(text, text.starts_with('/') || text.starts_with("./"), "$")
    }

    fn ending(text: &str, anchored: bool, end: &str) -> Result<Self> {
        let glob = String::from_utf8_lossy(&path::normalize(text.as_bytes())).into_owned();
        let start = if anchored { "^" } else { "(?:^|/)" };
        let regex = translate(&glob).and_then(|body| {
            Regex::new(&format!("(?s){start}{body}{end}")).map_err(|_| "it is too large")
        });
        match regex {
            Ok(regex) => Ok(Self { text: text.into(), regex }),
            Err(problem) => Err(Error::Invalid(format!(
                "bad pattern \"{}\": {problem}",
                Escaped(text.as_bytes())
            ))),
        }
    }

    /// Whether the member with this path is meant.
    pub fn matches(&self, path: &[u8]) -> bool {
        if str::from_utf8(path).is_ok() {
            return self.regex.is_match(path);
        }
        let characters = path.utf8_chunks().flat_map(|chunk| {
            chunk.valid().chars().chain(chunk.invalid().iter().map(|_| char::REPLACEMENT_CHARACTER))
        });
        self.regex.is_match(&characters.collect::<String>())
    }

    /// For a pattern that starts with `/`: itself, and the same with the links in its leading
    /// directories resolved. Both are for absolute paths on disk, less their first `/`.
    pub(crate) fn on_disk(&self) -> Vec<Self> {
        if !self.text.starts_with('/') {
            return Vec::new();
        }
        let text = self.text.trim_end_matches('/');
        let plain = &text[..text.find(SPECIAL).unwrap_or(text.len())];
        let (directory, rest) = text.split_at(plain.rfind('/').unwrap_or(0));
        let resolved = Path::new(directory).canonicalize().ok();
        let resolved = resolved.and_then(|directory| {
            let escape = |c| SPECIAL.contains(&c).then_some('\\').into_iter().chain([c]);
            let directory: String = directory.to_str()?.chars().flat_map(escape).collect();
            Self::new(&(directory + rest), true).ok()
        });
        [self.clone()].into_iter().chain(resolved).collect()
    }
}

impl FromStr for Pattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::new(text, text.starts_with('/') || text.starts_with("./"))
    }
}

/// The regular expression for a glob, or what is wrong with it.
fn translate(glob: &str) -> Result<String, &'static str> {
    if glob.is_empty() {
        return Err("it names nothing");
    }
    let (mut rest, mut out, mut depth, mut last) = (glob.chars(), String::new(), 0_usize, '/');
    while let Some(character) = rest.next() {
        let starts_name =
            std::mem::replace(&mut last, character) == '/' || out.ends_with(['|', ':']);
        match character {
            // `**/` stands for any directories, or for none.
            '*' if starts_name && rest.as_str().starts_with("*/") => {
                last = rest.nth(1).unwrap_or('/');
                out.push_str("(?:.*/)?");
            }
            '*' => out.push_str(".*"),
            '?' => out.push('.'),
            '[' => out.push_str(&bracket(&mut rest)?),
            '{' => {
                depth += 1;
                out.push_str("(?:");
            }
            ',' if depth > 0 => out.push('|'),
            '}' => {
                depth = depth.checked_sub(1).ok_or("a } has no {")?;
                out.push(')');
            }
            '\\' => out.push_str(&literal(rest.next().ok_or("it ends in a \\")?)),
            _ => out.push_str(&literal(character)),
        }
    }
    if depth == 0 { Ok(out) } else { Err("a { has no }") }
}

/// Takes what follows a `[`, up to its `]`.
fn bracket(rest: &mut Chars) -> Result<String, &'static str> {
    let is_negated = rest.as_str().starts_with(['!', '^']) && rest.next().is_some();
    let mut set = String::new();
    loop {
        let text = rest.as_str();
        if let Some((name, after)) = text.strip_prefix("[:").and_then(|text| text.split_once(":]"))
        {
            set.push_str(&class(name).ok_or("it names an unknown class of characters")?);
            *rest = after.chars();
            continue;
        }
        let first = rest.next().ok_or("a [ has no ]")?;
        if first == ']' && !set.is_empty() {
            return Ok(format!("[{}{set}]", if is_negated { "^" } else { "" }));
        }
        set.push_str(&literal(first));
        let mut ahead = rest.clone();
        if let (Some('-'), Some(last)) = (ahead.next(), ahead.next().filter(|&last| last != ']')) {
            if last < first {
                return Err("a range runs backwards");
            }
            set.push_str(&format!("-{}", literal(last)));
            *rest = ahead;
        }
    }
}

/// Letters are those of every script.
fn class(name: &str) -> Option<String> {
    Some(match name {
        "alpha" => r"\p{Alphabetic}".into(),
        "alnum" => r"\p{Alphabetic}0-9".into(),
        "lower" => r"\p{Lowercase}".into(),
        "upper" => r"\p{Uppercase}".into(),
        _ => ASCII_CLASSES.contains(&name).then(|| format!("[:{name}:]"))?,
    })
}

fn literal(character: char) -> String {
    format!("\\x{{{:X}}}", u32::from(character))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(glob: &str, path: &[u8]) -> bool {
        glob.parse::<Pattern>().unwrap().matches(path)
    }

    #[test]
    fn wildcards_and_brackets_take_one_character() {
        for glob in ["caf?.log", "caf[éè].log", "caf[à-ü].log", "caf[!a].log", "caf[[:alpha:]].log"]
        {
            assert!(matches(glob, "l/café.log".as_bytes()), "{glob}");
        }
        for glob in ["caf??.log", "caf[!é].log", "caf[ü]*", "caf[[:digit:]].log"] {
            assert!(!matches(glob, "l/café.log".as_bytes()), "{glob}");
        }
        assert!(matches("caf?.log", b"caf\xE9.log") && matches("a??b", b"a\xE2\x82b"));
        assert!(matches("a*b", b"a\n\xFFb"));
    }

    #[test]
    fn the_rest_works_as_in_a_shell() {
        for (glob, path) in [
            ("/a/**/b", "a/b"),
            ("/a/**/b", "a/x/y/b"),
            ("/**/b", "b"),
            ("/a*b", "a/x/b/c"),
            ("a.log{,.1}", "a.log"),
            ("{a,b{c,d}}.x", "bd.x"),
            ("[]-]", "-"),
            ("[]]", "]"),
            (r"a\*,", "a*,"),
            ("a.(b)+", "a.(b)+"),
        ] {
            assert!(matches(glob, path.as_bytes()), "{glob}");
        }
        for (glob, path) in
            [("/b", "a/b"), ("b", "ab"), ("a/**", "a"), (r"a\*", "ab"), ("a.b", "axb")]
        {
            assert!(!matches(glob, path.as_bytes()), "{glob}");
        }
        for glob in ["", ".", "[a", "{a", "a}", "[z-a]", "a\\", "[[:digits:]]"] {
            assert!(glob.parse::<Pattern>().is_err(), "{glob}");
        }
    }
}
