//! Finds the timestamp of a line.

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
pub const JSON_REACH: usize = 32 << 10;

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

/// The places in a line, in order, where `:00:00` or a run of eight digits starts. Every stamp has
/// one, and they can be found eight bytes at a time.
struct Anchors<'a> {
    line: &'a [u8],
    /// Where the stretch after that of `found` starts.
    next: usize,
    found: u64,
}

impl<'a> Anchors<'a> {
    /// Of 64 bytes, these leave room for an anchor after them.
    const STRETCH: usize = 56;

    fn new(line: &'a [u8]) -> Self {
        Self { line, next: 0, found: 0 }
    }

    #[inline]
    fn in_stretch(text: &[u8]) -> u64 {
        let text = &text[..text.len().min(64)];
        let (mut digits, mut colons) = (0, 0);
        let mut add = |word: &[u8; 8], at: usize| {
            let word = u64::from_le_bytes(*word) ^ (ONES * u64::from(b'0'));
            let (below_ten, below_eleven) = (bytes_below(word, 10), bytes_below(word, 11));
            digits |= gather(below_ten) << at;
            // A colon comes right after the digits in ASCII.
            colons |= gather(below_ten ^ below_eleven) << at;
        };
        for (index, word) in text.as_chunks().0.iter().enumerate() {
            add(word, 8 * index);
        }
        if let Some(word) = text.last_chunk() {
            add(word, text.len() - 8);
        }
        let two = digits & digits >> 1;
        let four = two & two >> 2;
        let field = colons & two >> 1;
        (field & field >> 3 | four & four >> 4 & !(digits << 1)) & ((1 << Self::STRETCH) - 1)
    }
}

impl Iterator for Anchors<'_> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        while self.found == 0 {
            let rest = self.line.get(self.next..).filter(|rest| rest.len() >= 6)?;
            self.found = match rest.len() {
                ..8 => {
                    let early = self.line.last_chunk::<8>()?;
                    Self::in_stretch(early) >> (8 - rest.len())
                }
                _ => Self::in_stretch(rest),
            };
            self.next += Self::STRETCH;
        }
        let at = self.next - Self::STRETCH + self.found.trailing_zeros() as usize;
        self.found &= self.found - 1;
        Some(at)
    }
}

const ONES: u64 = u64::MAX / 255;

/// Sets the top bit of each byte that is less than `limit`, and no other.
#[inline]
fn bytes_below(word: u64, limit: u64) -> u64 {
    !(((word & (ONES * 0x7F)) + ONES * (0x80 - limit)) | word) & (ONES * 0x80)
}

/// The top bits of the eight bytes, side by side.
#[inline]
fn gather(tops: u64) -> u64 {
    tops.wrapping_mul(0x0002_0408_1020_4081) >> 56
}
