//! Character encodings, and a text turned from one of them into UTF-8.

use std::io::BufRead;
use std::ops::Range;
use std::str::FromStr;

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::read::Text;

/// The most that is handed on at once. It fits the processor's cache, where the passes for matches
/// and for line ends both find it.
pub(super) const STRETCH: usize = 128 << 10;

/// A character encoding, parsed from a label of the WHATWG Encoding Standard.
///
/// ```
/// let encoding: stz::search::Encoding = "latin1".parse()?;
/// assert_eq!(encoding.name(), "windows-1252");
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl Encoding {
    /// Its name in the standard.
    pub fn name(self) -> &'static str {
        self.0.name()
    }
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(label: &str) -> Result<Self> {
        let known = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        known.map(Self).ok_or_else(|| {
            Error::Invalid(format!(
                "unknown encoding \"{}\"; try latin1, utf-16le, shift_jis or gbk",
                Escaped(label.as_bytes())
            ))
        })
    }
}

/// A range of a text, in UTF-8 if it has an encoding or a UTF-16 mark, and else as it is.
pub(super) struct Decoded<'a> {
    text: Text<'a>,
    encoding: Option<Encoding>,
    /// Nothing has been read, so there may be a byte-order mark.
    is_at_start: bool,
    decoder: Option<Decoder>,
    /// What the decoder has given, of which `taken` bytes are consumed.
    buffer: Vec<u8>,
    taken: usize,
    /// How much of the range is left, in the text's own bytes.
    left: u64,
}

impl<'a> Decoded<'a> {
    pub fn new(text: Text<'a>, encoding: Option<Encoding>) -> Self {
        let (buffer, left) = (Vec::new(), u64::MAX);
        Self { text, encoding, is_at_start: true, decoder: None, buffer, taken: 0, left }
    }

    /// Goes on with this range of the text. One that is converted has only one range, from its start.
    pub fn seek(&mut self, range: Range<u64>) {
        self.is_at_start &= range.start == 0;
        self.text.seek_to(range.start);
        self.left = range.end - range.start;
    }

    /// The next bytes, at most a [`STRETCH`]; none at the end.
    pub fn fill(&mut self) -> Result<&[u8]> {
        if self.is_at_start {
            self.sniff()?;
        }
        while self.decoder.is_some() && self.taken == self.buffer.len() {
            self.decode()?;
        }
        if self.taken < self.buffer.len() {
            return Ok(&self.buffer[self.taken..]);
        }
        stretch(&mut self.text, self.left)
    }

    pub fn consume(&mut self, len: usize) {
        if self.taken < self.buffer.len() {
            self.taken += len;
        } else {
            self.pass(len);
        }
    }

    /// Passes over the hole that the text is at, if any, but for an odd byte, which UTF-16 needs.
    pub fn skip_hole(&mut self) -> Result<()> {
        if self.taken == self.buffer.len() {
            let zeros = self.text.rest_of_hole()?.min(self.left);
            self.pass(usize::try_from(zeros).unwrap_or(usize::MAX) & !1);
        }
        Ok(())
    }

    pub fn skip_damage(&mut self) {
        let before = self.text.position();
        self.text.skip_damage();
        self.left = self.left.saturating_sub(self.text.position().saturating_sub(before));
    }

    fn pass(&mut self, len: usize) {
        self.text.consume(len);
        self.left -= len as u64;
    }

    /// A UTF-8 mark stays part of the first line, as it is for grep.
    fn sniff(&mut self) -> Result<()> {
        self.is_at_start = false;
        self.decoder = self.encoding.map(|named| named.0.new_decoder());
        let [first @ (0xFE | 0xFF), ..] = *stretch(&mut self.text, self.left)? else {
            return Ok(());
        };
        // The second byte may come only with the next read.
        self.pass(1);
        let marked = match (first, stretch(&mut self.text, self.left)?.first()) {
            (0xFF, Some(0xFE)) => UTF_16LE,
            (0xFE, Some(0xFF)) => UTF_16BE,
            _ => {
                self.buffer = vec![first; 16];
                let decode =
                    |it: &mut Decoder| it.decode_to_utf8(&[first], &mut self.buffer, false).2;
                let len = self.decoder.as_mut().map_or(1, decode);
                self.buffer.truncate(len);
                return Ok(());
            }
        };
        self.pass(1);
        self.decoder = Some(marked.new_decoder_without_bom_handling());
        Ok(())
    }

    /// Refills the buffer. At the end of the range, the decoder is spent.
    fn decode(&mut self) -> Result<()> {
        let Some(decoder) = &mut self.decoder else { return Ok(()) };
        let bytes = stretch(&mut self.text, self.left)?;
        let is_last = bytes.is_empty();
        // No byte takes more than three in UTF-8, and a decoder holds back only a few.
        self.buffer.resize((3 * bytes.len() + 32).min(STRETCH), 0);
        let (_, read, written, _) = decoder.decode_to_utf8(bytes, &mut self.buffer, is_last);
        self.buffer.truncate(written);
        self.taken = 0;
        self.pass(read);
        if is_last {
            self.decoder = None;
        }
        Ok(())
    }
}

/// Asks nothing of the text at the end of the range, where it would decode the next block.
fn stretch<'t>(text: &'t mut Text<'_>, left: u64) -> Result<&'t [u8]> {
    if left == 0 {
        return Ok(&[]);
    }
    let bytes = text.fill_buf()?;
    Ok(&bytes[..bytes.len().min(left.min(STRETCH as u64) as usize)])
}
