//! What a zip says of an entry: its name, type, mode, time and owner.

use std::time::{SystemTime, UNIX_EPOCH};

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use rawzip::ZipFileHeaderRecord;
use rawzip::extra_fields::{ExtraFieldId, ExtraFields};

use crate::format::entry::{Metadata, from_unix};

/// The upper half of the IBM PC's character set, which a name has unless the zip says otherwise.
const CP437: &str = "\
    ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒ\
    áíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀\
    αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";

/// Of the attributes of DOS.
const READ_ONLY: u32 = 0x01;
const DIRECTORY: u32 = 0x10;
/// 7-Zip sets it where it puts a Unix mode beside them.
const HAS_MODE: u32 = 0x8000;

pub enum Sort {
    File,
    Dir,
    Symlink,
    Special,
}

/// Whether it was made on Unix or macOS.
fn is_from_unix(record: &ZipFileHeaderRecord) -> bool {
    matches!(record.version_made_by().creator_system().as_u8(), 3 | 19)
}

/// With the bits of the type.
fn unix_mode(record: &ZipFileHeaderRecord) -> Option<u32> {
    let attributes = record.external_attributes();
    let mode = attributes >> 16;
    (mode != 0 && (is_from_unix(record) || attributes & HAS_MODE != 0)).then_some(mode)
}

pub fn name(record: &ZipFileHeaderRecord) -> Vec<u8> {
    let raw = record.file_path().as_bytes();
    // A program that renames an entry may leave this field behind, and the checksum tells.
    let unicode = record.extra_fields().find_map(|field| match field {
        (ExtraFieldId::INFO_ZIP_UNICODE_PATH, [1, a, b, c, d, name @ ..]) if !name.is_empty() => {
            (u32::from_le_bytes([*a, *b, *c, *d]) == crc32fast::hash(raw)).then_some(name)
        }
        _ => None,
    });
    // Unix has bytes for names. And many programs write UTF-8 without the flag, while a name in
    // CP437 is hardly ever valid UTF-8.
    let is_as_is = record.flags().is_utf8() || is_from_unix(record) || str::from_utf8(raw).is_ok();
    let mut name = match unicode {
        Some(name) => name.to_vec(),
        None if is_as_is => raw.to_vec(),
        None => raw.iter().map(|&byte| from_cp437(byte)).collect::<String>().into_bytes(),
    };
    if !is_from_unix(record) {
        name.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
    }
    name
}

fn from_cp437(byte: u8) -> char {
    byte.checked_sub(0x80).and_then(|index| CP437.chars().nth(index.into())).unwrap_or(byte.into())
}

pub fn sort(record: &ZipFileHeaderRecord, name: &[u8]) -> Sort {
    let is_empty = record.uncompressed_size_hint() == 0;
    match unix_mode(record).map(|mode| mode >> 12) {
        Some(0o12) if !is_empty => Sort::Symlink,
        // Whatever has content is a file: `zip` gives what it read from a pipe the pipe's type.
        _ if !is_empty => Sort::File,
        _ if name.ends_with(b"/") => Sort::Dir,
        Some(0o04) => Sort::Dir,
        None if record.external_attributes() & DIRECTORY != 0 => Sort::Dir,
        Some(0o01 | 0o02 | 0o06 | 0o14) => Sort::Special,
        _ => Sort::File,
    }
}

/// An entry's record with the extra fields of both its headers. Some are whole only in the local one.
pub struct Fields<'a> {
    record: &'a ZipFileHeaderRecord<'a>,
    extra: Vec<(ExtraFieldId, &'a [u8])>,
}

impl<'a> Fields<'a> {
    pub fn new(record: &'a ZipFileHeaderRecord<'a>, local: ExtraFields<'a>) -> Self {
        Self { record, extra: record.extra_fields().chain(local).collect() }
    }

    /// The first field of this kind that `parse` makes sense of.
    fn find<T>(&self, wanted: ExtraFieldId, parse: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
        self.extra.iter().filter(|(id, _)| *id == wanted).find_map(|(_, bytes)| parse(bytes))
    }

