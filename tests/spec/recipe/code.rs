//! spec/recipe.md: the code of a dynamic block. The symbols and code words are those of RFC 1951.

use super::output::Output;
use super::states::States;
use super::tokens::Token;

const MAIN: usize = 0;
const DISTANCE: usize = 1;
const RUN: usize = 2;

const RUN_ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const LENGTH_BITS: [usize; 28] =
    [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5];
const DISTANCE_BITS: [usize; 30] = [
    0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 8, 9, 9, 10, 10, 11, 11, 12, 12, 13,
    13,
];

/// A symbol, the value of its extra bits, and how many they are.
type Spelt = (usize, usize, usize);

/// Spells `value` with symbols from `first` on, which share out the values from 0 up.
fn spell(mut value: usize, first: usize, extra_bits: &[usize]) -> Spelt {
    for (index, &bits) in extra_bits.iter().enumerate() {
        if value < 1 << bits {
            return (first + index, value, bits);
        }
        value -= 1 << bits;
    }
    panic!("every length and distance has a symbol");
}

/// The symbols of a token, each with its alphabet.
fn symbols(token: Token) -> Vec<(usize, Spelt)> {
    match token {
        Token::Literal(byte) => vec![(MAIN, (byte.into(), 0, 0))],
        Token::Match { length, distance, spelt_long } => {
            let main = if length == 258 && !spelt_long {
                (285, 0, 0)
            } else {
                spell(length - 3, 257, &LENGTH_BITS)
            };
            vec![(MAIN, main), (DISTANCE, spell(distance - 1, 0, &DISTANCE_BITS))]
        }
    }
}

/// The word and the length of each symbol.
fn words(lengths: &[usize]) -> Vec<(usize, usize)> {
    let (mut words, mut next) = (vec![(0, 0); lengths.len()], 0);
    for length in 1..=15 {
        next *= 2;
        for symbol in (0..lengths.len()).filter(|&symbol| lengths[symbol] == length) {
            words[symbol] = (next, length);
            next += 1;
        }
    }
    assert!(next <= 1 << 15, "the sum of 2^-length is at most 1");
    words
}

/// The words of the main and distance alphabets.
pub struct Codes([Vec<(usize, usize)>; 2]);

impl Codes {
    pub fn fixed() -> Self {
        Self([words(&[&[8; 144][..], &[9; 112], &[7; 24], &[8; 8]].concat()), words(&[5; 32])])
    }

    /// Decodes the code, and writes it.
    pub fn decode(states: &mut States, tokens: &[Token], out: &mut Output) -> Self {
        let mut weights = [vec![0; 288], vec![0; 32], vec![0; 19]];
        weights[MAIN][256] = 1;
        for (alphabet, (symbol, ..)) in tokens.iter().flat_map(|&token| symbols(token)) {
            weights[alphabet][symbol] += 1;
        }
        let builder = states.tree("builder", &[], 2);
        assert!(builder < 3, "a builder is 0, 1 or 2");
        let joined = states.flag("joined", &[]);
        let main = lengths(states, MAIN, predict(builder, &weights[MAIN], 15));
        let main_count = count(states, MAIN, &main, 257);
        let distance = lengths(states, DISTANCE, predict(builder, &weights[DISTANCE], 15));
        let distance_count = count(states, DISTANCE, &distance, 1);
        let runs = runs(states, &main[..main_count], &distance[..distance_count], joined);
        runs.iter().for_each(|&(symbol, ..)| weights[RUN][symbol] += 1);
        let run = lengths(states, RUN, predict(builder, &weights[RUN], 7));
        let ordered = RUN_ORDER.map(|symbol| run[symbol]);
        let run_count = count(states, RUN, &ordered, 4);

        out.number(main_count - 257, 5);
        out.number(distance_count - 1, 5);
        out.number(run_count - 4, 4);
        ordered[..run_count].iter().for_each(|&length| out.number(length, 3));
        let run = words(&run);
        for (symbol, extra, bits) in runs {
            out.word(run[symbol]);
            out.number(extra, bits);
        }
        Self([words(&main), words(&distance)])
    }

    pub fn write_block(&self, tokens: &[Token], out: &mut Output) {
        for (alphabet, (symbol, extra, bits)) in tokens.iter().flat_map(|&token| symbols(token)) {
            out.word(self.0[alphabet][symbol]);
            out.number(extra, bits);
        }
        out.word(self.0[MAIN][256]);
    }
}

fn lengths(states: &mut States, alphabet: usize, mut lengths: Vec<usize>) -> Vec<usize> {
    if states.flag("lengths-flawed", &[alphabet]) {
        for length in &mut lengths {
            if states.flag("wrong", &[alphabet, *length]) {
                *length = states.tree("code-length", &[alphabet, *length], 4);
            }
        }
    }
    lengths
}

fn count(states: &mut States, alphabet: usize, lengths: &[usize], least: usize) -> usize {
    let enough = |&count: &usize| lengths[count..].iter().all(|&length| length == 0);
    let count =
        (least..=lengths.len()).find(enough).unwrap() + states.guess("spare", &[alphabet], 0);
    assert!(count <= lengths.len(), "a count is at most the size of its alphabet");
    count
}

