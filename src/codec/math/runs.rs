//! How something has fared of late, in a byte.

/// Adds an outcome to a record of the last eight, newest lowest.
#[inline(always)]
pub fn push8(record: u8, outcome: bool) -> u8 {
    record << 1 | u8::from(outcome)
}

/// Adds an outcome to a count of hits in a row.
#[inline(always)]
pub fn streak(run: u8, hit: bool) -> u8 {
    if hit { run.saturating_add(1) } else { 0 }
}

/// Sorts a count into 0 to 15, two classes to each doubling.
#[inline(always)]
pub fn class(count: u8) -> usize {
    let shift = (count | 2).ilog2() - 1;
    2 * shift as usize + usize::from(count >> shift)
}

/// How many bits it takes to write a number.
#[inline(always)]
pub fn bits(number: usize) -> usize {
    (usize::BITS - number.leading_zeros()) as usize
}
