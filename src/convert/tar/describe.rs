//! A member's metadata, from its header and its records.

use std::io;

use super::header::{self, Dialect, Field, Header};
use super::pax::{self, InForce};
use super::xattrs;
use crate::convert::fault;
use crate::convert::notes::Notes;
use crate::format::entry::{Metadata, from_unix};
use crate::format::limits;

/// Whether a record with this key is either kept, or says nothing that unpacking would restore.
pub fn is_understood(key: &[u8]) -> bool {
    const KEPT: &[&str] = &["path", "linkpath", "size", "mtime", "uid", "gid", "uname", "gname"];
    const IDLE: &[&str] = &[
        "atime",
        "ctime",
        "LIBARCHIVE.creationtime",
        "charset",
        "hdrcharset",
        "comment",
        "GNU.volume.label",
        "SCHILY.archtype",
        "SCHILY.dev",
        "SCHILY.devmajor",
        "SCHILY.devminor",
        "SCHILY.filetype",
        "SCHILY.ino",
        "SCHILY.nlink",
        "SCHILY.release",
    ];
    KEPT.iter().chain(IDLE).any(|known| known.as_bytes() == key)
        || key.starts_with(b"GNU.sparse.")
        || xattrs::is_key(key)
}

pub fn metadata(
    name: &[u8],
    header: &Header,
    records: InForce,
    notes: &Notes,
) -> io::Result<Metadata> {
    let mode = header.number(header::MODE).ok_or_else(|| fault("its mode is malformed"))?;
    let mtime = match records.get("mtime") {
        Some(text) => pax::time(text),
        None => header.number(header::MTIME).and_then(|time| from_unix(time.try_into().ok()?, 0)),
    };
    let mtime = mtime.ok_or_else(|| fault("its time is malformed or out of range"))?;

    let id = |key: &str, field: Field| {
        let stated = match records.get(key) {
            Some(text) => str::from_utf8(text).ok().and_then(|text| text.parse().ok()),
            None => header.number(field.clone()),
        };
        stated.and_then(to_id).unwrap_or_else(|| {
            let id = header.number(field).and_then(to_id).unwrap_or(0);
            notes.warn_of(name, format_args!("its {key} is no number of 32 bits; {id} is stored"));
            id
        })
    };
    let owner = |key: &str, field: Field| {
        let own = (header.dialect() != Dialect::V7).then(|| header.text(field));
        let owner = records.get(key).or(own).unwrap_or_default();
        if owner.len() <= limits::NAME {
            return owner;
        }
        notes.leave_out(b"names of users and groups that are over 255 bytes");
        &[]
    };
    let metadata = Metadata::new(mode as u32, mtime)
        .with_user(id("uid", header::UID), owner("uname", header::USER))
        .with_group(id("gid", header::GID), owner("gname", header::GROUP));
    Ok(xattrs::read(metadata, records, |problem| notes.warn_of(name, problem)))
}

/// Systems whose IDs were signed wrote -2 for nobody.
fn to_id(number: i128) -> Option<u32> {
    u32::try_from(number).ok().or(i32::try_from(number).ok().map(i32::cast_unsigned))
}
