//! The codes that the star transforms give to ranked words.

use std::iter;

use super::token_set::TokenSet;
use super::tokens::{MAX_TOKEN_LEN, Token};

/// A word whose first so many patterns are all taken gets none. English needs far fewer; without
/// a bound, a list of look-alike words would take quadratic time. Part of the format.
const MAX_PATTERNS: usize = 128;

/// Which of the two star transforms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Star {
    /// A word becomes a pattern of the same length, such as `**d`.
    A,
    /// A word becomes a star and its rank, such as `*12`.
    B,
}

/// The words that have a code. A word and its code have the same number.
#[derive(Debug)]
pub struct StarCodes {
    pub words: TokenSet,
    pub codes: TokenSet,
}

impl StarCodes {
    /// `ranked` are words of at most [`MAX_TOKEN_LEN`] letters, the most frequent first.
    pub fn new<'a>(star: Star, ranked: impl Iterator<Item = &'a [u8]>) -> Self {
        let set = || TokenSet::with_capacity(ranked.size_hint().0);
        let mut this = Self { words: set(), codes: set() };
        for word in ranked {
            if this.code_of(word).is_none() && this.add_code(star, word) {
                this.words.insert(Token::new(word));
            }
        }
        this
    }

    pub fn code_of(&self, word: &[u8]) -> Option<&[u8]> {
        self.words.find(Token::new(word)).map(|number| self.codes.get(number).bytes())
    }

    /// Tells whether there was a code to give to `word`.
    fn add_code(&mut self, star: Star, word: &[u8]) -> bool {
        match star {
            Star::A => {
                let mut pattern = [0; MAX_TOKEN_LEN];
                kept_letters(word.len()).take(MAX_PATTERNS).any(|mut kept| {
                    pattern.fill(b'*');
                    while kept != 0 {
                        let at = word.len() - 1 - kept.trailing_zeros() as usize;
                        pattern[at] = word[at];
                        kept &= kept - 1;
                    }
                    self.codes.insert(Token::at(&pattern, 0..word.len()))
                })
            }
            Star::B => {
                let code = format!("*{}", self.codes.len());
                word.len() >= 2 && self.codes.insert(Token::new(code.as_bytes()))
            }
        }
    }
}

/// The sets of letters that a pattern may keep, in the order to try them. Bit 0 is the last letter.
fn kept_letters(len: usize) -> impl Iterator<Item = u128> {
    // Gosper's hack: the next larger number with as many bits set.
    let next = |&set: &u128| {
        let carried = set + (set & set.wrapping_neg());
        (set != 0).then(|| carried | (set ^ carried) >> (set.trailing_zeros() + 2))
    };
    (0..len).flat_map(move |kept| {
        iter::successors(Some((1 << kept) - 1), next).take_while(move |set| set >> len == 0)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn codes(star: Star, words: &str) -> String {
        let codes = StarCodes::new(star, words.split(' ').map(str::as_bytes));
        let shown = words.split(' ').map(|word| match codes.code_of(word.as_bytes()) {
            Some(code) => str::from_utf8(code).unwrap(),
            None => word,
        });
        shown.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_commonest_words_get_the_published_codes() {
        assert_eq!(codes(Star::A, "the I and to of"), "*** * **d ** *f");
        assert_eq!(codes(Star::B, "the I and to of"), "*0 I *1 *2 *3");
    }

    #[test]
    fn patterns_keep_more_letters_from_the_last_back_but_never_all() {
        assert_eq!(codes(Star::A, "xyz bbc xbb abb xxx abc"), "*** **c **b *b* **x a**");
        assert_eq!(codes(Star::A, "xy bb aa ab I a"), "** *b *a a* * a");
        let order: Vec<_> = kept_letters(3).collect();
        assert_eq!(order, [0b000, 0b001, 0b010, 0b100, 0b011, 0b101, 0b110]);
    }

    #[test]
    fn a_word_whose_first_patterns_are_all_taken_gets_none() {
        // Only the first letters differ, and patterns come to those last.
        let word =
            |n: usize| format!("{:a<64}", format!("{n:09b}").replace('0', "b").replace('1', "c"));
        let words: Vec<_> = (0..512).map(word).collect();
        let codes = StarCodes::new(Star::A, words.iter().map(String::as_bytes));
        assert!(codes.code_of(words[100].as_bytes()).is_some());
        assert_eq!(codes.code_of(words[511].as_bytes()), None);
    }
}
