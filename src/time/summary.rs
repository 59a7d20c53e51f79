//! The stamps of a text, summed up in a few bytes.

use memchr::{memchr, memrchr};

use super::anchors::barren;
use super::calendar::{DAY, LAP, LEAP_DAY, laps_after};
use super::recogniser::{Recogniser, VERSION};
use super::stamp::{Kind, Signature, Stamp};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure, unzigzag, zigzag};

/// No time that is parsed is further from 0, so that a few of them can be added up.
const FURTHEST: i64 = 1 << 56;

/// More than there are signatures, at the most bytes for each.
const MOST_BYTES: usize = 1 << 17;

/// For each way in which the lines of a text are stamped, how often and over what times.
///
/// The summary of two texts, of which the first ends a line, follows from theirs: see
/// [`then`](Self::then).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// Sorted by signature.
    tracks: Vec<Track>,
    /// How many lines have a stamp.
    stamps: u64,
}

/// The stamps of one signature. Those without a year count laps from the first of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Track {
    pub signature: Signature,
    pub count: u64,
    /// How many stamps of any signature come before its first, and before its last.
    pub positions: [u64; 2],
    /// In whole seconds, as are the next three.
    pub first: i64,
    pub least: i64,
    pub greatest: i64,
    pub last: i64,
    pub last_nanos: u32,
    /// The start of the last lap in which a stamp without a year fell on 29 February.
    pub leap_lap: Option<i64>,
}

impl Summary {
    /// `text` starts a line. Its last line need not end.
    pub fn of(text: &[u8]) -> Self {
        let mut summary = Self::default();
        summary.read(text, &mut Recogniser::default());
        summary
    }

    /// Takes in more lines.
    pub fn read(&mut self, mut text: &[u8], recogniser: &mut Recogniser) {
        while !text.is_empty() {
            let end = memchr(b'\n', text).unwrap_or(text.len());
            let stamp = recogniser.stamp(&text[..end]);
            text = text.get(end + 1..).unwrap_or_default();
            match stamp {
                Some(stamp) => self.add(&stamp),
                // Lines with no stamp tend to come together.
                None => {
                    let skipped = memrchr(b'\n', &text[..barren(text)]);
                    text = &text[skipped.map_or(0, |end| end + 1)..];
                }
            }
        }
    }

    /// Takes in the stamp of one more line.
    #[inline]
    fn add(&mut self, stamp: &Stamp) {
        for (reading, seconds) in (0..).zip(&stamp.seconds) {
            let Some(seconds) = *seconds else { continue };
            let is_leap_day =
                stamp.kind == Kind::Yearless && (LEAP_DAY..LEAP_DAY + DAY).contains(&seconds);
            self.join(&Track {
                signature: stamp.signature(reading),
                count: 1,
                positions: [0; 2],
                first: seconds,
                least: seconds,
                greatest: seconds,
                last: seconds,
                last_nanos: stamp.nanos,
                leap_lap: is_leap_day.then_some(0),
            });
        }
        self.stamps = self.stamps.saturating_add(1);
    }

    /// The summary of this text followed by that of `next`.
    #[must_use]
    pub fn then(mut self, next: &Self) -> Self {
        next.tracks.iter().for_each(|track| self.join(track));
        self.stamps = self.stamps.saturating_add(next.stamps);
        self
    }

    #[inline(always)]
    fn join(&mut self, next: &Track) {
        let positions = next.positions.map(|position| position.saturating_add(self.stamps));
        let Some(track) = self.tracks.iter_mut().find(|track| track.signature == next.signature)
        else {
            return self.insert(Track { positions, ..*next });
        };
        let shift = match next.signature.kind {
            Kind::Yearless => laps_after(track.last, next.first).clamp(-FURTHEST, FURTHEST),
            _ => 0,
        };
        track.count = track.count.saturating_add(next.count);
        track.positions[1] = positions[1];
        track.least = track.least.min(next.least.saturating_add(shift));
        track.greatest = track.greatest.max(next.greatest.saturating_add(shift));
        (track.last, track.last_nanos) = (next.last.saturating_add(shift), next.last_nanos);
        if let Some(lap) = next.leap_lap {
            track.leap_lap = Some(lap.saturating_add(shift));
        }
    }

    #[cold]
    fn insert(&mut self, track: Track) {
        let at = self.tracks.partition_point(|other| other.signature < track.signature);
        self.tracks.insert(at, track);
    }

    pub fn tracks(&self) -> &[Track] {
        &self.tracks
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let mut body = Vec::new();
        if self.stamps > 0 {
            body.put_varint(self.stamps);
        }
        for track in &self.tracks {
            body.extend(track.signature.to_bytes());
            body.put_varint(track.count);
            body.put_varint(track.positions[0]);
            body.put_varint(self.stamps.wrapping_sub(track.positions[1]));
            body.put_varint(zigzag(track.first));
            body.put_varint(track.first.abs_diff(track.least));
            body.put_varint(track.greatest.abs_diff(track.first));
            body.put_varint(track.greatest.abs_diff(track.last));
            body.put_varint(track.last_nanos.into());
            if track.signature.kind == Kind::Yearless {
                body.put_varint(track.leap_lap.map_or(0, |lap| zigzag(lap / LAP) + 1));
            }
        }
        out.push(VERSION);
        out.put_string(&body);
    }

    /// Passes over the summary of another version of the recogniser, and gives `None` for it.
    pub fn parse(cursor: &mut Cursor<'_>) -> Parsed<Option<Self>> {
        let version = cursor.u8()?;
        let mut body = Cursor::new(cursor.string(MOST_BYTES)?);
        if version != VERSION {
            return Ok(None);
        }
        let stamps = if body.is_empty() { 0 } else { body.varint()? };
        let mut tracks: Vec<Track> = Vec::new();
        while !body.is_empty() {
            let track = Track::parse(&mut body, stamps)?;
            let is_sorted = tracks.last().is_none_or(|last| last.signature < track.signature);
            ensure(is_sorted, "the ranges of times are out of order")?;
            tracks.push(track);
        }
        Ok(Some(Self { tracks, stamps }))
    }
}

impl Track {
    fn parse(body: &mut Cursor<'_>, stamps: u64) -> Parsed<Self> {
        const IMPOSSIBLE: Malformed = Malformed("a range of times is impossible");
        let near = |time: Option<i64>| {
            time.filter(|time| (-FURTHEST..=FURTHEST).contains(time)).ok_or(IMPOSSIBLE)
        };
        let signature = Signature::from_bytes(body.array()?).ok_or(IMPOSSIBLE)?;
        let count = body.varint()?;
        let positions = [body.varint()?, stamps.checked_sub(body.varint()?).ok_or(IMPOSSIBLE)?];
        let first = near(Some(unzigzag(body.varint()?)))?;
        let least = near(first.checked_sub_unsigned(body.varint()?))?;
        let greatest = near(first.checked_add_unsigned(body.varint()?))?;
        let last = near(greatest.checked_sub_unsigned(body.varint()?))?;
        let last_nanos = body.length(999_999_999)? as u32;
        let mut leap_lap = None;
        if signature.kind == Kind::Yearless {
            ensure((0..LAP).contains(&first), IMPOSSIBLE.0)?;
            if let Some(laps) = body.varint()?.checked_sub(1) {
                leap_lap = Some(near(unzigzag(laps).checked_mul(LAP))?);
            }
        }
        ensure((1..=stamps).contains(&count) && least <= last, IMPOSSIBLE.0)?;
        Ok(Self { signature, count, positions, first, least, greatest, last, last_nanos, leap_lap })
    }
}
