//! Finds quickly where a stamp may be, so that few bytes are looked at one by one.

/// How many of the first bytes of `text` are sure to hold no stamp's clock or number.
///
/// This is written for the compiler to turn into vector instructions: no branch, and fixed lengths.
pub fn barren(text: &[u8]) -> usize {
    const STEP: usize = 32;
    let mut done = 0;
    while let Some(bytes) = text[done..].first_chunk::<{ STEP + 8 }>() {
        let mut any = 0;
        for at in 0..STEP {
            let is = |ahead: usize, byte| u8::from(bytes[at + ahead] == byte);
            let digit = |ahead: usize| u8::from(bytes[at + ahead].wrapping_sub(b'0') < 10);
            let run = digit(0) & digit(1) & digit(2) & digit(3) & digit(4) & digit(5) & digit(7);
            let long = (is(0, b'1') | is(0, b'2')) & digit(6);
            any |= (is(0, b':') & is(3, b':')) | (run & (long | is(6, b' ')));
        }
        if any != 0 {
            break;
        }
        done += STEP;
    }
    done
}

/// The places in a line, in order, where `:00:00` or a run of eight digits starts. Every stamp has
/// one, and they can be found eight bytes at a time.
pub struct Anchors<'a> {
    line: &'a [u8],
    /// Where the stretch after that of `found` starts.
    next: usize,
    found: u64,
}

impl<'a> Anchors<'a> {
    /// Of 64 bytes, these leave room for an anchor after them.
    const STRETCH: usize = 56;

    pub fn new(line: &'a [u8]) -> Self {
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
