//! Names made safe to print.

use std::fmt::{self, Write};
use std::path::Path;

/// Shows a name on one line, and safely on a terminal: control characters, backslashes and bytes
/// that are not UTF-8 are escaped.
///
/// ```
/// assert_eq!(stz::Escaped(b"caf\xE9\n.log").to_string(), r"caf\xe9\n.log");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Escaped<'a>(pub &'a [u8]);

impl<'a> Escaped<'a> {
    /// The same for a path on disk or a URL. A web address is shown without its query and its password.
    pub fn path(path: &'a Path) -> Self {
        Self(crate::url::shown(path).as_os_str().as_encoded_bytes())
    }
}

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            for character in chunk.valid().chars() {
                if character.is_control() || character == '\\' {
                    write!(f, "{}", character.encode_utf8(&mut [0; 4]).as_bytes().escape_ascii())?;
                } else {
                    f.write_char(character)?;
                }
            }
            write!(f, "{}", chunk.invalid().escape_ascii())?;
        }
        Ok(())
    }
}
