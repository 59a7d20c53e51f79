//! Decimal tokens as numbers, and numbers as tokens.

use super::{DIGITS, Kind, Token};

/// Values are counted in millionths, so that `1.5` and `1.25` can be subtracted.
const ONE: i64 = 1_000_000;
/// The seconds that each digit of `hh:mm:ss` stands for.
const CLOCK_PLACES: [i64; 6] = [36_000, 3_600, 600, 60, 10, 1];

/// Powers of ten, wrapping, up to the first digit of the longest number.
pub const POWERS: [i64; DIGITS + 6] = {
    let mut powers = [1i64; DIGITS + 6];
    let mut i = 1;
    while i < powers.len() {
        powers[i] = powers[i - 1].wrapping_mul(10);
        i += 1;
    }
    powers
};

impl Token {
    /// What one step of the digit at `index` is worth, in millionths.
    #[inline(always)]
    pub fn place(self, index: usize) -> i64 {
        if self.kind() == Kind::Clock && index < self.point() {
            CLOCK_PLACES[index - 1] * ONE
        } else {
            (self.point() + 5).checked_sub(index).map_or(0, |exponent| POWERS[exponent])
        }
    }

    /// What one step of its last digit is worth, in millionths.
    #[inline(always)]
    pub fn grain(self) -> i64 {
        if self.is_decimal() { POWERS[6 - self.decimals().min(6)] } else { ONE }
    }

    /// A decimal token in millionths, wrapping; zero for any other.
    #[inline(always)]
    pub fn value(self) -> i64 {
        let whole = match self.kind() {
            Kind::Number | Kind::Negative => {
                from_symbols((self.0 >> 56) as u64 >> (60 - 4 * self.symbol(1)))
            }
            Kind::Clock => {
                let pair = |index| u64::from(10 * self.symbol(index) + self.symbol(index + 1));
                3600 * pair(1) + 60 * pair(3) + pair(5)
            }
            _ => return 0,
        };
        // The first six Fractions. Each that is present is one more than its digit.
        let fraction = (self.0 << (4 * self.point()) >> 104) as u64;
        let present = (fraction | fraction >> 1 | fraction >> 2 | fraction >> 3) & 0x11_1111;
        let value =
            (whole as i64).wrapping_mul(ONE).wrapping_add(from_symbols(fraction - present) as i64);
        if self.kind() == Kind::Negative { value.wrapping_neg() } else { value }
    }

    /// Spells `value` the way that this decimal token is spelled.
    #[inline]
    pub fn respell(self, value: i64) -> Self {
        let (mut whole, mut part) =
            (value.unsigned_abs() / ONE as u64, value.unsigned_abs() % ONE as u64);
        let mut token;
        if self.kind() == Kind::Clock {
            token = Self::NONE.with(0, self.symbol(0));
            whole %= 24 * 3600;
            for (i, place) in CLOCK_PLACES.into_iter().enumerate() {
                token = token.with(1 + i, (whole / place as u64) as u8);
                whole %= place as u64;
            }
        } else {
            let padded = if self.symbol(2) == 0 { self.symbol(1) } else { 0 };
            let length = padded.max(whole.checked_ilog10().unwrap_or(0) as u8);
            token = Self::of(if value < 0 { Kind::Negative } else { Kind::Number }).with(1, length);
            for index in (2..token.point()).rev() {
                token = token.with(index, (whole % 10) as u8);
                whole /= 10;
            }
        }
        let kept = self.decimals().min(6);
        let mut index = token.point();
        while part > 0 || index < token.point() + kept {
            token = token.with(index, (part / 100_000) as u8 + 1);
            (part, index) = (part % 100_000 * 10, index + 1);
        }
        token
    }
}

/// The number whose decimal digits are these sixteen symbols.
#[inline(always)]
fn from_symbols(digits: u64) -> u64 {
    let pairs = digits - (digits >> 4 & 0x0F0F_0F0F_0F0F_0F0F) * (16 - 10);
    let fours = pairs - (pairs >> 8 & 0x00FF_00FF_00FF_00FF) * (256 - 100);
    let eights = fours - (fours >> 16 & 0x0000_FFFF_0000_FFFF) * (65_536 - 10_000);
    eights - (eights >> 32) * ((1 << 32) - 100_000_000)
}
