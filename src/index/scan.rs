//! Finds the keys of a block quickly, in UTF-8 and in UTF-16.

use memchr::{memchr, memmem};

use super::keys::{Batch, FOLDED};
use super::scanner::{OVERLAP, STRETCH, Scanner};

/// Gives each key of a block at least once, and few of them often.
pub fn scan(block: &[u8], mut visit: impl FnMut(&mut Batch)) {
    let (mut scanner, mut batch) = (Scanner::new(block.len()), Batch::default());
    let mut respelt = Vec::new();
    let finders = FOLDED.map(|(wide, _)| memmem::Finder::new(&wide.to_string()).into_owned());
    for start in (0..block.len()).step_by(STRETCH) {
        let stretch = &block[start..block.len().min(start + STRETCH + OVERLAP)];
        scanner.scan(stretch, &mut batch);
        if !stretch.is_ascii() && finders.iter().any(|finder| finder.find(stretch).is_some()) {
            fold(stretch, &mut respelt);
            scanner.scan(&respelt, &mut batch);
        }
        if memchr(0, stretch).is_some() {
            narrow(stretch, &mut respelt);
            scanner.scan(&respelt, &mut batch);
        }
        visit(&mut batch);
        batch.iter_mut().for_each(Vec::clear);
    }
}

/// UTF-8 with the [`FOLDED`] characters as their letters.
fn fold(mut text: &[u8], out: &mut Vec<u8>) {
    out.clear();
    loop {
        let (byte, rest) = match text {
            [0xE2, 0x84, 0xAA, rest @ ..] => (b'k', rest),
            [0xC5, 0xBF, rest @ ..] => (b's', rest),
            [byte, rest @ ..] => (*byte, rest),
            [] => return,
        };
        out.push(byte);
        text = rest;
    }
}

/// The bytes at even places and then those at odd ones, each as what it stands for if it is the low
/// byte of a UTF-16 unit. Its high byte may be on either side.
fn narrow(text: &[u8], out: &mut Vec<u8>) {
    let mut padded = [0xFF; STRETCH + OVERLAP + 3];
    padded[1..=text.len()].copy_from_slice(text);
    let mut low = [0; STRETCH + OVERLAP];
    for (at, low) in low.iter_mut().enumerate() {
        let byte = padded[at + 1];
        let is_beside = |high: u8| (padded[at] == high) | (padded[at + 2] == high);
        let (is_kelvin, is_long_s) =
            ((byte == 0x2A) & is_beside(0x21), (byte == 0x7F) & is_beside(0x01));
        let plain = if is_beside(0) { byte } else { 0 };
        let folded = if is_kelvin { b'k' } else { b's' };
        *low = if is_kelvin | is_long_s { folded } else { plain };
    }
    let units = low[..text.len().next_multiple_of(2)].as_chunks::<2>().0;
    out.clear();
    out.extend(units.iter().map(|unit| u16::from_le_bytes(*unit) as u8));
    out.push(0);
    out.extend(units.iter().map(|unit| (u16::from_le_bytes(*unit) >> 8) as u8));
}
