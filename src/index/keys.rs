//! The keys of a text. Each depends on a few bytes alone, so a text has all keys of its substrings.

/// The letters in a [`Class::Word`] key.
pub const WORD: usize = 5;
/// The characters in a [`Class::Id`] or [`Class::Number`] key.
pub const ID: usize = 8;
/// The characters outside ASCII that match a letter when case is ignored.
pub const FOLDED: [(char, u8); 2] = [('\u{212A}', b'k'), ('\u{17F}', b's')];

/// A kind of key. Each has a set of its own in a filter, with its own number of bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// Five letters.
    Word,
    /// Eight letters, digits or hyphens, with a letter and a digit among them.
    Id,
    /// The same with no letter. Most are the digits of measurements, which nobody looks for.
    Number,
    /// The middle of a dotted quad, with one digit of each outer number.
    Quad,
    /// The same with two or three digits of the last number.
    Host,
}

impl Class {
    pub const ALL: [Self; 5] = [Self::Word, Self::Id, Self::Number, Self::Quad, Self::Host];
}

pub type Key = (Class, u64);
/// Values of keys, by class.
pub type Batch = [Vec<u64>; Class::ALL.len()];

/// Whether words and IDs are made of this byte.
#[inline]
pub fn is_run(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() | (byte == b'-')
}

/// Gives all keys of a text, plainly. Blocks take the quicker way in `scan`.
pub fn of_text(text: &[u8], visit: &mut impl FnMut(Key)) {
    text.split(|&byte| !is_run(byte)).for_each(|run| of_run(run, visit));
    (0..text.len()).for_each(|start| of_quad(&text[start..], visit));
}

/// Gives the words, IDs and numbers of bytes that all pass [`is_run`].
fn of_run(run: &[u8], visit: &mut impl FnMut(Key)) {
    let (mut window, mut letters, mut since_digit, mut since_letter) = (0_u64, 0, ID, ID);
    for (at, &byte) in run.iter().enumerate() {
        // Digits and the hyphen have this bit already.
        window = window >> 8 | u64::from(byte | 0x20) << 56;
        letters = if byte.is_ascii_alphabetic() { letters + 1 } else { 0 };
        since_digit = if byte.is_ascii_digit() { 0 } else { since_digit + 1 };
        since_letter = if letters > 0 { 0 } else { since_letter + 1 };
        if letters >= WORD && !may_lack_nul(window >> 24) {
            visit((Class::Word, window >> 24));
        }
        if at + 1 >= ID && since_digit < ID {
            visit((if since_letter < ID { Class::Id } else { Class::Number }, window));
        }
    }
}

/// UTF-16 is found by its NULs, and a word of only `k` and `s` can be spelt with none.
#[inline]
pub fn may_lack_nul(word: u64) -> bool {
    word.to_le_bytes()[..WORD].iter().all(|letter| matches!(letter, b'k' | b's'))
}

/// Gives the keys of the dotted quad whose first number ends with the first byte, if there is one.
#[inline]
pub fn of_quad(text: &[u8], visit: &mut impl FnMut(Key)) {
    let [first @ b'0'..=b'9', b'.', rest @ ..] = text else { return };
    let push = |value: u64, byte: u8| value << 4 | u64::from((byte & 0xF) + 1);
    let (mut value, mut dots, mut digits) = (push(push(0, *first), b'.'), 1, 0);
    for &byte in rest {
        match byte {
            b'0'..=b'9' if digits < 3 => digits += 1,
            b'.' if digits > 0 && dots < 3 => (dots, digits) = (dots + 1, 0),
            _ => return,
        }
        value = push(value, byte);
        if dots == 3 && digits > 0 {
            visit((if digits == 1 { Class::Quad } else { Class::Host }, value));
        }
    }
}
