//! The records of pax's extended headers. Each is `LENGTH KEY=VALUE\n`.

use std::collections::BTreeMap;
use std::io;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::convert::fault;

/// The most bytes of extended headers that are held in memory for one member, and for all.
pub const LIMIT: u64 = 64 << 20;

#[derive(Default)]
pub struct Records {
    values: BTreeMap<Vec<u8>, Vec<u8>>,
    /// The offset and length of each stored part of a sparse file, in turn. The oldest sparse
    /// format repeats two keys for them.
    pub sparse_map: Vec<u64>,
    /// Of all the text that was added.
    len: u64,
}

impl Records {
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds the records of one header, and shows `see` each key.
    pub fn add(&mut self, mut text: &[u8], mut see: impl FnMut(&[u8])) -> io::Result<()> {
        self.len = self.len.saturating_add(text.len() as u64);
        if self.len > LIMIT {
            return Err(over_limit());
        }
        // Some writers count their padding into the size.
        while text.iter().any(|&byte| byte != 0) {
            let (key, value, rest) =
                split(text).ok_or_else(|| fault("a pax header is malformed"))?;
            see(key);
            if let b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map" = key {
                for number in value.split(|&byte| byte == b',').filter(|_| !value.is_empty()) {
                    self.sparse_map.push(decimal(number)?);
                }
            } else {
                self.values.insert(key.into(), value.into());
            }
            text = rest;
        }
        Ok(())
    }
}

/// The key and value of the first record, and the other records.
fn split(text: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    let space = memchr::memchr(b' ', text)?;
    let (record, rest) = text.split_at_checked(decimal(&text[..space]).ok()?.try_into().ok()?)?;
    let record = record.get(space + 1..)?.strip_suffix(b"\n")?;
    let equals = memchr::memchr(b'=', record)?;
    Some((&record[..equals], &record[equals + 1..], rest))
}

pub fn over_limit() -> io::Error {
    fault(format!("an extended tar header is over the limit of {} MiB", LIMIT >> 20))
}

/// The records that hold for one member.
#[derive(Clone, Copy)]
pub struct InForce<'a> {
    pub own: &'a Records,
    pub global: &'a Records,
}

impl<'a> InForce<'a> {
    /// An empty value sets a global one aside, so that the header's own field counts.
    pub fn get(self, key: &str) -> Option<&'a [u8]> {
        let value =
            [self.own, self.global].into_iter().find_map(|it| it.values.get(key.as_bytes()));
        value.map(Vec::as_slice).filter(|value| !value.is_empty())
    }

    pub fn number(self, key: &str) -> io::Result<Option<u64>> {
        self.get(key).map(decimal).transpose()
    }

    /// The rest of each key that starts with `prefix`, and its value. The member's own come last.
    pub fn under(self, prefix: &'a str) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        [self.global, self.own].into_iter().flat_map(move |records| {
            records.values.range(prefix.as_bytes().to_vec()..).map_while(move |(key, value)| {
                Some((key.strip_prefix(prefix.as_bytes())?, &value[..]))
            })
        })
    }
}

pub fn decimal(text: &[u8]) -> io::Result<u64> {
    str::from_utf8(text)
        .ok()
        .and_then(|text| text.parse().ok())
        .ok_or_else(|| fault("a number in an extended tar header is malformed"))
}

/// Such as `1700000000.25` or `-1.5`.
pub fn time(text: &[u8]) -> Option<SystemTime> {
    let text = str::from_utf8(text).ok()?;
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    let (seconds, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
    fraction.bytes().all(|byte| byte.is_ascii_digit()).then_some(())?;
    let distance = Duration::new(seconds.parse().ok()?, format!("{fraction:0<9.9}").parse().ok()?);
    if text.starts_with('-') {
        UNIX_EPOCH.checked_sub(distance)
    } else {
        UNIX_EPOCH.checked_add(distance)
    }
}

/// The inverse of [`time`].
pub fn spell_time(time: SystemTime) -> String {
    let (sign, distance) = time
        .duration_since(UNIX_EPOCH)
        .map_or_else(|before| ("-", before.duration()), |after| ("", after));
    format!("{sign}{}.{:09}", distance.as_secs(), distance.subsec_nanos())
}

pub fn put(records: &mut Vec<u8>, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
    let (key, value) = (key.as_ref(), value.as_ref());
    // A record's length counts its own digits.
    let rest = key.len() + value.len() + " =\n".len();
    let len = rest + (rest + rest.to_string().len()).to_string().len();
    records.extend([format!("{len} ").as_bytes(), key, b"=", value, b"\n"].concat());
}
