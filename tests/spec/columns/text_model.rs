//! spec/codecs/columns2-text.md

use super::decisions::{hash, top};
use super::symbols::WideDecoder;
use crate::input::bits;

fn add(opinion: &mut i64, more: i64) {
    *opinion = (*opinion + more).clamp(-32768, 32767);
}

fn weight(gap: i64) -> i64 {
    (0..4).fold(65535 - 4 * gap, |w, _| w * w / 65536)
}

struct Opinions<'a> {
    coder: WideDecoder<'a>,
    m: usize,
    o: Vec<i64>,
    rows: Vec<[i64; 16]>,
}

impl Opinions<'_> {
    fn decide(&mut self, indices: &[(usize, i64)]) -> bool {
        let sum: i64 = indices.iter().map(|&(index, _)| self.o[index]).sum();
        let z = sum.div_euclid(16).clamp(-512, 511);
        let w = weight(16 * if z >= 0 { z } else { -1 - z } + 8);
        let u = (w * 65536 / (w + 65536)) | 16;
        let p = if z >= 0 { 65536 - u } else { u };
        let x = self.coder.bit(p);
        for &(index, rate) in indices {
            add(&mut self.o[index], ((65536 * i64::from(x) - p) * rate + 32768).div_euclid(65536));
        }
        x
    }

    fn half(&mut self, contexts: [u64; 5]) -> u8 {
        let rows = contexts.map(|context| top(context, self.m));
        let mut z = [0; 16];
        for row in rows {
            z.iter_mut().zip(self.rows[row]).for_each(|(z, opinion)| add(z, opinion));
        }
        let largest = z.into_iter().max().unwrap();
        let w = z.map(|z| weight((largest - z).min(16383)));
        let mut s = [0; 17];
        for i in 0..16 {
            s[i + 1] = s[i] + w[i] as u64 / 32 + 1;
        }
        let x = self.coder.choose(s);
        for (row, rate) in rows.into_iter().zip([300, 500, 600, 650, 600]) {
            for (i, opinion) in self.rows[row].iter_mut().enumerate() {
                let error =
                    32767 * i64::from(i == x) - w[i] * (((1 << 26) - 1) / s[16] as i64) / 65536;
                add(opinion, (error * rate).div_euclid(65536));
            }
        }
        x as u8
    }
}

fn before(t: &[u8], i: usize, k: usize) -> u64 {
    t[i - k..i].iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn class(byte: u8) -> usize {
    match byte {
        b'a'..=b'z' => 3,
        b'A'..=b'Z' | b'0'..=b'9' => 2,
        b' ' => 1,
        _ => 0,
    }
}

pub fn decode(stream: &[u8], m: usize, size: usize) -> Vec<u8> {
    let coder = WideDecoder::new(stream);
    let mut opinions = Opinions { coder, m, o: vec![0; 65536], rows: vec![[0; 16]; 1 << m] };
    let (mut t, end) = (vec![0; 24], 24 + size);
    let (mut source, mut len, mut doomed, mut misses, mut word) = (23, 0, false, 0u64, 0);
    let b = bits(end as u64).min(16);
    let (mut scar, mut p) = (vec![0usize; end], vec![0; 1 << b]);

    while t.len() < end {
        let at = t.len();
        for h in [hash(before(&t, at, 4), 1), hash(before(&t, at, 8), before(&t, at - 8, 4))] {
            let tag = (h >> 16) as usize & 0xFF00_0000;
            let place = std::mem::replace(&mut p[top(h, b)], tag + at) ^ tag;
            if len < 12 && (24..at).contains(&place) {
                let n = (1..=24).take_while(|back| t[at - back] == t[place - back]).count();
                if n > len {
                    (source, len) = (place, n);
                }
            }
        }
        let k = bits(len as u64).saturating_sub(2);
        let grade = (2 * k + (len >> k)).min(15);

        let most = 16.min(at - source).min(end - at);
        let n = (0..most).take_while(|i| scar[source + i] == 0).count();
        if !doomed && len >= 16 && n >= 3 {
            if opinions.decide(&[(16 * n + grade, 150)]) {
                t.extend_from_within(source..source + n);
                (source, len, word) = (source + n, len + n, 0);
                continue;
            }
            doomed = true;
        }

        let e = t[source];
        let mut expected = false;
        if len >= 4 {
            let g = scar[source] + 4 * if doomed { 0 } else { grade };
            let hashed =
                |k| 32768 + top(hash(k as u64, before(&t, at, k) * 256 + u64::from(e)), 15);
            let situation = 32 * g + 8 * class(e) + 2 * class(t[at - 1]) + usize::from(misses != 0);
            expected = opinions.decide(&[
                (4096 + situation, 100),
                (512 + g, 50),
                (hashed(1), 250),
                (hashed(3), 400),
            ]);
            if expected {
                scar[at] = scar[source].saturating_sub(1);
            } else {
                (scar[at], scar[source]) = (3, 3);
            }
        }

        let mut byte = e;
        if !expected {
            doomed = false;
            let state = if len >= 4 { 8 } else { misses % 8 };
            let order = |k| hash(k as u64, before(&t, at, k));
            let contexts =
                [hash(0, 256 * state + u64::from(e)), order(1), order(2), order(3), hash(4, word)];
            let high = opinions.half(contexts);
            let shift = hash(u64::from(high) + 1, 0);
            byte = 16 * high + opinions.half(contexts.map(|context| context.wrapping_add(shift)));
        }

        t.push(byte);
        source += 1;
        len = if byte == e { len + 1 } else { 0 };
        misses = (2 * misses + u64::from(byte != e)) % 65536;
        let is_letter = byte.is_ascii_alphabetic() || byte >= 0x80;
        word = if is_letter { hash(word, u64::from(byte | 0x20)) } else { 0 };
    }
    opinions.coder.finish();
    t.split_off(24)
}
