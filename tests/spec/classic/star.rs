//! spec/codecs/star.md: `star-a` and `star-b`.

use std::collections::{HashMap, HashSet};

use crate::dictionary::{Dictionary, Kind, is_letter};
use crate::input::Input;

/// The word of each code.
type Codes = HashMap<Vec<u8>, Vec<u8>>;

pub fn decode_a(stream: &[u8], dictionary: &Dictionary) -> Vec<u8> {
    let (words, body) = split(stream, dictionary);
    let mut codes = Codes::new();
    for word in words {
        let free = patterns(&word).take(128).find(|pattern| !codes.contains_key(pattern));
        codes.extend(free.map(|code| (code, word)));
    }
    expand(body, &codes, |rest| {
        let run = rest.split(|&byte| byte != b'*' && !is_letter(byte)).next().unwrap();
        run.contains(&b'*').then_some(run)
    })
}

pub fn decode_b(stream: &[u8], dictionary: &Dictionary) -> Vec<u8> {
    let (words, body) = split(stream, dictionary);
    let coded = words.into_iter().filter(|word| word.len() > 1);
    let codes = coded.enumerate().map(|(n, word)| (format!("*{n}").into(), word)).collect();
    expand(body, &codes, |rest| {
        let mut runs = rest.split(|&byte| byte != b'*' && !byte.is_ascii_digit());
        (rest[0] == b'*').then(|| runs.next().unwrap())
    })
}

/// The ranked words, each once, and the body.
fn split<'a>(stream: &'a [u8], dictionary: &Dictionary) -> (Vec<Vec<u8>>, &'a [u8]) {
    let end = stream.iter().position(|&byte| byte == b'\n').expect("a heading");
    let mut words: Vec<Vec<u8>> = match &stream[..end] {
        [] => Vec::new(),
        [b'*', hex @ ..] => {
            assert!(hex.len() == 8 && hex.iter().all(u8::is_ascii_hexdigit));
            let fingerprint = u32::from_str_radix(str::from_utf8(hex).unwrap(), 16).unwrap();
            let lexicon = dictionary.lexicon(Kind::Word, fingerprint);
            lexicon.ranked.iter().map(|(word, _)| word.clone()).collect()
        }
        list => list.split(|&byte| byte == b' ').map(Vec::from).collect(),
    };
    assert!(words.len() <= 1 << 18 && words.iter().all(|word| Kind::Word.can_list(word)));
    let mut seen = HashSet::new();
    words.retain(|word| seen.insert(word.clone()));
    (words, &stream[end + 1..])
}

fn patterns(word: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let numbers = (0..word.len()).flat_map(|kept| numbers_with(kept, word.len()));
    numbers.map(|number| {
        let letter =
            |i: usize| if number >> (word.len() - 1 - i) & 1 == 1 { word[i] } else { b'*' };
        (0..word.len()).map(letter).collect()
    })
}

/// The numbers of `width` bits that have `ones` of them set, in rising order.
fn numbers_with(ones: usize, width: usize) -> Vec<u64> {
    if ones == 0 {
        return vec![0];
    }
    let with_top = |top: usize| numbers_with(ones - 1, top).into_iter().map(move |n| n | 1 << top);
    (0..width).flat_map(with_top).collect()
}

/// `code_at` finds the code, if there is one, that the rest of the body starts with.
fn expand(body: &[u8], codes: &Codes, code_at: fn(&[u8]) -> Option<&[u8]>) -> Vec<u8> {
    let mut input = Input(body);
    let mut output = Vec::new();
    while !input.is_empty() {
        if let Some(code) = code_at(input.0) {
            output.extend(&codes[input.take(code.len())]);
        } else {
            let byte = input.u8();
            output.push(if byte == b'\\' { input.u8() } else { byte });
        }
    }
    output
}
