//! Small counts: how something has fared of late, and how long two things agree.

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

/// How many bytes agree from the start.
#[inline(always)]
pub fn common(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        let differing = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
        if differing != 0 {
            return len + differing.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(a, b)| a == b).count()
}
