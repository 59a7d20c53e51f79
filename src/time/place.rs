//! Tells the place of a stamp from what comes before it in its line.

use super::stamp::Place;

/// In lower case, and without the marks that [`is_time_key`] passes over.
const TIME_KEYS: [&[u8]; 20] = [
    b"t",
    b"ts",
    b"time",
    b"timestamp",
    b"date",
    b"datetime",
    b"asctime",
    b"epoch",
    b"epochsecond",
    b"eventtime",
    b"logtime",
    b"timeiso8601",
    b"timelocal",
    b"timemillis",
    b"timems",
    b"timestampms",
    b"timeunixnano",
    b"realtimetimestamp",
    b"unixtime",
    b"utctime",
];

const LONGEST_KEY: usize = 24;

#[inline]
pub fn place_after(before: &[u8]) -> Place {
    let before = without_opening(before);
    match before {
        [] | [b'[' | b'(' | b'"' | b'<'] => Place::Start,
        [b'\t', ..] | [b' '] | [b' ', b' ' | b'\t' | b'[', ..] => Place::Indented,
        _ if ends_with_time_key(before) => Place::Keyed,
        [.., b'['] | [.., b']'] | [.., b']', b' '] => Place::Bracketed,
        [.., b',' | b';' | b'|' | b'\t'] | [.., b',' | b';' | b'|' | b'\t', b'"' | b' '] => {
            Place::Column
        }
        _ => {
            match before.split(|&byte| byte == b' ').filter(|word| !word.is_empty()).take(3).count()
            {
                0 | 1 => Place::OneWord,
                2 => Place::TwoWords,
                _ => Place::Words,
            }
        }
    }
}

/// Passes over what a line may start with that does not show: a byte-order mark, colours, and the
/// priority of a syslog message.
#[inline]
pub fn without_opening(mut text: &[u8]) -> &[u8] {
    loop {
        let (rest, end) = match text {
            [0xEF, 0xBB, 0xBF, rest @ ..] => {
                text = rest;
                continue;
            }
            [0x1B, b'[', rest @ ..] => (rest, b'm'),
            [b'<', rest @ ..] => (rest, b'>'),
            _ => return text,
        };
        let len =
            rest.iter().take(16).take_while(|byte| matches!(byte, b'0'..=b'9' | b';')).count();
        match &rest[len..] {
            [last, rest @ ..] if *last == end => text = rest,
            _ => return text,
        }
    }
}

/// `"time": "`, `ts=` or `audit(`.
pub fn ends_with_time_key(before: &[u8]) -> bool {
    let before = before.strip_suffix(b"\"").unwrap_or(before);
    let key = match before.strip_suffix(b" ").unwrap_or(before) {
        [key @ .., b'"', b':'] | [key @ .., b'"', b' ', b':'] | [key @ .., b'='] => key,
        other => return other.ends_with(b"audit("),
    };
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_@$-.".contains(byte);
    let len = key.iter().rev().take(LONGEST_KEY + 1).take_while(is_part).count();
    len <= LONGEST_KEY && is_time_key(&key[key.len() - len..])
}

fn is_time_key(key: &[u8]) -> bool {
    let (mut plain, mut len) = ([0; LONGEST_KEY], 0);
    for (to, from) in plain.iter_mut().zip(key.iter().filter(|byte| byte.is_ascii_alphanumeric())) {
        *to = from.to_ascii_lowercase();
        len += 1;
    }
    TIME_KEYS.contains(&&plain[..len])
}
