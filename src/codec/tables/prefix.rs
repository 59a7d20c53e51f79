//! Canonical prefix codes: choosing their lengths, writing them and reading them.

use crate::codec::bits::{BitWriter, WINDOW};
use crate::format::wire::{Malformed, Parsed, ensure};

/// The longest code that [`Decoder`] reads.
pub const MAX_WIDTH: u8 = 24;
/// Codes up to this long decode in one look-up, in a table that still fits the first-level cache.
pub const QUICK_WIDTH: u8 = 12;

/// The bits that stand for a symbol.
#[derive(Clone, Copy, Debug, Default)]
pub struct Code {
    pub bits: u32,
    pub width: u32,
}

/// Appends the code of every byte, and pads. No code may be longer than 14 bits.
pub fn write_bytes(codes: &[Code; 256], input: &[u8], out: &mut Vec<u8>) {
    const GROUP: usize = WINDOW as usize / 14;
    let join = |bytes: &[u8]| {
        let codes = bytes.iter().map(|&byte| codes[usize::from(byte)]);
        codes.fold((0, 0), |(bits, width), code| {
            (bits << code.width | u64::from(code.bits), width + code.width)
        })
    };
    out.reserve(input.len());
    let mut writer = BitWriter::new(out);
    let (groups, tail) = input.as_chunks::<GROUP>();
    for group in groups {
        let (bits, width) = join(group);
        writer.put(bits, width);
    }
    let (bits, width) = join(tail);
    writer.put(bits, width);
    writer.finish();
}

/// The lengths of an optimal code with none over `max`, by package-merge. A symbol that never
/// occurs gets 0. The format depends on how ties fall here.
pub fn optimal_lengths(counts: &[u64], max: u8) -> Vec<u8> {
    let mut symbols: Vec<usize> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
    symbols.sort_by_key(|&symbol| counts[symbol]);
    let mut lengths = vec![0; counts.len()];
    if let [only] = symbols[..] {
        lengths[only] = 1;
        return lengths;
    }

    // Each row is the symbols merged with the pairs of the row before, lightest first.
    let mut weights: Vec<u64> = Vec::new();
    let mut rows: Vec<Vec<bool>> = Vec::new();
    for _ in 0..max {
        let mut pairs = weights.chunks_exact(2).map(|pair| pair[0] + pair[1]).peekable();
        let mut row = Vec::with_capacity(2 * symbols.len());
        for count in symbols.iter().map(|&symbol| counts[symbol]) {
            while let Some(pair) = pairs.next_if(|&pair| pair < count) {
                row.push((pair, false));
            }
            row.push((count, true));
        }
        row.extend(pairs.map(|pair| (pair, false)));
        let is_symbol;
        (weights, is_symbol) = row.into_iter().unzip();
        rows.push(is_symbol);
    }

    let mut taken = 2 * symbols.len().saturating_sub(1);
    for is_symbol in rows.iter().rev() {
        let alone = is_symbol[..taken].iter().filter(|&&is_symbol| is_symbol).count();
        symbols[..alone].iter().for_each(|&symbol| lengths[symbol] += 1);
        taken = 2 * (taken - alone);
    }
    lengths
}

/// Checks that codes of these lengths, none over [`MAX_WIDTH`], can be told apart.
pub fn check_lengths(lengths: &[u8]) -> Parsed<()> {
    let used = lengths.iter().filter(|&&length| length > 0);
    let space: u64 = used.map(|&length| 1 << (MAX_WIDTH - length)).sum();
    ensure(space <= 1 << MAX_WIDTH, "the code lengths do not make a prefix code")
}

/// Each symbol's code: shorter codes come first, and those of one length go in symbol order.
pub fn canonical_codes(lengths: &[u8]) -> Vec<Code> {
    let mut next = tiers(lengths).map(|tier| tier.first_code);
    let assign = |&length: &u8| {
        let bits = next[usize::from(length)];
        next[usize::from(length)] += u32::from(length > 0);
        Code { bits, width: length.into() }
    };
    lengths.iter().map(assign).collect()
}

