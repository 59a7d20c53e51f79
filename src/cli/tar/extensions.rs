//! What extension headers say of a member, over and above its own header.

use std::collections::HashMap;
use std::io;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result};
use stz::Metadata;
use tar::Header;

#[derive(Clone, Default)]
pub struct Extensions {
    pub values: HashMap<Vec<u8>, Vec<u8>>,
    /// The offset and length of each stored part of a sparse file, in turn.
    pub sparse_map: Vec<u64>,
}

impl Extensions {
    pub fn get(&self, key: &str) -> Option<&[u8]> {
        self.values.get(key.as_bytes()).map(Vec::as_slice).filter(|value| !value.is_empty())
    }

    pub fn number(&self, key: &str) -> Result<Option<u64>> {
        self.get(key).map(decimal).transpose()
    }

    /// Each record is `LENGTH KEY=VALUE\n`.
    pub fn add_records(&mut self, mut text: &[u8]) -> Result<()> {
        const MALFORMED: &str = "a pax header is malformed";
        while let Some(space) = text.iter().position(|&byte| byte == b' ') {
            let (record, rest) =
                text.split_at_checked(decimal(&text[..space])? as usize).context(MALFORMED)?;
            let record = record
                .get(space + 1..)
                .and_then(|record| record.strip_suffix(b"\n"))
                .context(MALFORMED)?;
            let equals = record.iter().position(|&byte| byte == b'=').context(MALFORMED)?;
            match (&record[..equals], &record[equals + 1..]) {
                (b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map", numbers) => {
                    for number in numbers.split(|&byte| byte == b',') {
                        self.sparse_map.push(decimal(number)?);
                    }
                }
                (key, value) => drop(self.values.insert(key.into(), value.into())),
            }
            text = rest;
        }
        Ok(())
    }
}

pub fn decimal(text: &[u8]) -> Result<u64> {
    str::from_utf8(text)
        .ok()
        .and_then(|text| text.parse().ok())
        .context("a number in an extended tar header is malformed")
}

pub fn metadata(header: &Header, extensions: &Extensions) -> Result<Metadata> {
    // Some writers leave the owner's fields blank.
    let id = |key, field: io::Result<u64>| {
        u32::try_from(extensions.number(key)?.or(field.ok()).unwrap_or(0))
            .context("a user or group number is over 32 bits")
    };
    let mtime = match extensions.get("mtime") {
        Some(text) => pax_time(text),
        // The binary form of a time before 1970 comes back in two's complement.
        None => offset_from_epoch(
            (header.mtime()? as i64) < 0,
            Duration::from_secs((header.mtime()? as i64).unsigned_abs()),
        ),
    };
    Ok(Metadata::new(header.mode()?, mtime.context("a time is malformed or out of range")?)
        .with_user(
            id("uid", header.uid())?,
            extensions.get("uname").or(header.username_bytes()).unwrap_or_default(),
        )
        .with_group(
            id("gid", header.gid())?,
            extensions.get("gname").or(header.groupname_bytes()).unwrap_or_default(),
        ))
}

/// Such as `1700000000.25` or `-1.5`.
fn pax_time(text: &[u8]) -> Option<SystemTime> {
    let text = str::from_utf8(text).ok()?;
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    let (seconds, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
    offset_from_epoch(
        text.starts_with('-'),
        Duration::new(seconds.parse().ok()?, format!("{fraction:0<9.9}").parse().ok()?),
    )
}

fn offset_from_epoch(is_before: bool, distance: Duration) -> Option<SystemTime> {
    if is_before { UNIX_EPOCH.checked_sub(distance) } else { UNIX_EPOCH.checked_add(distance) }
}
