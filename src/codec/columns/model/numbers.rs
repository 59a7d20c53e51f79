//! Numbers as steps from an origin, and the model of those that are ratios.

use super::counters::{Context, Counters, Shape, Topic};
use super::side::Side;
use crate::codec::columns::math::bit_length;
use crate::codec::columns::ratios::{Kind, Ratio};

const SHORT_NUMERATOR: Shape = Shape { floor: 0, depth: 3 };
const LONG_NUMERATOR: Shape = Shape { floor: 10, depth: 3 };
const REST: Shape = Shape { floor: 0, depth: 2 };

/// What is known of a number before it is coded.
pub struct Setting {
    pub column: u16,
    pub form: u32,
    pub decimals: u32,
    pub origin: u64,
    /// Whether a step from the origin has a sign.
    pub is_signed: bool,
    pub base_size: u8,
}

/// The sign, if steps have one, and the magnitude of the step between two numbers.
#[inline(always)]
pub fn step(from: u64, to: u64, is_signed: bool) -> (Option<bool>, u64) {
    let difference = to.wrapping_sub(from);
    if is_signed {
        (Some((difference as i64) < 0), (difference as i64).unsigned_abs())
    } else {
        (None, difference)
    }
}

#[inline(always)]
pub fn after_step(from: u64, minus: bool, magnitude: u64) -> u64 {
    from.wrapping_add(if minus { magnitude.wrapping_neg() } else { magnitude })
}

/// Numbers that stand together tend to be ratios of one sort, so the latest are the contexts.
#[derive(Default)]
pub struct RatioModel {
    /// The code of the latest kind, the latest power of ten, and the latest grid.
    code: u64,
    power: u64,
    grid: u64,
}

impl RatioModel {
    /// Codes whether a number is a ratio, and if so which. Returns the number and its size.
    #[inline(never)]
    pub fn code<S: Side>(
        &mut self,
        side: &mut S,
        counters: &mut Counters,
        setting: &Setting,
        wanted: u64,
    ) -> Option<(u64, u8)> {
        let (column, form) = (setting.column.into(), setting.form.into());
        let found =
            S::WRITES.then(|| Ratio::find(wanted, setting.decimals, setting.origin)).flatten();
        let context = Context {
            main: Topic::Ratio.of(column, form),
            narrow: Some(Topic::Ratio.of(column, 1 << 32 | self.code)),
        };
        self.code = side.symbol(counters, context, 3, found.map_or(0, |found| found.0.kind as u64));
        let kind = Kind::from_code(self.code)?;
        let wanted = found.map_or(Ratio::new(kind, 0, 0), |found| found.0);
        let context = |topic: Topic, state: u64| topic.of(column, state << 3 | kind as u64);

        let scale = match kind {
            Kind::Fraction => counters.name(side, context(Topic::Scale, 0), wanted.scale),
            Kind::Binary => counters.small(side, context(Topic::Scale, form), wanted.scale),
            Kind::Decimal | Kind::Snapped => {
                self.power = counters.small(side, context(Topic::Scale, self.power), wanted.scale);
                self.power
            }
        };
        let mut ratio = Ratio::new(kind, scale, 0);

        let from = ratio.numerator_of(setting.origin, setting.decimals);
        let (minus, magnitude) = step(from, wanted.numerator, setting.is_signed);
        let (class, shape) = match kind {
            Kind::Fraction => (bit_length(scale).into(), SHORT_NUMERATOR),
            _ => (scale, LONG_NUMERATOR),
        };
        let main = context(Topic::Numerator, class);
        let narrow =
            Some(context(Topic::NumeratorLength, class << 8 | u64::from(setting.base_size)));
        let (minus, magnitude) =
            counters.integer(side, (Context { main, narrow }, main), shape, minus, magnitude);
        ratio.numerator = after_step(from, minus, magnitude);

        if kind == Kind::Snapped {
            self.grid = counters.small(side, context(Topic::Grid, self.grid), wanted.grid);
            ratio.grid = self.grid;
        }
        if kind != Kind::Binary {
            let context = context(Topic::Rest, if kind == Kind::Snapped { 0 } else { form });
            let (minus, rest) = step(0, wanted.rest as u64, true);
            let (minus, rest) =
                counters.integer(side, (context.into(), context), REST, minus, rest);
            ratio.rest = after_step(0, minus, rest) as i64;
        }
        Some((ratio.number(setting.decimals), bit_length(magnitude) as u8))
    }
}
