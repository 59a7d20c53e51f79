//! spec/codecs/predict2.md, "Fractions".

use super::spelling::Spot;
use super::token::Role;
use crate::input::bits;

/// *p*, *q* and the freedom, for each sort that has a fraction.
fn fractions(f: u128, u: u128) -> [Option<(u128, u128, usize)>; 2] {
    let any = || {
        let (mut a, mut b, mut earlier, mut p, mut q) = (2 * u, 2 * f + 1, (1, 0), 0, 1);
        while b > q {
            let z = a / b;
            (a, b, earlier, p, q) = (b, a % b, (p, q), z * p + earlier.0, z * q + earlier.1);
            if q * q > u {
                return None;
            }
        }
        Some((p, q, 2 * (bits(q as u64) - 1)))
    };
    let (low, high) = ((f << 62) / u, ((f + 1) << 62) / u);
    let z = if low == 0 { 62 } else { bits(((low - 1) ^ high) as u64) - 1 };
    [any(), Some((high >> z, 1 << (62 - z), 62 - z))]
}

/// For each sort that has an opinion: `expected`, and the index into `simple`.
pub fn expectations(&Spot { t, n, role, .. }: &Spot) -> [Option<(usize, [usize; 3])>; 2] {
    if role != Role::Fraction || !(4..=18).contains(&(n - t.point())) {
        return [None; 2];
    }
    let f = (t.point()..n).fold(0, |f, i| 10 * f + t.at(i) as u128 - 1);
    let u = 10u128.pow((n - t.point()) as u32);
    let significant = if t.at(2) != 0 { n - 3 } else { f.to_string().len() - 1 };
    let fractions = fractions(f, u);
    [0, 1].map(|sort| {
        let (p, q, freedom) = fractions[sort]?;
        let surplus = (bits(u as u64) - 1).saturating_sub(freedom);
        let expected = 1 + (10 * u * p / q).saturating_sub(10 * f).min(9) as usize;
        let index = [sort, surplus.min(31), significant.saturating_sub(12).min(7)];
        (surplus > 0).then_some((expected, index))
    })
}
