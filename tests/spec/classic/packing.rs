//! spec/codecs/packing.md: `pack5`, `pack6`, `baudot`, `numeric` and `front`.

use super::bits::Bits;
use crate::input::Input;

pub fn pack5(stream: &[u8]) -> Vec<u8> {
    unpack(stream, 5, b" abcdefghijklmnopqrstuvwxyz\n\r,.")
}

pub fn pack6(stream: &[u8]) -> Vec<u8> {
    unpack(stream, 6, b" abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789")
}

/// The one number that is past the alphabet is the escape.
fn unpack(stream: &[u8], width: usize, alphabet: &[u8]) -> Vec<u8> {
    let mut bits = Bits::new(stream);
    let mut output = Vec::new();
    while !bits.only_padding_is_left() {
        let listed = alphabet.get(bits.take(width)).copied();
        output.push(listed.unwrap_or_else(|| bits.take(8) as u8));
    }
    output
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn triple(high: u8, low: u8) -> [u8; 3] {
    assert!(high >= 0x80);
    [10, 5, 0].map(|shift| (big_endian(&[high, low]) >> shift & 31) as u8)
}

pub fn baudot(stream: &[u8]) -> Vec<u8> {
    const ALPHABET: &[u8; 32] = b"abcdefghijklmnopqrstuvwxyz ,.;-\"";
    let mut input = Input(stream);
    let mut output = Vec::new();
    while !input.is_empty() {
        match input.u8() {
            byte @ 0x01..=0x7F => output.push(byte),
            high @ 0x80.. => output.extend(triple(high, input.u8()).map(|n| ALPHABET[n as usize])),
            0x00 => match input.u8() {
                byte @ (0x00 | 0x80..) => output.push(byte),
                n @ 0x05..=0x7F => output.extend(vec![input.u8(); usize::from(n)]),
                0x01..=0x04 => panic!("a run has at least five bytes"),
            },
        }
    }
    output
}

pub fn numeric(stream: &[u8]) -> Vec<u8> {
    let mut input = Input(stream);
    let mut output = Vec::new();
    while !input.is_empty() {
        match input.u8() {
            byte @ ..=0xF2 => output.push(byte),
            0xF3 => output.push(input.u8()),
            0xF4 => output.extend(digits(&mut input).bytes()),
            mark @ 0xF5..=0xFB => {
                let integer = big_endian(input.take(usize::from(mark - 0xF5) + 2));
                output.extend(integer.to_string().bytes());
            }
            mark @ 0xFC.. => output.extend(date(mark, big_endian(input.take(2))).bytes()),
        }
    }
    output
}

fn digits(input: &mut Input) -> String {
    let n = input.varint() as usize;
    let mut text = String::new();
    for (place, byte) in input.take(n.div_ceil(2)).iter().enumerate() {
        let width = if place == 0 && n % 2 == 1 { 1 } else { 2 };
        text += &format!("{byte:0width$}");
    }
    assert_eq!(text.len(), n, "no byte has more digits than it stands for");
    text
}

fn date(mark: u8, word: u64) -> String {
    let (year, month, day) = (1970 + word / 512, word / 32 % 16, word % 32);
    match mark {
        0xFC => format!("{year}-{month:02}-{day:02}"),
        0xFD => format!("{year}/{month:02}/{day:02}"),
        0xFE => format!("{month:02}/{day:02}/{year}"),
        _ => format!("{day:02}.{month:02}.{year}"),
    }
}

pub fn front(stream: &[u8]) -> Vec<u8> {
    let mut input = Input(stream);
    let (case, count) = (input.u8(), input.varint());
    let (stored, fillers) = match case {
        0 => (input.rest().to_vec(), 0),
        b'a' | b'A' => (input.rest().chunks(2).flat_map(|two| triple(two[0], two[1])).collect(), 2),
        _ => panic!("there is no case {case}"),
    };

    let mut input = Input(&stored);
    let mut line = Vec::new();
    let mut lines = Vec::new();
    for _ in 0..count {
        line.truncate(input.up_to(line.len()));
        line.extend(input.string().iter().map(|byte| byte + case));
        lines.push(line.clone());
    }
    assert!(input.0.len() <= fillers && input.0.iter().all(|&filler| filler == 0));
    lines.join(&b'\n')
}
