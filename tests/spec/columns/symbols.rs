//! spec/codecs/columns2.md, "The range coder" and "Symbols".

use super::decisions::top;

pub struct WideDecoder<'a> {
    stream: &'a [u8],
    read: usize,
    value: u64,
    range: u64,
}

impl<'a> WideDecoder<'a> {
    pub fn new(stream: &'a [u8]) -> Self {
        let mut decoder = Self { stream, read: 0, value: 0, range: u64::MAX };
        decoder.shift_in();
        decoder.shift_in();
        decoder
    }

    fn shift_in(&mut self) {
        for _ in 0..4 {
            self.value = self.value << 8 | u64::from(*self.stream.get(self.read).unwrap_or(&0));
            self.read += 1;
        }
    }

    fn narrow(&mut self, start: u64, size: u64) {
        self.value -= start;
        self.range = size;
        if self.range < 1 << 32 {
            self.range <<= 32;
            self.shift_in();
        }
    }

    pub fn bit(&mut self, p: i64) -> bool {
        let split = self.range / 65536 * p as u64;
        let bit = self.value < split;
        if bit {
            self.narrow(0, split);
        } else {
            self.narrow(split, self.range - split);
        }
        bit
    }

    pub fn choose(&mut self, s: [u64; 17]) -> usize {
        let unit = self.range / s[16];
        let i = (0..16).rfind(|&i| s[i] <= self.value / unit).unwrap();
        self.narrow(unit * s[i], unit * (s[i + 1] - s[i]));
        i
    }

    pub fn finish(&self) {
        assert_eq!(self.read, self.stream.len() + 4, "the range coder ends with its stream");
    }
}

#[derive(Clone, Default)]
struct Histogram {
    tag: u8,
    n: u64,
    e: [u64; 16],
}

impl Histogram {
    fn learn(&mut self, x: usize) {
        let rate = 65536 / (self.n + 3);
        for (i, e) in self.e.iter_mut().enumerate().skip(1) {
            if i > x {
                *e += ((32736 - *e) * rate).div_ceil(65536);
            } else {
                *e -= (*e * rate).div_ceil(65536);
            }
        }
        self.n = (self.n + 1).min(40);
    }
}

pub struct Histograms {
    h: usize,
    all: Vec<Histogram>,
}

impl Histograms {
    pub fn new(h: usize) -> Self {
        Self { h, all: vec![Histogram::default(); 1 << h] }
    }

    /// The number of a context's histogram, which gets `n` and `e` if it has another tag.
    fn claim(&mut self, c: u64, n: u64, e: [u64; 16]) -> usize {
        let (number, tag) = (top(c, self.h), (c >> 32) as u8 | 1);
        if self.all[number].tag != tag {
            self.all[number] = Histogram { tag, n, e };
        }
        number
    }

    pub fn symbol(&mut self, coder: &mut WideDecoder, c: u64, d: Option<u64>, count: u64) -> u64 {
        let even = std::array::from_fn(|i| (i as u64).min(1 << count) * (32736 >> count));
        let a = self.claim(c, 0, even);
        let m = self.all[a].e;
        let b = d.map(|d| self.claim(d, 2, m));
        let x = coder.choose(std::array::from_fn(|i| match b {
            _ if i == 16 => 32768,
            None => m[i] + 2 * i as u64,
            Some(b) => m[i] / 2 + self.all[b].e[i] / 2 + 2 * i as u64,
        }));
        for number in b.into_iter().chain([a]) {
            self.all[number].learn(x);
        }
        x as u64 % (1 << count)
    }
}