fn runs(states: &mut States, main: &[usize], distance: &[usize], joined: bool) -> Vec<Spelt> {
    let odd = states.flag("odd-runs", &[]);
    let all = [main, distance].concat();
    let (mut runs, mut done) = (Vec::new(), 0);
    while done < all.len() {
        let (list, at) = match done.checked_sub(main.len()) {
            _ if joined => (&all[..], done),
            None => (main, done),
            Some(at) => (distance, at),
        };
        let v = list[at];
        let r = list[at..].iter().take_while(|&&length| length == v).count();
        let (mut symbol, mut extra) = if v == 0 && r >= 11 {
            (18, r.min(138) - 11)
        } else if v == 0 && r >= 3 {
            (17, r - 3)
        } else if r >= 3 && at > 0 && list[at - 1] == v {
            (16, r.min(6) - 3)
        } else {
            (v, 0)
        };
        if odd && states.flag("odd-run", &[]) {
            symbol = states.tree("run-symbol", &[], 5);
            extra = if symbol >= 16 { states.tree("run-extra", &[], 7) } else { 0 };
        }
        let (length, times, bits) = match symbol {
            0..=15 => (symbol, 1, 0),
            16 => (*all[..done].last().expect("a length comes before a repeat"), 3 + extra, 2),
            17 => (0, 3 + extra, 3),
            18 => (0, 11 + extra, 7),
            _ => panic!("there are 19 run symbols"),
        };
        assert_eq!(all[done..done + times], vec![length; times]);
        runs.push((symbol, extra, bits));
        done += times;
    }
    runs
}

#[derive(Clone)]
struct Node {
    weight: usize,
    height: usize,
    symbols: Vec<usize>,
}

/// What the joins so far have given.
struct Joins {
    depths: Vec<usize>,
    leaves_as_taken: Vec<usize>,
}

impl Joins {
    fn join(&mut self, first: &Node, second: &Node) -> Node {
        for leaf in [first, second].into_iter().filter(|node| node.height == 0) {
            self.leaves_as_taken.push(leaf.symbols[0]);
        }
        let symbols = [&first.symbols[..], &second.symbols].concat();
        symbols.iter().for_each(|&symbol| self.depths[symbol] += 1);
        Node {
            weight: first.weight + second.weight,
            height: 1 + first.height.max(second.height),
            symbols,
        }
    }
}

/// The spec's index `k` is `array[k - 1]`.
fn sink(array: &mut [Node], k: usize) {
    let no_heavier = |a: usize, b: usize| {
        (array[a - 1].weight, array[a - 1].height) <= (array[b - 1].weight, array[b - 1].height)
    };
    if 2 * k <= array.len() {
        let j = if 2 * k < array.len() && no_heavier(2 * k + 1, 2 * k) { 2 * k + 1 } else { 2 * k };
        if !no_heavier(k, j) {
            array.swap(k - 1, j - 1);
            sink(array, j);
        }
    }
}

fn predict(builder: usize, weights: &[usize], longest: usize) -> Vec<usize> {
    let leaf = |symbol: usize| Node { weight: weights[symbol], height: 0, symbols: vec![symbol] };
    let mut nodes: Vec<_> = (0..weights.len()).map(leaf).filter(|leaf| leaf.weight > 0).collect();
    let mut joins = Joins { depths: vec![0; weights.len()], leaves_as_taken: Vec::new() };
    if nodes.len() < 2 {
        let s = nodes.first().map_or(0, |leaf| leaf.symbols[0]);
        joins.depths[s] = 1;
        joins.depths[if s < 2 { s + 1 } else { 0 }] = 1;
    } else if builder == 0 {
        (1..=nodes.len() / 2).rev().for_each(|k| sink(&mut nodes, k));
        while nodes.len() > 1 {
            let first = nodes.swap_remove(0);
            sink(&mut nodes, 1);
            nodes[0] = joins.join(&first, &nodes[0]);
            sink(&mut nodes, 1);
        }
    } else {
        nodes.sort_by_key(|leaf| (leaf.weight, leaf.symbols[0]));
        let mut trees: Vec<Node> = Vec::new();
        while nodes.len() + trees.len() > 1 {
            let [first, second] = [(); 2].map(|()| {
                let from_leaves = match (nodes.first(), trees.first()) {
                    (Some(leaf), Some(tree)) if leaf.weight == tree.weight => builder == 1,
                    (Some(leaf), Some(tree)) => leaf.weight < tree.weight,
                    (leaf, _) => leaf.is_some(),
                };
                if from_leaves { nodes.remove(0) } else { trees.remove(0) }
            });
            trees.push(joins.join(&first, &second));
        }
    }
    let Joins { depths: mut lengths, leaves_as_taken } = joins;
    if lengths.iter().any(|&length| length > longest) {
        let mut counts = vec![0; longest + 1];
        lengths.iter().for_each(|&length| counts[length.min(longest)] += 1);
        while (1..=longest).map(|l| counts[l] << (longest - l)).sum::<usize>() > 1 << longest {
            let l = (1..longest).rfind(|&l| counts[l] > 0).unwrap();
            counts[l] -= 1;
            counts[l + 1] += 2;
            counts[longest] -= 1;
        }
        for symbol in leaves_as_taken {
            lengths[symbol] = (1..=longest).rfind(|&l| counts[l] > 0).unwrap();
            counts[lengths[symbol]] -= 1;
        }
    }
    lengths
}