/// The codes of one length.
#[derive(Clone, Copy, Debug, Default)]
struct Tier {
    count: u32,
    first_code: u32,
    /// How many codes are shorter.
    first_index: u32,
}

type Tiers = [Tier; MAX_WIDTH as usize + 1];

fn tiers(lengths: &[u8]) -> Tiers {
    let mut tiers = Tiers::default();
    for &length in lengths.iter().filter(|&&length| length > 0) {
        tiers[usize::from(length)].count += 1;
    }
    for length in 1..tiers.len() {
        let shorter = tiers[length - 1];
        tiers[length].first_code = (shorter.first_code + shorter.count) << 1;
        tiers[length].first_index = shorter.first_index + shorter.count;
    }
    tiers
}

/// Finds which code some bits begin with.
#[derive(Debug)]
pub struct Decoder {
    /// By the next [`QUICK_WIDTH`] bits: `symbol << 8 | width`, or 0 if no code is that short.
    quick: Box<[u32; 1 << QUICK_WIDTH]>,
    tiers: Tiers,
    /// The symbols in the order of their codes.
    symbols: Vec<u32>,
}

impl Decoder {
    /// `lengths` must pass [`check_lengths`].
    pub fn new(lengths: &[u8]) -> Self {
        let (tiers, mut quick) = (tiers(lengths), Box::new([0; 1 << QUICK_WIDTH]));
        let mut symbols = vec![0; lengths.len()];
        let codes = (0..).zip(canonical_codes(lengths)).filter(|(_, code)| code.width > 0);
        for (symbol, Code { bits, width }) in codes {
            let tier = tiers[width as usize];
            symbols[(tier.first_index + bits - tier.first_code) as usize] = symbol;
            if let Some(spare) = u32::from(QUICK_WIDTH).checked_sub(width) {
                quick[(bits << spare) as usize..][..1 << spare].fill(symbol << 8 | width);
            }
        }
        Self { quick, tiers, symbols }
    }

    /// The symbol whose code is at the top of `window`, and the width of that code.
    #[inline]
    pub fn decode(&self, window: u64) -> Parsed<(usize, u32)> {
        match self.quick[(window >> (64 - QUICK_WIDTH)) as usize] {
            0 => self.decode_long(window).ok_or(Malformed("some bits are not a code")),
            entry => Ok((entry as usize >> 8, entry & 0xFF)),
        }
    }

    fn decode_long(&self, window: u64) -> Option<(usize, u32)> {
        (QUICK_WIDTH + 1..=MAX_WIDTH).find_map(|width| {
            let tier = self.tiers[usize::from(width)];
            let offset = ((window >> (64 - width)) as u32).wrapping_sub(tier.first_code);
            (offset < tier.count).then(|| {
                (self.symbols[(tier.first_index + offset) as usize] as usize, width.into())
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(counts: &[u64], max: u8) -> u64 {
        let lengths = optimal_lengths(counts, max);
        assert!(lengths.iter().all(|&length| length <= max) && check_lengths(&lengths).is_ok());
        counts.iter().zip(lengths).map(|(count, length)| count * u64::from(length)).sum()
    }

    #[test]
    fn the_textbook_counts_cost_128_bits() {
        assert_eq!(cost(&[11, 10, 7, 6, 5, 4, 4], 12), 128);
    }

    #[test]
    fn a_limit_on_length_costs_as_little_as_it_can() {
        assert_eq!(cost(&[1, 1, 2, 4, 8], 4), 4 + 4 + 2 * 3 + 4 * 2 + 8);
        assert_eq!(cost(&[1, 1, 2, 4, 8], 3), (1 + 1 + 2 + 4) * 3 + 8);
    }

    #[test]
    fn codes_of_every_length_decode() {
        let counts: Vec<u64> = (0..30).map(|power| 1 << power).collect();
        let lengths = optimal_lengths(&counts, MAX_WIDTH);
        let decoder = Decoder::new(&lengths);
        for (symbol, Code { bits, width }) in canonical_codes(&lengths).into_iter().enumerate() {
            assert_eq!(decoder.decode(u64::from(bits) << (64 - width)), Ok((symbol, width)));
        }
    }
}
