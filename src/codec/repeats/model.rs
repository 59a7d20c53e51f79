//! Codes each step by the habits of its site. All of it is the format.
//!
//! A site is named by the length and the last byte of the last copy, and by how many single bytes
//! have come since. In a run of like records, that tells one field from another.

use super::numbers::{MEMORY, Numbers, bit, habit};
use crate::codec::math::{Rate, boxed, hash, top};
use crate::codec::range::BitCoder;

/// A copy comes from one of the recent distances, from the site's own, or from a new one.
const RECENT: usize = 4;
pub const NEW: usize = RECENT + 1;

const SITE_BITS: u32 = 13;
const LINE_BITS: u32 = 13;
/// After this many single bytes in a row there is no record to follow, and the last names the site.
const LONGEST_FIELD: usize = 16;
/// How far ahead the end of an earlier copy is looked for.
const FARTHEST_END: usize = 448;
/// With no more than this chance, the stepped byte is not worth a question.
const LEAST_STEPPED: u16 = 6000;
/// From this waste on, a site's bytes go round the range coder.
const NOISY: u8 = 160;
/// Above this nearness, bytes are spelled as differences.
const NEAR: u8 = 128;

#[derive(Clone, Copy, Default)]
pub struct Copy {
    /// An index into [`Model::distances`], or [`NEW`].
    pub source: usize,
    pub distance: usize,
    pub len: usize,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Site {
    is_copy: Rate,
    sources: [Rate; NEW],
    /// The last length, and how often it comes again: for the first source, and for the others.
    lengths: [u32; 2],
    is_same: [Rate; 2],
    /// How often a copy ends where one ended in its source.
    ends_alike: Rate,
    /// The last distance that was not the first source.
    distance: u32,
    /// The last difference from the byte at the newest distance, and how often it comes again.
    step: u8,
    is_stepped: Rate,
    /// Rises while such differences are small.
    nearness: u8,
    /// Rises while spelling gains nothing.
    waste: u8,
}

pub struct Model {
    sites: Box<[Site; 1 << SITE_BITS]>,
    site: u32,
    /// How many single bytes have come since the last copy, up to [`LONGEST_FIELD`].
    run: usize,
    /// What the rates of new sites start from, by that count.
    usual: [Site; LONGEST_FIELD + 1],
    /// Newest first.
    recent: [usize; RECENT],
    /// A bit for each position at which a copy has ended.
    ends: Vec<u64>,
    /// The rates of the bits of half a byte, by hashed context.
    lines: Box<[[Rate; 16]; 1 << LINE_BITS]>,
    lengths: Box<[Numbers; NEW + 1]>,
    distances: Box<Numbers>,
    /// A measure of the time taken.
    pub steps: usize,
}

impl Model {
    pub fn new(len: usize) -> Self {
        Self {
            sites: boxed(),
            site: 0,
            run: 0,
            usual: Default::default(),
            recent: [1, 2, 4, 8],
            ends: vec![0; (len + FARTHEST_END) / 64 + 2],
            lines: boxed(),
            lengths: boxed(),
            distances: Box::default(),
            steps: 0,
        }
    }

    #[inline(always)]
    fn index(&self) -> usize {
        top(self.site, SITE_BITS)
    }

    /// The distance of each source. That of a new site is zero.
    #[inline(always)]
    pub fn distances(&self) -> [usize; NEW] {
        let [a, b, c, d] = self.recent;
        [a, b, self.sites[self.index()].distance as usize, c, d]
    }

    /// Whether copies hardly ever start here, and the bytes look random.
    #[inline(always)]
    pub fn expects_noise(&self) -> bool {
        let site = &self.sites[self.index()];
        self.run < LONGEST_FIELD && site.waste >= NOISY && site.is_copy.chance() < 2000
    }

    /// The length of the last copy that came from such a source here.
    #[inline(always)]
    pub fn usual_len(&self, source: usize) -> usize {
        self.sites[self.index()].lengths[usize::from(source != 0)] as usize
    }

    /// Codes the kind of the next step. [`Self::copy`] or [`Self::byte`] must follow.
    #[inline(always)]
    pub fn is_copy(&mut self, coder: &mut impl BitCoder, actual: bool) -> bool {
        self.steps += 1;
        let site = &mut self.sites[self.index()];
        habit(coder, &mut site.is_copy, &mut self.usual[self.run].is_copy, actual)
    }

