//! The model of the text of templates and forms, most of which repeats earlier text.

use super::mixer::{Mixer, Topic};
use super::side::Side;
use crate::codec::columns::phrases::{END, SLOT};
use crate::codec::columns::sheet::{hash, refill};
use crate::format::wire::Parsed;

/// A repeat is looked for by the last so many bytes, the longer first.
const ORDERS: [usize; 2] = [16, 5];
const PLACES_LOG: u32 = 18;

#[derive(Clone, Default)]
pub struct TextModel {
    /// Where each context in [`ORDERS`] last ended.
    places: Vec<u32>,
}

impl TextModel {
    /// Codes `text[start..]`, with what comes before as history. The reader fills it in.
    pub fn code<S: Side>(
        &mut self,
        side: &mut S,
        mixer: &mut Mixer,
        text: &mut [u8],
        start: usize,
    ) -> Parsed<()> {
        refill(&mut self.places, 1 << PLACES_LOG);
        let (mut recent, mut word, mut previous_word) = (0u128, 0u64, 0u64);
        // The byte at `source` is the prediction; `length` bytes before it agree with the latest.
        let (mut source, mut length, mut misses) = (0, 0usize, 0u64);
        let mut entry_start = start;
        for at in start..text.len() {
            let (wanted, expected) = (text[at], if source < at { text[source] } else { 0 });
            let order = |bytes: u32| recent as u64 & (u64::MAX >> (64 - 8 * bytes));
            let e = u64::from(expected);
            let confident = length >= 8;
            let grade = (length.max(1).ilog2() as u64).min(8);
            let repeats = confident && {
                let contexts = mixer.look_up([
                    hash(1 << 8 | e, grade << 8 | misses & 0xFF),
                    hash(2 << 8 | e, order(2)),
                    hash(3 << 8 | e, order(6)),
                ]);
                mixer.bit(side, Topic::TextRepeat, grade as usize, &contexts, 0, wanted == expected)
            };
            let byte = if repeats {
                expected
            } else {
                side.check()?;
                let state = if confident { 15 } else { length.min(14) as u64 };
                let hashes = [
                    hash(4 << 8 | e, state << 8 | misses & 7),
                    hash(5, order(1)),
                    hash(6, order(2)),
                    hash(7, order(3)),
                    hash(8, order(5)),
                    hash(word, previous_word * 0 + 9),
                ];
                let (topic, set) =
                    if confident { (Topic::TextMiss, 0) } else { (Topic::Text, 2 * length.min(7)) };
                let high = mixer.symbol(side, topic, set, hashes, 4, u64::from(wanted >> 4));
                let low = mixer.symbol(
                    side,
                    topic,
                    set + 1,
                    hashes.map(|context| hash(context, high)),
                    4,
                    wanted.into(),
                );
                (high << 4 | low) as u8
            };
            text[at] = byte;
            recent = recent << 8 | u128::from(byte);
            if byte.is_ascii_alphabetic() {
                word = hash(if byte.is_ascii_uppercase() { 0 } else { word }, byte.into());
            } else if word != 0 {
                (previous_word, word) = (word, 0);
            }

            if byte == expected {
                length += 1;
                if length & 15 == 0 || length < 4 {
                    misses <<= 1;
                }
            } else {
                (length, misses) = (0, misses << 1 | 1);
            }
            source += 1;
            if byte == END {
                if length == 0 {
                    source = entry_start;
                }
                entry_start = at + 1;
            }
            for order in ORDERS {
                let context = recent << (128 - 8 * order);
                let place = &mut self.places[(hash(
                    context as u64,
                    (context >> 64) as u64 >> 8 ^ (context >> 64) as u64,
                ) >> (64 - PLACES_LOG)) as usize];
                let candidate = *place as usize;
                if length < order && candidate != source {
                    let agreed = text[..candidate]
                        .iter()
                        .rev()
                        .zip(text[..=at].iter().rev())
                        .take(32)
                        .take_while(|(a, b)| a == b)
                        .count();
                    if agreed > length && agreed >= order {
                        (source, length) = (candidate, agreed);
                    }
                }
                *place = at as u32 + 1;
            }
            source = source.min(at);
        }
        let _ = SLOT;
        side.check()
    }
}
