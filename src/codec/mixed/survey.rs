//! Cuts a block into runs of text, UTF-16, binary data and noise, by looking at its bytes alone.

use std::ops::Range;

use super::wide::Order;
use crate::codec::predict::is_varied;

const CHUNK: usize = 1 << 10;
/// Less than this of another sort does not interrupt text or binary data.
const LEAST_RUN: usize = 4 * CHUNK;
/// Random bytes have about 110 controls to a chunk, and half of them are above ASCII.
const MOST_CONTROLS: usize = 12;
/// UTF-16 in any script has this many ASCII characters to a chunk. Random bytes have one.
const LEAST_ASCII: usize = 16;
/// A chunk is noise if two of its bytes are equal less often than once in this many times.
const VARIETY: usize = 180;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Text,
    /// UTF-16 whose units start at even places of the block, or at odd ones.
    Wide(Order, usize),
    Binary,
    /// Compressed or encrypted data.
    Noise,
}

pub type Run = (Sort, Range<usize>);

/// Bytes that text seldom has. Backspaces, tabs, line ends and escapes are common.
fn is_control(byte: u8) -> bool {
    (byte < 7) | (byte > 15) & (byte < 27)
}

fn count<T>(items: impl Iterator<Item = T>, test: impl Fn(T) -> bool) -> usize {
    // A narrow sum lets the compiler use vectors. A chunk cannot make it wrap.
    items.fold(0u16, |sum, item| sum.wrapping_add(test(item).into())).into()
}

impl Sort {
    fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Wide(..))
    }

    /// The sort of the chunk at `start`. ASCII in UTF-16 reads alike in the other order one byte
    /// on, and then `last` decides.
    fn of(block: &[u8], start: usize, last: Self) -> Self {
        let chunk = &block[start..block.len().min(start + CHUNK)];
        let bytes = || chunk.iter().copied();
        let is_rare = |number: usize| number * CHUNK <= MOST_CONTROLS * chunk.len();
        if is_rare(count(bytes(), is_control)) {
            return Self::Text;
        }
        if !is_rare(count(bytes().zip(bytes().skip(1)), |(a, b)| a | b == 0)) {
            return Self::Binary;
        }
        let (little, big) = (Order::Little, Order::Big);
        let wide =
            [Self::Wide(big, 1), Self::Wide(little, 1), Self::Wide(big, 0), Self::Wide(little, 0)];
        // Of equals, the last wins.
        let scored = wide.into_iter().chain([last]).map(|sort| (sort.ascii(block, start), sort));
        match scored.max_by_key(|&([ascii, gaps], _)| ascii + 2 * gaps) {
            Some(([ascii, _], sort))
                if ascii * CHUNK >= LEAST_ASCII * chunk.len().max(CHUNK / 4) =>
            {
                sort
            }
            // Text whose fields are parted by controls.
            _ if is_rare(count(bytes(), |byte| (byte == 0) | (byte >= 0x80))) => Self::Text,
            _ if is_varied(chunk, VARIETY) => Self::Noise,
            _ => Self::Binary,
        }
    }

    /// How many ASCII characters the chunk at `start` has as UTF-16, and how many of them are spaces
    /// or line ends; none if it has controls too. Read one byte on, the spaces between Greek or
    /// Cyrillic words turn into letters, and as many letters into ASCII.
    fn ascii(self, block: &[u8], start: usize) -> [usize; 2] {
        let Self::Wide(order, parity) = self else { return [0; 2] };
        // Both orders are counted over the same low bytes, so that they can tie.
        let low = (parity + usize::from(order == Order::Big)) % 2;
        let first = start + 2 + low - usize::from(order == Order::Big);
        let len = block.len().saturating_sub(start + 4).min(CHUNK) & !1;
        let units = || order.units(block.get(first..first + len).unwrap_or_default());
        let controls = count(units(), |unit| (unit < 0x80) & is_control(unit as u8));
        if controls > MOST_CONTROLS / 4 {
            return [0; 2];
        }
        let is_gap = |unit| (unit == 0x20) | (unit == 0x0D) | (unit == 0x0A);
        [count(units(), |unit| unit < 0x80), count(units(), is_gap)]
    }

    /// How well the byte at this place suits it.
    fn fit(self, block: &[u8], at: usize) -> i32 {
        match self {
            Self::Text if is_control(block[at]) => -16,
            Self::Text => i32::from(block[at].is_ascii()),
            Self::Wide(order, parity) => {
                let unit = at.checked_sub((at + parity) % 2).and_then(|at| block.get(at..at + 2));
                match unit.and_then(|unit| order.units(unit).next()) {
                    Some(unit @ ..0x80) if is_control(unit as u8) => -16,
                    Some(..0x80 | 0xFEFF) => 2,
                    _ => 0,
                }
            }
            Self::Binary | Self::Noise => 0,
        }
    }
}

/// Joins each run to the one before it, if they are of one sort or `joins` says so.
fn join(runs: &mut Vec<Run>, joins: impl Fn(&Run, &Run) -> bool) {
    runs.dedup_by(|run, last| {
        let is_joined = run.0 == last.0 || joins(last, run);
        last.1.end = if is_joined { run.1.end } else { last.1.end };
        is_joined
    });
}

/// The runs that make up `block`, in order.
pub fn survey(block: &[u8]) -> Vec<Run> {
    let mut last = Sort::Text;
    let chunks = (0..block.len()).step_by(CHUNK).map(|start| {
        last = Sort::of(block, start, last);
        (last, start..block.len().min(start + CHUNK))
    });
    let mut runs: Vec<Run> = chunks.collect();
    let is_short = |run: &Run| run.1.len() < LEAST_RUN;
    join(&mut runs, |_, _| false);
    for run in runs.iter_mut().filter(|run| run.0 == Sort::Noise && is_short(run)) {
        run.0 = Sort::Binary;
    }
    join(&mut runs, |_, _| false);
    join(&mut runs, |last, run| is_short(run) && !(last.0.is_text() && run.0.is_text()));

    for i in 1..runs.len() {
        let [(left, before), (right, after)] = &mut runs[i - 1..=i] else { continue };
        let near = after.start.saturating_sub(LEAST_RUN).max(before.start)
            ..after.end.min(after.start + LEAST_RUN);
        // The border goes where the bytes before it suit the left run best.
        let (mut lead, mut best) = (0, (0, near.start));
        for at in near {
            lead += left.fit(block, at) - right.fit(block, at);
            best = if lead > best.0 { (lead, at + 1) } else { best };
        }
        if left.is_text() || right.is_text() {
            (before.end, after.start) = (best.1, best.1);
        }
    }
    runs.retain(|run| !run.1.is_empty());
    runs
}
