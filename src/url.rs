//! Tells URLs from paths, and keeps their secrets out of messages.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::error::{Error, Result};
use crate::escape::Escaped;

pub const S3: &str = "s3://";

/// Whether a name is taken for an object, and not for a path on disk: it starts with `s3://`, `http://`
/// or `https://`, and the `remote` feature is on. `./` in front makes any name a path.
///
/// ```
/// assert!(!stz::is_url("./s3://logs/march.stz"));
/// ```
pub fn is_url(name: impl AsRef<Path>) -> bool {
    let name = name.as_ref();
    let is_s3 = name.as_os_str().as_bytes().starts_with(S3.as_bytes());
    cfg!(feature = "remote") && (is_s3 || after_web_scheme(name).is_some())
}

fn after_web_scheme(name: &Path) -> Option<&[u8]> {
    let name = name.as_os_str().as_bytes();
    name.strip_prefix(b"http://").or_else(|| name.strip_prefix(b"https://"))
}

/// The name as it may be shown. A web address loses its query, and all up to the end of a password.
pub fn shown(name: &Path) -> &Path {
    let Some(rest) = after_web_scheme(name) else { return name };
    let whole = name.as_os_str().as_bytes();
    let scheme = whole.len() - rest.len();
    let len_before = |stops: &[u8]| rest.iter().take_while(|byte| !stops.contains(byte)).count();
    let user = rest[..len_before(b"/?#")].iter().rposition(|&byte| byte == b'@');
    let start = user.map_or(0, |at| scheme + at + 1);
    Path::new(OsStr::from_bytes(&whole[start..scheme + len_before(b"?#")]))
}

/// The directory or prefix that holds `name`, never empty.
pub fn directory_of(name: &Path) -> &Path {
    if !is_url(name) {
        let parent = name.parent().filter(|parent| !parent.as_os_str().is_empty());
        return parent.unwrap_or(Path::new("."));
    }
    let bytes = name.as_os_str().as_bytes();
    let is_web = after_web_scheme(name).is_some();
    let path = bytes.iter().take_while(|byte| !(is_web && b"?#".contains(byte))).count();
    let end = bytes[..path].iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1);
    Path::new(OsStr::from_bytes(&bytes[..end]))
}

/// Refuses to change an archive in place unless it is a file.
pub fn ensure_file(name: &Path) -> Result<()> {
    if !is_url(name) {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "{}: an object cannot be changed in place; copy it to a file, change that and upload it, \
         or pack new files under another name",
        Escaped::path(name)
    )))
}

#[cfg(all(test, feature = "remote"))]
mod tests {
    use super::*;

    #[test]
    fn only_a_web_address_has_secrets() {
        for (name, safe, directory) in [
            ("logs/a?b.stz", "logs/a?b.stz", "logs"),
            ("s3://bucket/a?b/c@d.stz", "s3://bucket/a?b/c@d.stz", "s3://bucket/a?b/"),
            ("https://host/x/a.stz?key=a/b@c", "https://host/x/a.stz", "https://host/x/"),
            ("http://me:p@ss@host/a@b.stz#x", "host/a@b.stz", "http://me:p@ss@host/"),
        ] {
            assert_eq!(shown(Path::new(name)).as_os_str(), safe);
            assert_eq!(directory_of(Path::new(name)).as_os_str(), directory);
        }
    }
}
