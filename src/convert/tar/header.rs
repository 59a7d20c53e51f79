//! The fields of a header block.

use std::ops::Range;

use super::BLOCK;

pub type Field = Range<usize>;

pub const NAME: Field = 0..100;
pub const MODE: Field = 100..108;
pub const UID: Field = 108..116;
pub const GID: Field = 116..124;
pub const SIZE: Field = 124..136;
pub const MTIME: Field = 136..148;
const CHECKSUM: Field = 148..156;
const TYPE: usize = 156;
pub const LINK_NAME: Field = 157..257;
const MAGIC: Field = 257..265;
pub const USER: Field = 265..297;
pub const GROUP: Field = 297..329;
pub const PREFIX: Field = 345..500;

/// Which program's layout the end of a header has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Nothing follows the link's name.
    V7,
    Ustar,
    /// Times and a sparse map lie where ustar has its prefix.
    Gnu,
    /// ustar with a shorter prefix, and two times after it.
    Star,
}

#[derive(Clone)]
pub struct Header(pub [u8; BLOCK]);

impl Header {
    /// An empty ustar header of this type.
    pub fn new(flag: u8) -> Self {
        let mut header = Self([0; BLOCK]);
        header.0[MAGIC].copy_from_slice(b"ustar\x0000");
        header.0[TYPE] = flag;
        for field in [MODE, UID, GID, SIZE, MTIME] {
            header.set_number(field, 0);
        }
        header
    }

    /// The header that these bytes start with, if its checksum is right.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let header = Self(*bytes.first_chunk()?);
        let stored = header.number(CHECKSUM)?;
        // SunOS and HP-UX added the bytes up as signed numbers.
        (stored == header.sum(i32::from) || stored == header.sum(|byte| (byte as i8).into()))
            .then_some(header)
    }

    fn sum(&self, value: impl Fn(u8) -> i32) -> i128 {
        let bytes =
            self.0[..CHECKSUM.start].iter().chain(&[b' '; 8]).chain(&self.0[CHECKSUM.end..]);
        bytes.map(|&byte| value(byte)).sum::<i32>().into()
    }

    pub fn flag(&self) -> u8 {
        self.0[TYPE]
    }

    pub fn dialect(&self) -> Dialect {
        let is_time = |at: usize| self.0[at].is_ascii_digit() && self.0[at + 11] == b' ';
        match &self.0[MAGIC] {
            b"ustar  \0" => Dialect::Gnu,
            magic if !magic.starts_with(b"ustar") => Dialect::V7,
            _ if self.0[475] == 0 && is_time(476) && is_time(488) => Dialect::Star,
            _ => Dialect::Ustar,
        }
    }

    pub fn text(&self, field: Field) -> &[u8] {
        until_nul(&self.0[field])
    }

    /// With its prefix.
    pub fn name(&self) -> Vec<u8> {
        match (self.dialect(), self.text(PREFIX)) {
            (Dialect::V7 | Dialect::Gnu, _) | (_, []) => self.text(NAME).into(),
            (_, prefix) => [prefix, b"/", self.text(NAME)].concat(),
        }
    }

    pub fn number(&self, field: Field) -> Option<i128> {
        number(&self.0[field])
    }

    /// Writes as much of `text` as fits.
    pub fn set_text(&mut self, field: Field, text: &[u8]) {
        self.0[field].iter_mut().zip(text).for_each(|(place, &byte)| *place = byte);
    }

    /// Returns whether it fits in octal. If not, it is written in base 256.
    pub fn set_number(&mut self, field: Field, value: i128) -> bool {
        let digits = field.len() - 1;
        let is_octal = (0..1 << (3 * digits)).contains(&value);
        if is_octal {
            self.set_text(field, format!("{value:0digits$o}\0").as_bytes());
        } else {
            self.set_text(field.clone(), &value.to_be_bytes()[16 - field.len()..]);
            self.0[field.start] |= 0x80;
        }
        is_octal
    }

    /// Its bytes, with the checksum.
    pub fn seal(mut self) -> [u8; BLOCK] {
        self.set_text(CHECKSUM, format!("{:06o}\0 ", self.sum(i32::from)).as_bytes());
        self.0
    }
}

pub fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// A field of up to 12 bytes: octal with spaces around it, blank for 0, or in base 256.
pub fn number(field: &[u8]) -> Option<i128> {
    if let [first @ 0x80..=0xFF, rest @ ..] = field {
        // Below the bit that marks it lies a number in two's complement.
        let top = i128::from((first << 1) as i8 >> 1);
        return Some(rest.iter().fold(top, |value, &byte| value << 8 | i128::from(byte)));
    }
    let text = until_nul(field).trim_ascii_start();
    match text.split(u8::is_ascii_whitespace).next() {
        None | Some([]) => Some(0),
        Some(digits) => i128::from_str_radix(str::from_utf8(digits).ok()?, 8).ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_back_on_both_sides_of_the_octal_range() {
        let mut header = Header::new(b'0');
        for value in [0, (1 << 33) - 1, 1 << 33, 1 << 62, -1, i64::MIN.into()] {
            assert_eq!(header.set_number(MTIME, value), (0..1 << 33).contains(&value));
            assert_eq!(header.number(MTIME), Some(value));
        }
    }
}