    pub fn metadata(&self, is_dir: bool, zone: &TimeZone) -> Metadata {
        let mode = unix_mode(self.record).unwrap_or(match is_dir {
            true => 0o755,
            false if self.record.external_attributes() & READ_ONLY != 0 => 0o444,
            false => 0o644,
        });
        let mtime = self.utc_time().or_else(|| self.dos_time(zone)).unwrap_or(UNIX_EPOCH);
        let (uid, gid) = self.owner().unwrap_or_default();
        Metadata::new(mode, mtime).with_user(uid, "").with_group(gid, "")
    }

    fn utc_time(&self) -> Option<SystemTime> {
        // The 32 bits are signed, unless the DOS date shows that they have run over.
        let is_late = self.record.last_modified_dos().year() >= 2038;
        let seconds = |bytes: &[u8]| {
            let time = u32::from_le_bytes(*bytes.first_chunk()?);
            from_unix(if is_late { time.into() } else { time.cast_signed().into() }, 0)
        };
        let extended = |bytes: &[u8]| match bytes {
            [flags, times @ ..] if flags & 1 != 0 => seconds(times),
            _ => None,
        };
        let after_atime = |bytes: &[u8]| seconds(bytes.get(4..)?);
        self.find(ExtraFieldId::NTFS, ntfs_time)
            .or_else(|| self.find(ExtraFieldId::EXTENDED_TIMESTAMP, extended))
            .or_else(|| self.find(ExtraFieldId::INFO_ZIP_UNIX_ORIGINAL, after_atime))
            .or_else(|| self.find(ExtraFieldId::UNIX, after_atime))
    }

    /// DOS knows no zones, so its time is that of the clock on the wall.
    fn dos_time(&self, zone: &TimeZone) -> Option<SystemTime> {
        let dos = self.record.last_modified_dos();
        let [month, day, hour, minute, second] =
            [dos.month(), dos.day(), dos.hour(), dos.minute(), dos.second()].map(u8::cast_signed);
        let time = DateTime::new(dos.year().cast_signed(), month, day, hour, minute, second, 0);
        from_unix(zone.to_timestamp(time.ok()?).ok()?.as_second(), 0)
    }

    fn owner(&self) -> Option<(u32, u32)> {
        let short = |bytes: &[u8]| Some((id(bytes.get(..2)?)?, id(bytes.get(2..4)?)?));
        let sized = |bytes: &[u8]| {
            let [1, len, rest @ ..] = bytes else { return None };
            let (uid, [len, rest @ ..]) = rest.split_at_checked((*len).into())? else {
                return None;
            };
            Some((id(uid)?, id(rest.get(..(*len).into())?)?))
        };
        let after_times = |bytes: &[u8]| short(bytes.get(8..)?);
        self.find(ExtraFieldId::INFO_ZIP_UNIX_UID_GID, sized)
            .or_else(|| self.find(ExtraFieldId::INFO_ZIP_UNIX, short))
            .or_else(|| self.find(ExtraFieldId::INFO_ZIP_UNIX_ORIGINAL, after_times))
            .or_else(|| self.find(ExtraFieldId::UNIX, after_times))
    }
}

/// Little-endian, of any length.
fn id(bytes: &[u8]) -> Option<u32> {
    bytes.iter().rev().try_fold(0_u32, |id, &byte| Some(id.checked_mul(256)? | u32::from(byte)))
}

/// In tenths of a microsecond since 1601.
fn ntfs_time(field: &[u8]) -> Option<SystemTime> {
    const TICKS: u64 = 10_000_000;
    const BEFORE_1970: i64 = 11_644_473_600;
    let [_, _, _, _, 1, 0, 24, 0, times @ ..] = field else { return None };
    let ticks = Some(u64::from_le_bytes(*times.first_chunk()?)).filter(|&ticks| ticks > 0)?;
    from_unix((ticks / TICKS) as i64 - BEFORE_1970, (ticks % TICKS) as u32 * 100)
}
