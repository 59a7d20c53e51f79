//! Turns grep's extended regular expressions into the syntax of the `regex` crate.

use std::env;

use anyhow::{Result, anyhow};
use grep_regex::{RegexMatcher, RegexMatcherBuilder};

use super::args::Args;

pub fn compile(args: &Args) -> Result<RegexMatcher> {
    let patterns: Vec<&[u8]> = args
        .regexp
        .iter()
        .flat_map(|pattern| pattern.as_encoded_bytes().split(|&byte| byte == b'\n'))
        .collect();
    // As for grep, the locale says whether `.` is a character or a byte.
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .iter()
        .find_map(|name| env::var(name).ok().filter(|value| !value.is_empty()));
    let is_unicode = locale.is_some_and(|locale| locale.to_ascii_lowercase().contains("utf"))
        || patterns.iter().any(|pattern| !pattern.is_ascii() && str::from_utf8(pattern).is_ok());
    let convert = |pattern: &&[u8]| {
        if args.fixed_strings { literal(pattern) } else { translate(pattern, is_unicode) }
    };
    let translated: Vec<String> = patterns.iter().map(convert).collect();
    let mut builder = RegexMatcherBuilder::new();
    builder
        .case_insensitive(args.ignore_case)
        .word(args.word_regexp)
        .unicode(is_unicode)
        .multi_line(true)
        .line_terminator(Some(b'\n'));
    builder.build_many(&translated).map_err(|error| {
        let error = error.to_string();
        let reason = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
        anyhow!("bad pattern: {reason}; -F searches for plain text")
    })
}

fn literal(bytes: &[u8]) -> String {
    let mut out = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            out.extend("\\.+*?()|[]{}^$&-~#".contains(character).then_some('\\'));
            out.push(character);
        }
        out.extend(chunk.invalid().iter().map(|byte| format!("(?-u:\\x{byte:02X})")));
    }
    out
}

fn translate(mut rest: &[u8], is_unicode: bool) -> String {
    let (mut out, mut depth) = (String::new(), 0_usize);
    while !rest.is_empty() {
        let has_operand = !(out.is_empty()
            || (out.ends_with(['(', '|']) && !out[..out.len() - 1].ends_with('\\')));
        let (text, len) = match rest {
            [b'\\', next, ..] if next.is_ascii_alphanumeric() || b"<>".contains(next) => {
                (format!("\\{}", *next as char), 2)
            }
            [b'\\', b'`', ..] => ("^".into(), 2),
            [b'\\', b'\'', ..] => ("$".into(), 2),
            [b'\\', next, ..] if next.is_ascii() => (literal(&[*next]), 2),
            // Any bytes, so that a line in Latin-1 matches too.
            [b'.', b'*' | b'+', ..] => ("(?-u:.)".into(), 1),
            // Also before the CR of a CRLF.
            [b'$', ..] => ("\\r?$".into(), 1),
            [b'[', ..] => bracket(rest, is_unicode).unwrap_or(("[".into(), rest.len())),
            [b'{', ..] => interval(rest).filter(|_| has_operand).unwrap_or(("\\{".into(), 1)),
            [b'*' | b'+' | b'?', ..] if !has_operand => (String::new(), 1),
            // After another repeat, `?` would make that one lazy and not optional.
            [b'?', ..] if out.ends_with(['+', '}']) => ("{0,1}".into(), 1),
            [b')', ..] if depth == 0 => ("\\)".into(), 1),
            [special @ (b'(' | b')' | b'|' | b'.' | b'^' | b'*' | b'+' | b'?' | b'\\'), ..] => {
                depth = depth + usize::from(*special == b'(') - usize::from(*special == b')');
                (char::from(*special).into(), 1)
            }
            _ => {
                let len = character_len(rest);
                (literal(&rest[..len]), len)
            }
        };
        out.push_str(&text);
        rest = &rest[len..];
    }
    out
}

fn character_len(bytes: &[u8]) -> usize {
    bytes
        .utf8_chunks()
        .next()
        .and_then(|chunk| chunk.valid().chars().next())
        .map_or(1, char::len_utf8)
}

/// `{2}`, `{2,}`, `{,5}` or `{2,5}`, and its length. Any other brace is an ordinary character.
fn interval(text: &[u8]) -> Option<(String, usize)> {
    let inside = str::from_utf8(&text[1..text.iter().position(|&byte| byte == b'}')?]).ok()?;
    let is_valid = !inside.is_empty()
        && inside.splitn(2, ',').all(|bound| bound.bytes().all(|byte| byte.is_ascii_digit()));
    is_valid.then(|| {
        (
            format!("{{{}{inside}}}", if inside.starts_with(',') { "0" } else { "" }),
            inside.len() + 2,
        )
    })
}

/// A bracket expression, and its length. Inside one, a backslash is an ordinary character.
fn bracket(text: &[u8], is_unicode: bool) -> Option<(String, usize)> {
    let first = if text.get(1) == Some(&b'^') { 2 } else { 1 };
    let (mut out, mut at) = (String::from(&"[^"[..first]), first);
    loop {
        let len = match text.get(at..)? {
            [] => return None,
            [b']', ..] if at > first => return Some((out + "]", at + 1)),
            [b'[', b'=', only, b'=', b']', ..] | [b'[', b'.', only, b'.', b']', ..] => {
                out.push_str(&format!("\\x{only:02X}"));
                5
            }
            class @ [b'[', b':', ..] => {
                let len = class.windows(2).position(|pair| pair == b":]")? + 2;
                // The crate's own POSIX classes hold only ASCII.
                out.push_str(match str::from_utf8(&class[..len]).ok()? {
                    "[:alpha:]" if is_unicode => r"\p{Alphabetic}",
                    "[:alnum:]" if is_unicode => r"\p{Alphabetic}\d",
                    "[:lower:]" if is_unicode => r"\p{Lowercase}",
                    "[:upper:]" if is_unicode => r"\p{Uppercase}",
                    "[:print:]" if is_unicode => r"\P{Control}",
                    "[:graph:]" if is_unicode => r"[^\p{Control}\s]",
                    "[:punct:]" if is_unicode => r"\p{Punctuation}\p{Symbol}",
                    other => other,
                });
                len
            }
            [b'-', next, ..] if at > first && *next != b']' => {
                out.push('-');
                1
            }
            rest => {
                let len = character_len(rest);
                out.push_str(&if len == 1 {
                    format!("\\x{:02X}", rest[0])
                } else {
                    literal(&rest[..len])
                });
                len
            }
        };
        at += len;
    }
}
