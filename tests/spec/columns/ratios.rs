//! spec/codecs/columns2.md, "Ratios".

use super::decisions::{Decisions, context, moved};
use crate::input::bits;

type Denominator = (u64, u64);

fn ten(i: u64) -> Denominator {
    (5u64.pow(i.min(27) as u32), i.min(27))
}

fn convert(x: u64, (a, b): Denominator, (a2, b2): Denominator, nearest: bool) -> u64 {
    let dividend = (u128::from(x) * u128::from(a2)) << b2.saturating_sub(b).min(63);
    let divisor = u128::from(a) << b.saturating_sub(b2).min(63);
    (dividend.wrapping_add(if nearest { divisor / 2 } else { 0 }) / divisor) as u64
}

/// What is known of a number that may be a ratio.
pub struct Known {
    pub c: usize,
    pub f: usize,
    pub decimals: u64,
    pub origin: u64,
    pub signed: bool,
    pub base_size: usize,
}

#[derive(Default)]
pub struct Ratios {
    code: usize,
    power: u64,
    grid: u64,
}

impl Ratios {
    /// The number and its size, if it is a ratio.
    pub fn next(&mut self, d: &mut Decisions, known: Known) -> Option<(u64, usize)> {
        let Known { c, f, decimals, origin, signed, base_size } = known;
        let narrow = Some(context(12, c, (1 << 32) + self.code));
        let code = d.symbol(context(12, c, f), narrow, 3) as usize;
        self.code = code;
        let ctx = |topic, state: u64| context(topic, c, 8 * state as usize + code);
        let (q, class) = match code {
            3 => {
                let scale = d.name(ctx(13, 0)) as u64;
                ((scale.max(1), 0), bits(scale) as u64)
            }
            2 => {
                let scale = d.small(ctx(13, f as u64));
                ((1, scale), scale)
            }
            1 | 4 => {
                self.power = d.small(ctx(13, self.power));
                (ten(self.power), self.power)
            }
            _ => return None,
        };

        let p = convert(origin, ten(decimals), q, true) / if code == 2 { 2 } else { 1 };
        let narrow = Some(ctx(14, (class << 8) + base_size as u64));
        let step =
            d.integer([ctx(15, class); 2], narrow, if code == 3 { 0 } else { 10 }, 3, signed);
        let p = moved(p, step);
        if code == 4 {
            self.grid = d.small(ctx(16, self.grid));
        }
        let y = ctx(17, if code == 4 { 0 } else { f as u64 });
        let rest = if code == 2 { (false, 0) } else { d.integer([y; 2], None, 0, 2, true) };

        let odd = |p: u64, q| convert(p << 1 | 1, q, ten(decimals), true);
        let number = match code {
            2 => odd(p, q),
            4 => odd(moved(convert(p, q, (1, self.grid), false) / 2, rest), (1, self.grid)),
            _ => moved(convert(p, q, ten(decimals), true), rest),
        };
        Some((number, bits(step.1)))
    }
}
