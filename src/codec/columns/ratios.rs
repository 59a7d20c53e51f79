//! Long decimals that stand for something shorter, as floating-point numbers mostly do.

use super::math::{bit_length, power_of_ten};

/// With more, a power of five would not fit in 64 bits.
pub const MAX_DECIMALS: u32 = 27;
/// The bits of a double.
const PRECISION: u32 = 53;
/// A number with fewer bits is too short to show the errors of a double.
const LONG: u32 = 36;
/// About the bits that it takes to say how a number is scaled. A ratio must save more.
const FEE: u32 = 6;
/// A step of so few bits is not worth the search.
const SHORT_STEP: u32 = 8;
/// Runs of zeros or nines worth so many bits, and so many zero bits at the end, come by chance.
const LUCKY_DIGITS: u32 = 11;
const LUCKY_ZEROS: u32 = 8;
/// After a ratio that saves this many bits, no other is looked for.
const CONVINCING: u32 = 16;

/// What the denominator is. The numbers are part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A power of ten: `0.04249999999999999` is 425 / 10^4, less 1 in the last place.
    Decimal = 1,
    /// A power of two: `0.10000000149011612` is 13421773 / 2^27.
    Binary,
    /// Any number: `5.466666666666667` is 82 / 15.
    Fraction,
    /// A power of ten, and the result is moved to a nearby binary fraction. So is the difference
    /// between two readings of a clock, such as `0.02228746000002957`.
    Snapped,
}

