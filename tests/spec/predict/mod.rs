//! spec/codecs/predict.md: the stream, and the steps for one token.
//!
//! `two` says that the changes of spec/codecs/predict2.md apply.

pub mod arithmetic;
mod blend;
mod corners;
mod cutting;
mod fractions;
mod guesses;
mod histograms;
mod spelling;
mod token;
mod vote;

use crate::codecs;
use crate::input::{Input, bits};
use crate::range_coder::RangeDecoder;
use arithmetic::{Rate, Table};
use guesses::Guesser;
use spelling::Speller;
use token::{NONE, Token};
use vote::Voter;

pub fn decode(stream: &[u8], primer: &[u8], limit: usize, two: bool) -> Vec<u8> {
    let mut input = Input(stream);
    let length = input.up_to(limit);
    let scale = usize::from(input.u8());
    assert!((16..=bits((length + primer.len()) as u64).clamp(16, 24)).contains(&scale));
    let sure = [(); 3].map(|()| 256 * i64::from(input.u8()));

    let mut stretches = Vec::new();
    let mut end = 0;
    for _ in 0..input.up_to(length.div_ceil(2048)) {
        let start = end + input.up_to(length - end);
        end = start + input.up_to(length - start);
        stretches.push(start..end);
    }
    let mut noise = Vec::new();
    if !stretches.is_empty() {
        let total = stretches.iter().map(|stretch| stretch.len()).sum();
        noise = codecs::decode(codecs::ZSTD, input.string(), &[], total);
    }
    let mut noise = Input(&noise);
    let mut coder = RangeDecoder::new(input.rest());

    let mut model = Model::new(scale, sure, two);
    for token in cutting::cut(primer, two) {
        assert_eq!(model.token(&mut Bits::Known(token)), token);
    }
    let mut output = Vec::new();
    // An empty stretch at the end stands for the last run of tokens.
    stretches.push(length..length);
    for stretch in stretches {
        while output.len() < stretch.start {
            let bytes = model.token(&mut Bits::Coded(&mut coder)).bytes();
            assert!(!bytes.is_empty(), "a token of no bytes at {}", output.len());
            output.extend(bytes);
        }
        assert_eq!(output.len(), stretch.start);
        output.extend(noise.take(stretch.len()));
    }
    coder.finish();
    output
}

/// Where the bits of a token come from.
enum Bits<'a, 'b> {
    Known(Token),
    Coded(&'a mut RangeDecoder<'b>),
}

impl Bits<'_, '_> {
    /// `decode(p)`. For a token of the primer, the bit is whether `means` holds for that token.
    fn decode(&mut self, p: i64, means: impl Fn(Token) -> bool) -> bool {
        match self {
            Self::Known(token) => means(*token),
            Self::Coded(coder) => coder.decode(p),
        }
    }
}

struct Model {
    sure: [i64; 3],
    glances: Table<8, Rate>,
    guesser: Guesser,
    voter: Voter,
    speller: Speller,
}

impl Model {
    fn new(scale: usize, sure: [i64; 3], two: bool) -> Self {
        Self {
            sure,
            glances: Table::default(),
            guesser: Guesser::new(scale, two),
            voter: Voter::default(),
            speller: Speller::new(scale, sure[2], two),
        }
    }

    fn token(&mut self, bits: &mut Bits) -> Token {
        let (mut guesses, guess, case) = self.guesser.glance();
        let p = self.glances.at(case).chance();
        let token = if p > self.sure[0] && bits.decode(p, |token| token == guess) {
            guess
        } else {
            let refused = if p > self.sure[0] { guess } else { NONE };
            self.guesser.guess(&mut guesses);
            let vote = self.voter.vote(&guesses, refused);
            let (leader, q) = (vote.leader, vote.q);
            let token = if q > self.sure[1] && bits.decode(q, |token| token == leader) {
                leader
            } else {
                let doubted = [refused, if q > self.sure[1] { leader } else { NONE }];
                self.speller.spell(bits, &guesses, doubted)
            };
            self.voter.learn(&guesses, &vote, token);
            self.guesser.review(&guesses, token);
            token
        };
        self.glances.at(case).learn(token == guess);
        self.guesser.advance(&guesses, token, guess);
        token
    }
}
