//! spec/codecs/columns.md, "A record's template".

use super::decisions::{Counter, Decisions, context, hash, top};
use crate::input::bits;

pub struct Record {
    pub template: usize,
    /// The cells of the twin and the elder themselves, which their values follow.
    pub twin: Option<usize>,
    pub elder: Option<usize>,
}

#[derive(Clone, Default)]
struct Template {
    counters: [Counter; 8],
    follower: usize,
    latest: usize,
    records: usize,
}

#[derive(Default)]
pub struct Records {
    /// The template and the cell of each record.
    records: Vec<(usize, usize)>,
    templates: Vec<Template>,
    previous: usize,
    uses: usize,
    next: usize,
    streak: u64,
    h0: u64,
    h1: u64,
    f: Vec<usize>,
    introduced: usize,
}

impl Records {
    pub fn new(l: usize, templates: usize) -> Self {
        Self {
            records: vec![(0, 0)],
            templates: vec![Template::default(); templates + 1],
            f: vec![0; 1 << (l - 2)],
            ..Self::default()
        }
    }

    /// Decodes the record whose own cell is `cell`.
    pub fn next(&mut self, d: &mut Decisions, cell: usize) -> Record {
        let this = self.records.len();
        let places = [hash(0, self.h0), hash(1, self.h1)].map(|hash| top(hash, d.l - 2));
        let r = [self.f[places[0]], self.f[places[1]], self.templates[self.previous].follower];
        let s = self.records[self.next].0;
        let t = self.template(d, s, r);
        assert!((1..self.templates.len()).contains(&t), "template {t} exists");

        let elder = self.templates[t].latest;
        let twin = if t == s {
            self.streak += 1;
            self.next
        } else {
            self.streak = 0;
            r.into_iter().find(|&r| self.records[r].0 == t).unwrap_or(elder)
        };
        self.templates[self.previous].follower = this;
        if self.streak < 8 {
            for place in places {
                self.f[place] = this;
            }
        }
        self.h0 = (self.h0 << 8).wrapping_add(hash(0, t as u64) >> 16);
        self.h1 = (self.h1 << 32).wrapping_add(hash(0, t as u64) >> 16);
        self.previous = t;
        self.uses = self.templates[t].records;
        self.next = if twin == 0 { 0 } else { twin + 1 };
        self.templates[t].records += 1;
        self.templates[t].latest = this;
        self.records.push((t, cell));

        let cell_of = |record: usize| (record != 0).then_some(self.records[record].1);
        Record { template: t, twin: cell_of(twin), elder: cell_of(elder) }
    }

    fn template(&mut self, d: &mut Decisions, s: usize, r: [usize; 3]) -> usize {
        let subject = if self.uses >= 8 { self.previous } else { 0 };
        if s != 0 && d.decide(&mut self.templates[subject].counters[bits(self.streak).min(7)]) {
            return s;
        }
        let [x, y, z] = r.map(|r| self.records[r].0).map(|t| if t == s { 0 } else { t });
        let state = 2 * usize::from(s == 0) + usize::from(self.streak > 0);
        let b = d.bucket(context(4, subject, state));
        if x != 0 && d.decide_in(b, usize::from(x == y) + 2 * usize::from(x == z)) {
            x
        } else if y != 0 && y != x && d.decide_in(b, 4 + usize::from(y == z)) {
            y
        } else if z != 0 && z != x && z != y && d.decide_in(b, 6) {
            z
        } else if d.decide_in(b, 7) {
            self.introduced += 1;
            self.introduced
        } else {
            d.name(context(5, if self.uses >= 256 { subject } else { 0 }, 0))
        }
    }
}
