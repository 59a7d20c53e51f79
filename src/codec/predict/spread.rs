//! Histograms of how far numbers fall from an expected value.

use super::token::POWERS;

const DECADES: usize = 14;
const SIDE: usize = 128;
/// For each bin, the count of differences in the bins below it.
pub type Spread = [u16; 2 * SIDE];

/// The bin of a difference, and how far through the bin it lies, out of 4096.
#[inline(always)]
fn locate(difference: i64) -> (usize, u32) {
    // Bins hold their lower edge, so a negative difference is mirrored about one half.
    let magnitude = difference.unsigned_abs().min(POWERS[DECADES] as u64 - 1);
    let decade = magnitude.checked_ilog10().unwrap_or(0) as usize;
    let scaled = ((magnitude << 10) / POWERS[decade] as u64) as usize;
    let offset = ((9 * decade) << 10) + scaled;
    let position = if difference < 0 { (SIDE << 10) - offset } else { (SIDE << 10) + offset };
    (position >> 10, position as u32 & 1023)
}

/// The count of differences below this one, in 1024ths.
#[inline(always)]
pub fn below(spread: &Spread, difference: i64) -> u32 {
    let (bin, part) = locate(difference);
    u32::from(spread[bin]) * (1024 - part) + u32::from(spread[bin + 1]) * part
}

#[inline(always)]
pub fn record(spread: &mut Spread, difference: i64) {
    let bin = locate(difference).0 as u16;
    if spread[2 * SIDE - 1] >= 8000_u16 {
        spread.iter_mut().for_each(|count| *count -= *count >> 2);
    }
    for (i, count) in spread.iter_mut().enumerate() {
        *count += if i as u16 > bin { 16 } else { 0 };
    }
}

/// About 256 times the natural logarithm.
#[inline(always)]
fn log(x: u32) -> i32 {
    let zeros = x.leading_zeros();
    let part = (x << zeros >> 23 & 255) as i32;
    (((31 - zeros as i32) * 256 + part + ((part * (256 - part) * 89) >> 16)) * 177) >> 8
}

/// The log-odds that a number between `low` and `high` is above `middle`, from their counts.
#[inline(always)]
pub fn odds(low: u32, middle: u32, high: u32) -> i32 {
    let prior = 2048_u32;
    log(high.saturating_sub(middle) + prior) - log(middle.saturating_sub(low) + prior)
}
