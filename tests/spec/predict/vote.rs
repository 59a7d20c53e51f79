//! spec/codecs/predict-guesses.md, "Vote and Learn".

use super::arithmetic::{Rate, Row, Table, hash, one, squash, top, wrap32};
use super::guesses::Guesses;
use super::token::{NONE, Token};

#[derive(Default)]
pub struct Voter {
    right: Table<4, Rate>,
    tallies: Table<2, Rate>,
    by_kind: Table<2, Row<21>>,
    by_leader: Table<2, Row<21>>,
    by_field: Table<1, Row<21>>,
}

pub struct Vote {
    pub leader: Token,
    pub q: i64,
    x: [i64; 21],
    tallies: Vec<[usize; 2]>,
    rows: RowIndices,
}

type RowIndices = ([usize; 2], [usize; 2], [usize; 1]);

impl Voter {
    fn right(&mut self, now: &Guesses, i: usize) -> &mut Rate {
        self.right.at([i, now.r[i][0], now.r[i][1], now.r[i][2]])
    }

    fn rows(&mut self, (kind, leader, field): RowIndices) -> [&mut Row<21>; 3] {
        [self.by_kind.at(kind), self.by_leader.at(leader), self.by_field.at(field)]
    }

    pub fn vote(&mut self, now: &Guesses, refused: Token) -> Vote {
        let (mut x, count) = ([0; 21], if now.two { 15 } else { 12 });
        for (i, guess) in now.g.into_iter().enumerate() {
            if guess != NONE && guess != refused {
                x[i] = self.right(now, i).strength();
            }
        }
        let first = (0..count).max_by_key(|&i| (x[i], i)).unwrap();
        let leader = now.g[first];
        let (mut backers, mut rivals) = (0, 0);
        for (i, guess) in now.g.into_iter().enumerate().take(count) {
            if guess == leader {
                backers += 1 << i;
            } else {
                rivals += one(x[i] != 0);
                x[i] = -x[i];
            }
        }

        let retry = refused != NONE;
        let b = hash(backers, retry.into());
        let mut tallies = vec![
            [top(now.field, 12), top(b, 4)],
            [top(now.place.pair(), 12), top(leader.id(), 4)],
            [top(b, 8), top(b, 12) % 16],
        ];
        if now.two {
            // The table `more` follows the 4096 lines of `tallies`.
            let more = 4096 + 2 * top(now.field, 11);
            tallies.extend([[more, top(leader.id(), 4)], [more + 1, usize::from(now.misses % 16)]]);
        }
        for (j, &tally) in tallies.iter().enumerate() {
            x[count + j] = self.tallies.at(tally).odds();
        }
        x[count + tallies.len()] = 256;

        let rows =
            ([one(leader.is_value()), one(retry)], [rivals.min(4), first], [top(now.field, 10)]);
        let [a, b, c] = self.rows(rows).map(|row| &row.weights);
        let sum = (0..21).map(|i| (wrap32((1 << 17) + a[i] + b[i] + c[i]) >> 8) * x[i]).sum();
        Vote { leader, q: squash(wrap32(sum) >> 12), x, tallies, rows }
    }

    pub fn learn(&mut self, now: &Guesses, vote: &Vote, token: Token) {
        let hit = token == vote.leader;
        let error = 65536 * i64::from(hit) - vote.q;
        if error.abs() > 256 {
            let slopes = vote.x.map(|x| (x * error) >> 10);
            for row in self.rows(vote.rows) {
                row.train(&slopes);
            }
        }
        for i in (0..15).filter(|&i| now.g[i] != NONE) {
            self.right(now, i).learn(now.g[i] == token);
        }
        for &tally in &vote.tallies {
            self.tallies.at(tally).learn(hit);
        }
    }
}
