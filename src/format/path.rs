//! Member paths: which ones are safe, and how they are taken apart.

use std::borrow::Borrow;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::limits;
use super::wire::{Parsed, ensure};
use crate::escape::Escaped;

/// A path that stays inside the directory it is joined to: not empty, relative, and with no `.`,
/// `..`, doubled slash or NUL.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MemberPath(Arc<[u8]>);

impl MemberPath {
    pub fn new(bytes: &[u8]) -> Parsed<Self> {
        ensure(!bytes.contains(&0), "a path holds a NUL")?;
        check(bytes, 0).map(|()| Self::checked(bytes))
    }

    /// For bytes that have passed [`check`].
    pub(super) fn checked(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }
}

/// Checks a path with no NUL, whose first `known` bytes are those of a valid one.
pub(super) fn check(path: &[u8], known: usize) -> Parsed<()> {
    ensure(path.len() <= limits::PATH, "a path is over the limit of 4096 bytes")?;
    // No bad name has more than two bytes, so one that starts earlier than this was checked before.
    let from = known.saturating_sub(3);
    let is_bad_at = |start: usize| {
        matches!(
            path[start..],
            [] | [b'/', ..] | [b'.'] | [b'.', b'/', ..] | [b'.', b'.'] | [b'.', b'.', b'/', ..]
        )
    };
    let is_bad = is_bad_at(0) || (from..path.len()).any(|i| path[i] == b'/' && is_bad_at(i + 1));
    ensure(!is_bad, "a path is unsafe: it is empty or absolute, or has a . or .. in it")
}

impl Deref for MemberPath {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl Borrow<[u8]> for MemberPath {
    fn borrow(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for MemberPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", Escaped(self))
    }
}

/// Makes any path relative and plain: `/var/log/`, `./var//log` and `../x/../var/log` all give
/// `var/log`. The result is empty for `.`, `..` and `/`.
pub fn normalize(path: &[u8]) -> Vec<u8> {
    let mut names = Vec::new();
    for name in path.split(|&byte| byte == b'/') {
        match name {
            b"" | b"." => {}
            b".." => drop(names.pop()),
            _ => names.push(name),
        }
    }
    names.join(&b'/')
}

/// The directory, which may be empty, and the last name.
pub fn split(path: &[u8]) -> (&[u8], &[u8]) {
    memchr::memrchr(b'/', path).map_or((&[], path), |slash| (&path[..slash], &path[slash + 1..]))
}

/// The directories above a path, nearest first.
pub fn ancestors(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    memchr::memrchr_iter(b'/', path).map(|slash| &path[..slash])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every string of up to seven of these bytes.
    fn all_paths() -> impl Iterator<Item = Vec<u8>> {
        (0..=7).flat_map(|len| {
            (0..3_usize.pow(len))
                .map(move |n| (0..len).map(|i| b"a./"[n / 3_usize.pow(i) % 3]).collect())
        })
    }

    #[test]
    fn a_path_is_safe_exactly_if_it_is_normal_however_much_of_it_is_known() {
        for path in all_paths() {
            let is_normal = !path.is_empty() && normalize(&path) == path;
            let begins_a_valid_one =
                |known: &usize| MemberPath::new(&[&path[..*known], b"a"].concat()).is_ok();
            for known in (0..=path.len()).filter(begins_a_valid_one) {
                assert_eq!(
                    check(&path, known).is_ok(),
                    is_normal,
                    "{} from {known}",
                    Escaped(&path)
                );
            }
        }
    }
}