    /// Codes a copy, and returns it unless it starts before the data. [`Self::settle`] must follow.
    #[inline(always)]
    pub fn copy(
        &mut self,
        coder: &mut impl BitCoder,
        position: usize,
        actual: Copy,
    ) -> Option<Copy> {
        let known = self.distances();
        let (site, usual) = (&mut self.sites[self.index()], &mut self.usual[self.run]);
        let mut source = 0;
        while source < NEW {
            let (rate, usually) = (&mut site.sources[source], &mut usual.sources[source]);
            if habit(coder, rate, usually, source == actual.source) {
                break;
            }
            source += 1;
        }
        let distance = match known.get(source) {
            Some(&distance) => distance,
            None => self.distances.code(coder, actual.distance),
        };
        let start = position.checked_sub(distance).filter(|_| distance > 0)?;

        let other = usize::from(source != 0);
        let last = site.lengths[other] as usize;
        let (rate, usually) = (&mut site.is_same[other], &mut usual.is_same[other]);
        let len = if last > 0 && habit(coder, rate, usually, actual.len == last) {
            last
        } else if let Some(alike) = next_end(&self.ends, start).filter(|&alike| alike != last)
            && habit(coder, &mut site.ends_alike, &mut usual.ends_alike, actual.len == alike)
        {
            alike
        } else {
            self.lengths[source].code(coder, actual.len)
        };

        site.lengths[other] = len as u32;
        if source != 0 {
            site.distance = distance as u32;
        }
        let mut displaced = distance;
        for recent in &mut self.recent {
            displaced = std::mem::replace(recent, displaced);
            if displaced == distance {
                break;
            }
        }
        Some(Copy { source, distance, len })
    }

    /// Moves past a copy of `len` bytes, which are now the last of `past`.
    #[inline(always)]
    pub fn settle(&mut self, past: &[u8], len: usize) {
        self.ends[past.len() / 64] |= 1 << (past.len() % 64);
        self.site = hash(hash(0, len as u32), past[past.len() - 1].into());
        self.run = 0;
    }

    /// Codes the single byte after `past`. `noise` writes or reads it as it is.
    #[inline(always)]
    pub fn byte(
        &mut self,
        coder: &mut impl BitCoder,
        past: &[u8],
        actual: u8,
        noise: impl FnOnce() -> u8,
    ) -> u8 {
        let earlier = past.len().checked_sub(self.recent[0]).map_or(0, |at| past[at]);
        let site = &mut self.sites[self.index()];
        let (stepped, chance) = (earlier.wrapping_add(site.step), site.is_stepped.chance());
        let byte = if chance > LEAST_STEPPED && coder.code(actual == stepped, chance.min(65408)) {
            stepped
        } else if site.waste >= NOISY {
            // Now and then the site is spelled again, in case it has changed its ways.
            site.waste -= u8::from(top(hash(0, past.len() as u32), 3) == 0);
            noise()
        } else {
            self.steps += 1;
            let is_near = site.nearness > NEAR;
            let base = if is_near { earlier } else { 0 };
            let context = hash(self.site, is_near.into());
            let (byte, gain) = spell(coder, &mut self.lines, context, actual.wrapping_sub(base));
            site.waste = (i32::from(site.waste) + 6 - (gain >> 11)).clamp(0, 255) as u8;
            byte.wrapping_add(base)
        };
        site.is_stepped.learn_warily(byte == stepped, MEMORY);
        site.step = byte.wrapping_sub(earlier);
        site.nearness -= site.nearness >> 4;
        site.nearness += 15 * u8::from(site.step.wrapping_add(8) < 32);
        self.run = (self.run + 1).min(LONGEST_FIELD);
        self.site =
            if self.run < LONGEST_FIELD { hash(self.site, 2) } else { hash(1, byte.into()) };
        byte
    }
}

/// How far it is from `start` to the next end of a copy.
#[inline(always)]
fn next_end(ends: &[u64], start: usize) -> Option<usize> {
    let (first, skipped) = ((start + 1) / 64, (start + 1) % 64);
    let words = ends[first..=first + FARTHEST_END / 64].iter().enumerate();
    let mut words =
        words.map(|(i, &word)| (i, if i == 0 { word >> skipped << skipped } else { word }));
    let (i, word) = words.find(|&(_, word)| word != 0)?;
    Some(64 * (first + i) + word.trailing_zeros() as usize - start)
        .filter(|&len| len <= FARTHEST_END)
}

/// Codes a byte bit by bit. Returns it, and roughly what that saved, in 32768ths of a nat.
#[inline(always)]
fn spell(
    coder: &mut impl BitCoder,
    lines: &mut [[Rate; 16]; 1 << LINE_BITS],
    context: u32,
    actual: u8,
) -> (u8, i32) {
    // The bits so far, under a leading one.
    let (mut known, mut gain) = (1, 0);
    for half in [4, 0] {
        let (line, mut node) = (&mut lines[top(hash(context, known), LINE_BITS)], 1);
        for place in (half..half + 4).rev() {
            let lean = i32::from(line[node].chance()) - 32768;
            let bit = bit(coder, &mut line[node], actual >> place & 1 != 0);
            gain += lean * (2 * i32::from(bit) - 1) - ((lean * lean) >> 16);
            (known, node) = (2 * known + u32::from(bit), 2 * node + usize::from(bit));
        }
    }
    (known as u8, gain)
}
