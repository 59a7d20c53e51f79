//! Choosing a primer: the pieces of the samples that cover the most of what recurs in them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter;

use memchr::{memchr, memrchr};

/// A larger primer matches more, but every block that uses it must first learn from all of it.
const MAX_LEN: usize = 512 << 10;
/// Little input gets a primer of at most this share of it, or [`MIN_BUDGET`] if that is more.
const INPUT_SHARE: usize = 4;
const MIN_BUDGET: usize = 64 << 10;
/// Samples up to this size stay whole, and larger ones are cut at line ends into pieces of about
/// this size. Smaller pieces cover more for their bytes; larger ones show what follows what.
const PIECE_LEN: usize = 16 << 10;
/// A line is cut only if it is longer than this.
const MAX_LINE: usize = MIN_BUDGET;
/// Past this many bytes of samples, evenly spaced pieces stand for the rest.
const MAX_STUDIED: usize = 32 << 20;
/// Coverage is counted in strings of this length, about the shortest match worth having.
const GRAM: usize = 8;
/// Grams are counted by a hash of this many bits: more take memory, fewer confuse them.
const HASH_BITS: u32 = 22;

/// Typical content of `samples`, the most useful last, where it is cheapest to refer to.
pub fn choose(samples: &[&[u8]]) -> Vec<u8> {
    let total: usize = samples.iter().map(|sample| sample.len()).sum();
    let stride = total.div_ceil(MAX_STUDIED).max(1);
    let pieces: Vec<_> = samples.iter().flat_map(|sample| pieces(sample)).step_by(stride).collect();
    let mut coverage = Coverage::new(&pieces);

    // A piece's worth only falls as others are chosen, so the queue holds upper bounds.
    let mut queue: BinaryHeap<_> =
        pieces.iter().enumerate().map(|(i, piece)| (coverage.worth(piece), Reverse(i))).collect();
    let mut room = (total / INPUT_SHARE).clamp(MIN_BUDGET, MAX_LEN);
    let mut chosen = Vec::new();
    while let Some((bound, Reverse(i))) = queue.pop() {
        let piece = pieces[i];
        if bound == 0 && !chosen.is_empty() {
            break;
        }
        if piece.len() > room {
            continue;
        }
        // Taking a piece that is nearly the best means that each goes back only a few times.
        let worth = coverage.worth(piece);
        if worth < bound - bound / 8 {
            queue.push((worth, Reverse(i)));
        } else {
            coverage.cover(piece);
            room -= piece.len();
            chosen.push(piece);
        }
    }
    chosen.reverse();
    chosen.concat()
}

/// Cuts a sample into runs of whole lines.
fn pieces(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    iter::from_fn(move || {
        let reach = &rest[..rest.len().min(MAX_LINE)];
        let line_end = (reach.split_at_checked(PIECE_LEN).filter(|(_, more)| !more.is_empty()))
            .and_then(|(piece, _)| memrchr(b'\n', piece).or_else(|| memchr(b'\n', reach)));
        let len = line_end.map_or(reach.len(), |end| end + 1);
        rest.split_off(..len).filter(|piece| !piece.is_empty())
    })
}

/// What the primer has yet to cover.
struct Coverage {
    grams: Vec<Gram>,
    visit: u32,
}

#[derive(Clone, Copy, Default)]
struct Gram {
    /// The number of pieces that hold it; 0 once the primer does.
    pieces: u32,
    /// The last visit that met it, so that a piece counts it only once.
    visit: u32,
}

impl Coverage {
    fn new(pieces: &[&[u8]]) -> Self {
        let mut coverage = Self { grams: vec![Gram::default(); 1 << HASH_BITS], visit: 0 };
        for piece in pieces {
            coverage.visit(piece, |gram| gram.pieces += 1);
        }
        coverage
    }

    /// How much `piece` would newly cover in other pieces, for each KiB that it takes.
    fn worth(&mut self, piece: &[u8]) -> u64 {
        let mut covered = 0;
        self.visit(piece, |gram| covered += u64::from(gram.pieces.saturating_sub(1)));
        (covered << 10) / piece.len() as u64
    }

    fn cover(&mut self, piece: &[u8]) {
        self.visit(piece, |gram| gram.pieces = 0);
    }

    /// Calls `meet` once for each distinct gram of `piece`.
    fn visit(&mut self, piece: &[u8], mut meet: impl FnMut(&mut Gram)) {
        self.visit = self.visit.wrapping_add(1);
        for &bytes in piece.windows(GRAM).filter_map(<[u8]>::first_chunk) {
            let hash = u64::from_le_bytes(bytes).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let gram = &mut self.grams[(hash >> (64 - HASH_BITS)) as usize];
            if gram.visit != self.visit {
                gram.visit = self.visit;
                meet(gram);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_sample_is_kept_once_and_the_commonest_goes_last() {
        let (common, rare, unique) = ("disk sda is healthy\n", "fan two stopped\n", "0123456789\n");
        let samples = [common, rare, unique, common, common, rare, common].map(str::as_bytes);
        assert_eq!(choose(&samples), [rare, common].concat().as_bytes());
    }

    #[test]
    fn a_large_sample_gives_whole_lines_within_the_budget() {
        let mut rng = fastrand::Rng::with_seed(1);
        let log: String =
            (0..20_000).map(|_| format!("<job {} done>\n", rng.u32(..9999))).collect();
        let primer = String::from_utf8(choose(&[log.as_bytes()])).unwrap();
        assert!((PIECE_LEN..=log.len() / INPUT_SHARE).contains(&primer.len()));
        assert!(primer.lines().all(|line| line.starts_with("<job") && line.ends_with("done>")));
    }

    #[test]
    fn a_sample_without_line_ends_still_gives_a_primer() {
        assert_eq!(choose(&[&[b'x'; 3 * MAX_LINE]]).len(), MAX_LINE);
    }
}
