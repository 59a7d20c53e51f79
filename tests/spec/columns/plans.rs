//! spec/codecs/columns.md, "The columns of the slots" and "The plans".

use super::decisions::{Decisions, context, hash, top};
use super::text::Text;

/// The column of each slot of each template, and the number of columns with column 0.
pub fn columns_of_slots(d: &mut Decisions, text: &Text) -> (Vec<Vec<usize>>, usize) {
    let mut table = vec![0; 1 << d.l];
    let mut count = 1;
    let mut outcome = 0;
    let mut slots = Vec::new();
    for template in &text.templates {
        let mut columns: Vec<usize> = Vec::new();
        for literal in &template.before_slots {
            let previous = columns.last().copied().unwrap_or(0) as u64;
            let long = literal.iter().fold(0u64, |long, &byte| long << 8 | u64::from(byte));
            let short = long & 0xFFFF_FFFF;
            let places = [hash(long, previous), hash(long, 1 << 16), hash(short, 1 << 17)]
                .map(|hash| top(hash, d.l));
            let g = places.map(|place| table[place]);
            let mut pattern = 0;
            for guess in g {
                pattern = 4 * pattern + 2 * usize::from(guess == 0) + usize::from(guess == g[1]);
            }

            let b = d.bucket(context(1, outcome, pattern));
            let taken = (0..3).find(|&i| g[i] != 0 && !g[..i].contains(&g[i]) && d.decide_in(b, i));
            outcome = taken.unwrap_or(3);
            let column = if let Some(i) = taken {
                g[i]
            } else if d.decide_in(b, 3) {
                count += 1;
                count - 1
            } else {
                d.name(context(2, 0, 0))
            };
            assert!((1..count).contains(&column) && count <= 1 << 14);
            for place in places {
                table[place] = column;
            }
            columns.push(column);
        }
        slots.push(columns);
    }
    (slots, count)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Nothing,
    Twin,
    Slot,
    Sequel,
    Own,
    Column(usize),
    Keyed(usize),
}

#[derive(Clone)]
pub struct Term {
    pub t: usize,
    pub column: usize,
    pub thousands: i64,
}

#[derive(Clone)]
pub struct Plan {
    /// Without the `nothing` that ends them.
    pub guesses: Vec<Source>,
    pub pool: Option<usize>,
    pub base: Source,
    pub unit: u64,
    pub floor: u64,
    pub depth: u64,
    pub terms: Vec<Term>,
    pub from_zero: bool,
    pub ratios: bool,
}

impl Default for Plan {
    fn default() -> Self {
        let guesses = vec![Source::Twin, Source::Own, Source::Sequel];
        Self {
            guesses,
            pool: Some(0),
            base: Source::Nothing,
            unit: 1,
            floor: 0,
            depth: 2,
            terms: Vec::new(),
            from_zero: false,
            ratios: false,
        }
    }
}

/// The plan of each column. That of column 0 is not in the stream, and is never used.
pub fn read(d: &mut Decisions, columns: usize) -> Vec<Plan> {
    let mut plans = vec![Plan::default()];
    plans.extend((1..columns).map(|column| plan(d, column, columns)));
    plans
}

fn plan(d: &mut Decisions, column: usize, columns: usize) -> Plan {
    if choice(d, 0, 1) == 0 {
        return Plan::default();
    }
    let sources = (1..=3).map(|i| source(d, i, column, columns));
    let mut plan = Plan {
        guesses: sources.take_while(|&source| source != Source::Nothing).collect(),
        pool: match choice(d, 4, 2) {
            0 => None,
            1 => Some(column),
            _ => Some(choice(d, 5, columns - 1)),
        },
        base: source(d, 6, column, columns),
        unit: choice(d, 7, (1 << 32) - 2) as u64 + 1,
        floor: choice(d, 8, 63) as u64,
        depth: choice(d, 9, 31) as u64,
        ..Plan::default()
    };
    if d.is_second() {
        while plan.terms.len() < 3
            && let t @ 1.. = choice(d, 12, 6)
        {
            let column = other(d, column, columns);
            assert_ne!(column, 0);
            plan.terms.push(Term { t, column, thousands: choice(d, 13, 6) as i64 - 3 });
        }
        plan.from_zero = !plan.terms.is_empty() && choice(d, 14, 1) == 1;
        plan.ratios = choice(d, 15, 1) == 1;
    }
    plan
}

fn source(d: &mut Decisions, i: usize, column: usize, columns: usize) -> Source {
    match choice(d, i, 6) {
        0 => Source::Nothing,
        1 => Source::Twin,
        2 => Source::Slot,
        3 => Source::Sequel,
        4 => Source::Own,
        5 => Source::Column(other(d, column, columns)),
        _ => Source::Keyed(other(d, column, columns)),
    }
}

fn other(d: &mut Decisions, column: usize, columns: usize) -> usize {
    match choice(d, 10, 15) {
        15 => choice(d, 11, columns - 1),
        back => column.checked_sub(back).expect("a column that exists"),
    }
}

fn choice(d: &mut Decisions, i: usize, limit: usize) -> usize {
    let choice = d.name(context(3, i, 0));
    assert!(choice <= limit, "choice({i}) is {choice}");
    choice
}
