//! Finds the timestamp of a line.

use super::anchors::Anchors;
use super::clock::{Clock, ends_word, nanos, number, split_digits};
use super::date::Date;
use super::place::{ends_with_time_key, place_after, without_opening};
use super::stamp::{Kind, Place, Shape, Stamp};

/// Goes up whenever some line gets another stamp, or a [`Summary`](super::Summary) other bytes.
pub const VERSION: u8 = 1;

/// How much of a line is looked at. More would find stamps after longer fields, and cost time on
/// lines that have none.
const REACH: usize = 512;

/// The same for a JSON object, whose time often comes after its message.
const JSON_REACH: usize = 32 << 10;

/// No stamp is shorter.
const SHORTEST: usize = 10;

/// A line's stamp depends on that line alone. What is remembered only saves time.
#[derive(Clone, Debug, Default)]
pub struct Recogniser {
    /// The last line that had a stamp, up to the time of day.
    head: Vec<u8>,
    /// What `head` says.
    known: Option<(Date, Place)>,
}

impl Recogniser {
    /// `line` is without its line feed.
    #[inline]
    pub fn stamp(&mut self, line: &[u8]) -> Option<Stamp> {
        if let Some((date, place)) = &self.known
            && let Some(rest) = line.strip_prefix(&self.head[..])
            && let Some(clock) = Clock::with_colons(rest, date.lacks_year())
            && let Some(stamp) = date.at(&clock, *place)
        {
            return Some(stamp);
        }
        if line.len() < SHORTEST { None } else { self.search(line) }
    }

    fn search(&mut self, line: &[u8]) -> Option<Stamp> {
        // A log that was truncated under its writer starts with zeros.
        let line = &line[line.iter().take_while(|&&byte| byte == 0).count()..];
        let is_json = without_opening(line).starts_with(b"{");
        let line = &line[..line.len().min(if is_json { JSON_REACH } else { REACH })];
        if let Some(stamp) = short_compact(line) {
            return Some(stamp);
        }
        // What is taken if no better stamp follows.
        let mut fallback = None;
        for at in Anchors::new(line) {
            let (before, rest) = line.split_at(at);
            let found =
                if rest.starts_with(b":") { colons(line, at) } else { digits(before, rest) };
            let Some(Found { stamp, is_weak, head }) = found else { continue };
            if is_weak || (stamp.place != Place::Keyed && (is_json || is_logfmt(before))) {
                fallback = fallback.or(Some(stamp));
                continue;
            }
            // Near the end of the reach, the rest of a stamp may be out of sight.
            if let Some((len, date)) = head.filter(|(len, _)| *len < REACH / 2) {
                self.head.clear();
                self.head.extend_from_slice(&line[..len]);
                self.known = Some((date, stamp.place));
            }
            return Some(stamp);
        }
        fallback
    }
}

struct Found {
    stamp: Stamp,
    /// It might as well be some other number.
    is_weak: bool,
    /// Where its time of day starts, and its date.
    head: Option<(usize, Date)>,
}

/// Whether the line's first word is a key and an equals sign.
fn is_logfmt(line: &[u8]) -> bool {
    let len = line.iter().take_while(|byte| matches!(byte, b'a'..=b'z' | b'_')).count();
    len > 0 && line.get(len) == Some(&b'=')
}

/// The stamp whose hour ends at `colon`.
fn colons(line: &[u8], colon: usize) -> Option<Found> {
    let hour = line[..colon].iter().rev().take(2).take_while(|byte| byte.is_ascii_digit()).count();
    let (head, rest) = line.split_at(colon - hour);
    let date = match head {
        [date @ .., b' ', b'-', b' ']
        | [date @ .., b' ' | b',', b' ']
        | [date @ .., b' ' | b'T' | b'-' | b':' | b',' | b'\t'] => date,
        _ => return None,
    };
    let (date, before) = Date::ending(date)?;
    let stamp = date.at(&Clock::with_colons(rest, date.lacks_year())?, place_after(before))?;
    Some(Found { stamp, is_weak: false, head: Some((head.len(), date)) })
}

/// The stamp that begins with the eight or more digits at the start of `text`.
fn digits(before: &[u8], text: &[u8]) -> Option<Found> {
    if !matches!(text, [b'1' | b'2', ..]) || before.last().is_some_and(u8::is_ascii_digit) {
        return None;
    }
    let (digits, rest) = split_digits(text);
    if let (8, [b'T', rest @ ..]) = (digits.len(), rest) {
        let stamp = Date::ending(digits)?.0.at(&Clock::compact(rest)?, place_after(before))?;
        return Some(Found { stamp, is_weak: false, head: None });
    }
    if !matches!(digits.len(), 10 | 13 | 16 | 19) || !ends_word(rest) {
        return None;
    }
    let is_first = matches!(without_opening(before), [] | [b'[']);
    if !is_first && !ends_with_time_key(before) {
        return None;
    }
    let (whole, small) = digits.split_at(10);
    let (small, has_point) = match rest {
        [b'.', rest @ ..] if small.is_empty() => (split_digits(rest).0, true),
        _ => (small, false),
    };
    let seconds = [Some(number(whole)?.into()), None, None];
    let place = place_after(before);
    let stamp =
        Stamp { shape: Shape::Epoch, place, kind: Kind::Zoned, seconds, nanos: nanos(small) };
    Some(Found { stamp, is_weak: is_first && !has_point, head: None })
}

/// `260309 140507`, which is too like other numbers to be taken anywhere but at the start.
fn short_compact(line: &[u8]) -> Option<Stamp> {
    let (date, [b' ', rest @ ..]) = line.split_first_chunk::<6>()? else { return None };
    number(date)?;
    Date::ending(date)?.0.at(&Clock::compact(rest)?, Place::Start)
}
