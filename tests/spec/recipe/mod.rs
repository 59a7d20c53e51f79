//! spec/recipe.md: the layout and the pieces.

mod code;
mod output;
mod states;
mod tokens;

use super::input::Input;
use code::Codes;
use output::Output;
use states::States;
use tokens::{Predictor, Token};

/// The gzip file of a text and its recipe.
pub fn rebuild(text: &[u8], recipe: &[u8]) -> Vec<u8> {
    let mut decoder = Decoder {
        text,
        states: States::default(),
        predictor: Predictor::new(text),
        out: Output::default(),
        kind: 0,
        block: None,
        mark: 0,
        stride: 0,
        usual: 0,
        recent: 0,
    };
    let mut input = Input(recipe);
    decoder.member(&mut input);
    while !input.is_empty() {
        decoder.member(&mut input);
    }
    assert_eq!(decoder.predictor.p, text.len(), "the recipe ends with the text");
    decoder.out.into_bytes()
}

fn header(input: &mut Input) -> Vec<u8> {
    let mut header = vec![0x1F, 0x8B, 8];
    header.extend(input.take(7));
    let flags = header[3];
    assert!(flags < 32, "the reserved flags are 0");
    if flags & 4 != 0 {
        header.extend(input.take(2));
        header.extend(input.take(usize::from(header[10]) + 256 * usize::from(header[11])));
    }
    for flag in [8, 16] {
        if flags & flag != 0 {
            let len = 1 + input.0.iter().position(|&byte| byte == 0).expect("a zero ends it");
            assert!(len <= 65_536, "a name or comment has at most 65,536 bytes");
            header.extend(input.take(len));
        }
    }
    if flags & 2 != 0 {
        let checksum = input.take(2);
        assert_eq!(checksum, &crc32fast::hash(&header).to_le_bytes()[..2]);
        header.extend(checksum);
    }
    header
}

enum Extent {
    End(usize),
    Count(usize),
}

struct Block {
    last: bool,
    tokens: Vec<Token>,
    codes: Option<Codes>,
}

struct Decoder<'a> {
    text: &'a [u8],
    states: States<'a>,
    predictor: Predictor<'a>,
    out: Output,
    kind: usize,
    block: Option<Block>,
    mark: usize,
    stride: usize,
    usual: usize,
    recent: usize,
}

impl<'a> Decoder<'a> {
    fn member(&mut self, input: &mut Input<'a>) {
        self.out.bytes(&header(input));
        let start = self.predictor.p;
        self.predictor.start_member();
        while !self.frame(input.string()) {}
        let text = &self.text[start..self.predictor.p];
        self.out.bytes(&crc32fast::hash(text).to_le_bytes());
        self.out.bytes(&(text.len() as u32).to_le_bytes());
    }

    /// Says whether the member has ended.
    fn frame(&mut self, frame: &'a [u8]) -> bool {
        assert!(frame.len() <= 4 << 20, "a frame has at most 4 MiB");
        self.states.start_frame(frame);
        for _ in 0..64 {
            let member_ends = self.piece();
            if member_ends {
                self.padding();
            }
            if member_ends || self.states.flag("frame-ends", &[]) {
                self.states.end_frame();
                return member_ends;
            }
        }
        panic!("a frame has at most 64 pieces");
    }

    fn padding(&mut self) {
        self.out.pad(self.states.guess("padding", &[], 0));
    }

    /// Says whether the piece ends the member's last block.
    fn piece(&mut self) -> bool {
        let mut block = self.block.take().unwrap_or_else(|| {
            let last = self.states.flag("last", &[]);
            self.kind = self.states.tree("kind", &[self.kind], 2);
            assert!(self.kind < 3, "a kind is 0, 1 or 2");
            self.out.number(last.into(), 1);
            self.out.number(self.kind, 2);
            Block { last, tokens: Vec::new(), codes: (self.kind == 1).then(Codes::fixed) }
        });
        let extent = self.extent(block.tokens.len());
        if self.kind == 0 {
            self.stored(extent);
            return block.last;
        }
        if !matches!(extent, Extent::End(end) if end == self.predictor.p) {
            block.tokens.extend(self.span(extent));
        }
        let closes = self.states.flag("closes", &[]);
        if block.codes.is_none() && (closes || block.tokens.len() >= 262_144) {
            block.codes = Some(Codes::decode(&mut self.states, &block.tokens, &mut self.out));
        }
        if closes {
            block.codes.unwrap().write_block(&block.tokens, &mut self.out);
            return block.last;
        }
        self.block = Some(block);
        false
    }

    fn extent(&mut self, before: usize) -> Extent {
        let p = self.predictor.p;
        let extent = match self.states.tree("form", &[self.kind], 3) {
            0 => Extent::End(self.text.len()),
            1 => Extent::End(p),
            2 => {
                self.mark += self.stride;
                Extent::End(self.mark)
            }
            3 => {
                let end = p + self.states.number("bytes", &[]);
                (self.stride, self.mark) = (end - self.mark, end);
                Extent::End(end)
            }
            4 => Extent::Count(self.usual.checked_sub(before).expect("a count is positive")),
            5 => Extent::Count(4096 * self.states.number("round", &[])),
            6 => {
                let count = self.states.number("count", &[]);
                self.usual = before + count;
                Extent::Count(count)
            }
            _ => panic!("form 7 is damage"),
        };
        match extent {
            Extent::End(end) => assert!((p..=self.text.len()).contains(&end)),
            Extent::Count(count) => assert!((1..=65_536).contains(&count)),
        }
        extent
    }

    fn stored(&mut self, extent: Extent) {
        let Extent::End(end) = extent else { panic!("a stored block has an end") };
        let bytes = &self.text[self.predictor.p..end];
        let len = u16::try_from(bytes.len()).expect("a stored block has at most 65,535 bytes");
        self.padding();
        self.out.bytes(&len.to_le_bytes());
        self.out.bytes(&(!len).to_le_bytes());
        self.out.bytes(bytes);
        (self.predictor.p, self.predictor.held) = (end, None);
    }

    fn span(&mut self, extent: Extent) -> Vec<Token> {
        let (states, predictor) = (&mut self.states, &mut self.predictor);
        predictor.set_horizon(if let Extent::End(end) = extent { end } else { self.text.len() });
        if states.flag("fresh", &[]) {
            (predictor.floor, predictor.held) = (predictor.p, None);
        }
        if states.flag("new-model", &[]) {
            predictor.decode_model(states);
        }
        let first_miss = states.flag("flawed", &[]).then(|| states.number("first-miss", &[]));
        let mut tokens = Vec::new();
        while match extent {
            Extent::End(end) => predictor.p < end,
            Extent::Count(count) => tokens.len() < count,
        } {
            let predicted = predictor.predict();
            let miss = match first_miss {
                Some(first) if tokens.len() > first => {
                    let miss = states.flag("miss", &[self.recent, predicted.class()]);
                    self.recent = (2 * self.recent + usize::from(miss)) % 4;
                    miss
                }
                first => first == Some(tokens.len()),
            };
            let token = if miss { predictor.decode_fix(states, predicted) } else { predicted };
            predictor.move_past(token);
            tokens.push(token);
        }
        assert!(tokens.len() <= 65_536 && first_miss.is_none_or(|first| first < tokens.len()));
        if states.flag("any-spelt-long", &[]) {
            for token in &mut tokens {
                if let Token::Match { length: 258, spelt_long, .. } = token {
                    *spelt_long = states.flag("spelt-long", &[]);
                }
            }
        }
        tokens
    }
}