impl Kind {
    pub fn from_code(code: u64) -> Option<Self> {
        [Self::Decimal, Self::Binary, Self::Fraction, Self::Snapped]
            .into_iter()
            .find(|&kind| kind as u64 == code)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ratio {
    pub kind: Kind,
    /// The exponent of the denominator, or for a fraction the denominator itself.
    pub scale: u64,
    /// That of a binary fraction is odd, and is given without its last bit.
    pub numerator: u64,
    /// The exponent of the binary fraction that a snapped number is moved to.
    pub grid: u64,
    /// What is added to the number, or to the numerator of that fraction.
    pub rest: i64,
}

/// A denominator, as `factor` · 2^`twos`.
#[derive(Clone, Copy)]
struct Per {
    factor: u64,
    twos: u64,
}

impl Per {
    #[inline]
    fn ten_to(exponent: u64) -> Self {
        static FIVES: [u64; MAX_DECIMALS as usize + 1] = {
            let (mut powers, mut i) = ([1; MAX_DECIMALS as usize + 1], 1);
            while i < powers.len() {
                powers[i] = powers[i - 1] * 5;
                i += 1;
            }
            powers
        };
        let twos = exponent.min(MAX_DECIMALS.into());
        Self { factor: FIVES[twos as usize], twos }
    }

    #[inline]
    fn two_to(twos: u64) -> Self {
        Self { factor: 1, twos }
    }

    /// The numerator over `to` of `numerator` over this, rounded down or to the nearest.
    #[inline]
    fn convert(self, numerator: u64, to: Self, to_nearest: bool) -> u64 {
        let excess = |a: Self, b: Self| a.twos.saturating_sub(b.twos).min(63);
        let dividend = (u128::from(numerator) * u128::from(to.factor)) << excess(to, self);
        let divisor = u128::from(self.factor) << excess(self, to);
        (dividend.wrapping_add(if to_nearest { divisor / 2 } else { 0 }) / divisor) as u64
    }
}

/// The bits of a signed number, with its sign.
fn signed_bits(number: i64) -> u32 {
    bit_length(number.unsigned_abs()) + u32::from(number != 0)
}

impl Ratio {
    pub fn new(kind: Kind, scale: u64, numerator: u64) -> Self {
        Self { kind, scale, numerator, grid: 0, rest: 0 }
    }

    #[inline]
    fn denominator(&self) -> Per {
        match self.kind {
            Kind::Decimal | Kind::Snapped => Per::ten_to(self.scale),
            Kind::Binary => Per::two_to(self.scale),
            Kind::Fraction => Per { factor: self.scale.max(1), twos: 0 },
        }
    }

    /// The numerator that `number`, which has so many `decimals`, would have in this ratio.
    #[inline]
    pub fn numerator_of(&self, number: u64, decimals: u32) -> u64 {
        if number == 0 {
            return 0;
        }
        let numerator = Per::ten_to(decimals.into()).convert(number, self.denominator(), true);
        numerator >> u32::from(self.kind == Kind::Binary)
    }

    /// The numerator of the binary fraction just below, without its last bit.
    #[inline]
    fn on_grid(&self) -> u64 {
        self.denominator().convert(self.numerator, Per::two_to(self.grid), false) >> 1
    }

    /// The number that it stands for, in units of the last of so many `decimals`.
    #[inline]
    pub fn number(&self, decimals: u32) -> u64 {
        let (per, numerator, rest) = match self.kind {
            Kind::Decimal | Kind::Fraction => (self.denominator(), self.numerator, self.rest),
            Kind::Binary => (self.denominator(), self.numerator << 1 | 1, 0),
            Kind::Snapped => {
                (Per::two_to(self.grid), self.on_grid().wrapping_add_signed(self.rest) << 1 | 1, 0)
            }
        };
        per.convert(numerator, Per::ten_to(decimals.into()), true).wrapping_add_signed(rest)
    }

    /// About the bits that it takes, if its numerator is a step from that of `origin`.
    fn bits(&self, origin: u64, decimals: u32) -> u32 {
        let step = self.numerator.abs_diff(self.numerator_of(origin, decimals));
        let scale = if self.kind == Kind::Fraction { bit_length(self.scale) } else { 0 };
        FEE + bit_length(step) + scale + signed_bits(self.rest)
    }

    /// The ratio that is the cheapest way to get from `origin` to `number`, if one is, and the
    /// bits that it saves.
    pub fn find(number: u64, decimals: u32, origin: u64) -> Option<(Self, u32)> {
        let plain = bit_length(number.abs_diff(origin));
        if plain <= SHORT_STEP || number == 0 {
            return None;
        }
        let rated = |ratio: Self| {
            let saved = plain.checked_sub(ratio.bits(origin, decimals))?;
            (saved > 0 && ratio.number(decimals) == number).then_some((ratio, saved))
        };
        let mut best = None;
        if bit_length(number) >= LONG {
            let (decimal, binary) =
                (Self::decimal(number, decimals), Self::binary(number, decimals));
            let snapped = decimal.zip(binary).map(|(decimal, binary)| decimal.snapped_to(&binary));
            best = [snapped, binary, decimal]
                .into_iter()
                .flatten()
                .filter_map(rated)
                .max_by_key(|found| found.1);
        }
        if best.is_some_and(|(_, saved)| saved >= CONVINCING) {
            return best;
        }
        best.into_iter()
            .chain(Self::fraction(number, decimals).and_then(rated))
            .max_by_key(|found| found.1)
    }

    /// Ends the number where it has its longest run of zeros or nines.
    fn decimal(number: u64, decimals: u32) -> Option<Self> {
        let (mut head, mut best) = (number, (LUCKY_DIGITS, None));
        for dropped in 1..=decimals.min(18) {
            head /= 10;
            let unit = power_of_ten(dropped as usize);
            let tail = number - head * unit;
            let rounds_up = tail > unit / 2;
            let rest = tail as i64 - if rounds_up { unit as i64 } else { 0 };
            let saved = bit_length(unit).saturating_sub(signed_bits(rest));
            if saved > best.0 {
                let ratio = Self::new(
                    Kind::Decimal,
                    (decimals - dropped).into(),
                    head + u64::from(rounds_up),
                );
                best = (saved, Some(Self { rest, ..ratio }));
            }
        }
        best.1
    }

    /// The nearest double, if that ends in many zero bits.
    fn binary(number: u64, decimals: u32) -> Option<Self> {
        let fives = Per::ten_to(decimals.into()).factor;
        let shift = 63 + bit_length(fives) - bit_length(number);
        let quotient = (u128::from(number) << shift) / u128::from(fives);
        let dropped = bit_length(quotient as u64) - PRECISION;
        let mantissa = ((quotient + (1 << (dropped - 1))) >> dropped) as u64;
        let zeros = mantissa.trailing_zeros();
        let exponent = (shift + decimals).checked_sub(dropped + zeros)?;
        (zeros > LUCKY_ZEROS)
            .then(|| Self::new(Kind::Binary, exponent.into(), mantissa >> zeros >> 1))
    }

    fn snapped_to(self, binary: &Self) -> Self {
        let snapped = Self { kind: Kind::Snapped, grid: binary.scale, ..self };
        Self { rest: binary.numerator.wrapping_sub(snapped.on_grid()) as i64, ..snapped }
    }

    /// The step of the continued fraction that comes nearest for its size.
    fn fraction(number: u64, decimals: u32) -> Option<Self> {
        let whole = 10_u64.checked_pow(decimals)?;
        let (mut remainders, mut numerators, mut denominators) = ([number, whole], [0, 1], [1, 0]);
        let mut best = (bit_length(number).saturating_sub(2), None);
        while let Some(quotient) = remainders[0].checked_div(remainders[1]) {
            remainders = [remainders[1], remainders[0] % remainders[1]];
            // Neither gets larger than the two numbers that the fraction starts from.
            let next = |[older, newer]: [u64; 2]| [newer, quotient * newer + older];
            (numerators, denominators) = (next(numerators), next(denominators));
            let [numerator, denominator] = [numerators[1], denominators[1]].map(bit_length);
            if numerator + denominator >= best.0 {
                break;
            }
            let bits = numerator + denominator.max(bit_length(remainders[1]) + 1);
            if bits < best.0 {
                best = (bits, Some(Self::new(Kind::Fraction, denominators[1], numerators[1])));
            }
        }
        best.1
            .map(|ratio| Self { rest: number.wrapping_sub(ratio.number(decimals)) as i64, ..ratio })
    }
}
