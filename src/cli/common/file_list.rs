//! The lists of paths that `--files-from` reads.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use stz::Escaped;

use super::input::is_stdio;

/// With `null`, paths end in NUL and are taken as they are.
pub fn read(list: &Path, null: bool) -> Result<Vec<PathBuf>> {
    let parse = || {
        let mut text = Vec::new();
        if is_stdio(list) {
            io::stdin().read_to_end(&mut text)?;
        } else {
            text = fs::read(list)?;
        }
        if null {
            return Ok(text
                .split(|&byte| byte == 0)
                .filter(|path| !path.is_empty())
                .map(to_path)
                .collect());
        }
        lines(text)
    };
    parse().with_context(|| format!("{}: cannot read the list", Escaped::path(list)))
}

/// Takes a list as editors save it: with CRLF, blank lines, a byte-order mark, or in UTF-16.
fn lines(text: Vec<u8>) -> Result<Vec<PathBuf>> {
    let text = match &text[..] {
        [0xEF, 0xBB, 0xBF, body @ ..] => body.into(),
        [0xFF, 0xFE, body @ ..] => from_utf16(body, u16::from_le_bytes)?,
        [0xFE, 0xFF, body @ ..] => from_utf16(body, u16::from_be_bytes)?,
        _ => text,
    };
    ensure!(
        !text.contains(&0),
        "it holds NUL bytes; use --null if they end the paths, or save it as UTF-8"
    );
    let end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines =
        text.split(|&byte| byte == end).map(|line| line.strip_suffix(b"\r").unwrap_or(line));
    Ok(lines.filter(|line| !line.trim_ascii().is_empty()).map(to_path).collect())
}

fn from_utf16(text: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Vec<u8>> {
    let (units, odd) = text.as_chunks();
    ensure!(odd.is_empty(), "it is UTF-16 and cut short");
    let units: Vec<u16> = units.iter().copied().map(unit).collect();
    Ok(String::from_utf16(&units)?.into_bytes())
}

fn to_path(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}
