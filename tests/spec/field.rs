//! spec/parity.md: arithmetic on symbols, which stand for elements of GF(2^16). To add is to xor.

const MODULUS: usize = 0x1002D;
const BASIS: [usize; 16] = [
    0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, 0x6C98, 0x10D8, 0x6A72, 0xB900,
    0xFDB8, 0xFB34, 0xFF38, 0x991E,
];
/// Every element but 0 is one of this many powers of x.
const ORDER: usize = 65535;

pub struct Field {
    /// The symbol of each power of x.
    powers: Vec<u16>,
    /// The power of x of each symbol but 0.
    logarithms: Vec<usize>,
}

impl Field {
    pub fn new() -> Self {
        let mut symbols = vec![0; 1 << 16];
        for symbol in 0..=u16::MAX {
            let terms = (0..16).filter(|bit| symbol >> bit & 1 == 1).map(|bit| BASIS[bit]);
            symbols[terms.fold(0, |sum, term| sum ^ term)] = symbol;
        }
        let mut field = Self { powers: Vec::new(), logarithms: vec![0; 1 << 16] };
        let mut element = 1;
        for power in 0..ORDER {
            field.powers.push(symbols[element]);
            field.logarithms[usize::from(symbols[element])] = power;
            element <<= 1;
            if element >= 1 << 16 {
                element ^= MODULUS;
            }
        }
        field
    }

    pub fn times(&self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 {
            return 0;
        }
        self.powers[(self.logarithms[usize::from(a)] + self.logarithms[usize::from(b)]) % ORDER]
    }

    pub fn over(&self, a: u16, b: u16) -> u16 {
        assert_ne!(b, 0);
        self.times(a, self.powers[(ORDER - self.logarithms[usize::from(b)]) % ORDER])
    }
}
