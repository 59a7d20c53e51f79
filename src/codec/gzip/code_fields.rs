//! The header of a dynamic block, as corrections to the one that its tokens predict. Like those
//! of `odds`, each function serves both directions.

use super::code::{Code, LONGEST_CODE, LONGEST_RUN_CODE, RUN_ORDER, RUN_SYMBOLS, Run};
use super::lengths::Builder;
use super::odds::{Flag, Guess, Tree};
use super::token::Tally;
use crate::codec::range::BitCoder;
use crate::format::wire::{Malformed, Parsed, ensure};

/// The ways in which compressors differ when they write a code.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Style {
    builder: Builder,
    /// Whether a run may go on from the main lengths into the distance lengths.
    joined: bool,
}

impl Style {
    /// The style that predicts `code` best. Ties go to this one, so that a recipe stays regular.
    pub fn fit(self, tally: &Tally, code: &Code) -> Self {
        let differences = |a: &[u8], b: &[u8]| a.iter().zip(b).filter(|(a, b)| a != b).count();
        let errors = |builder: Builder| {
            let run_lengths = builder.lengths(&run_tally(&code.runs), LONGEST_RUN_CODE);
            differences(&builder.lengths(&tally.main, LONGEST_CODE), &code.lengths.main)
                + differences(
                    &builder.lengths(&tally.distance, LONGEST_CODE),
                    &code.lengths.distance,
                )
                + differences(&run_lengths, &code.run_lengths)
        };
        let builder = match errors(self.builder) {
            0 => self.builder,
            own => {
                let others = Builder::ALL.into_iter().filter(|&other| other != self.builder);
                let best = others.map(|other| (errors(other), other)).min_by_key(|pair| pair.0);
                best.filter(|&(errors, _)| errors < own).map_or(self.builder, |pair| pair.1)
            }
        };
        Self { builder, joined: self.joined == spells_as_usual(code, self.joined) }
    }
}

fn run_tally(runs: &[Run]) -> [u32; RUN_SYMBOLS] {
    let mut counts = [0; RUN_SYMBOLS];
    runs.iter().for_each(|run| counts[usize::from(run.symbol)] += 1);
    counts
}

/// The longest run that spells `listed` from `at` on.
fn usual_run(listed: &[u8], at: usize, main_count: usize, joined: bool) -> Run {
    let (start, end) = match at < main_count {
        _ if joined => (0, listed.len()),
        true => (0, main_count),
        false => (main_count, listed.len()),
    };
    let length = listed[at];
    let count =
        listed[at..end].iter().take(138).take_while(|&&other| other == length).count() as u8;
    match (length, count) {
        (0, 11..) => Run { symbol: Run::MANY_ZEROS, extra: count - 11 },
        (0, 3..) => Run { symbol: Run::FEW_ZEROS, extra: count - 3 },
        (_, 3..) if at > start && listed[at - 1] == length => {
            Run { symbol: Run::AGAIN, extra: count.min(6) - 3 }
        }
        _ => Run { symbol: length, extra: 0 },
    }
}

fn spells_as_usual(code: &Code, joined: bool) -> bool {
    let (listed, mut at) = (code.listed(), 0);
    code.runs.iter().all(|&run| {
        at += run.count();
        run == usual_run(&listed, at - run.count(), code.main_count, joined)
    })
}

/// The odds for the lengths of one alphabet.
#[derive(Default)]
struct LengthFields {
    flawed: Flag,
    wrong: [Flag; 16],
    length: [Tree<16>; 16],
    spare: Guess,
}

impl LengthFields {
    fn lengths<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        mut lengths: [u8; N],
        real: &[u8; N],
    ) -> [u8; N] {
        if self.flawed.code(coder, lengths != *real) {
            for (length, &real) in lengths.iter_mut().zip(real) {
                let predicted = usize::from(*length);
                if self.wrong[predicted].code(coder, *length != real) {
                    *length = self.length[predicted].code(coder, real.into()) as u8;
                }
            }
        }
        lengths
    }

    /// How many of `lengths` the header lists: `least` or more, and all that are not 0.
    fn count(
        &mut self,
        coder: &mut impl BitCoder,
        lengths: &[u8],
        least: usize,
        real: usize,
    ) -> Parsed<usize> {
        let needed =
            lengths.iter().rposition(|&length| length > 0).map_or(0, |last| last + 1).max(least);
        let count = needed + self.spare.code(coder, 0, real.saturating_sub(needed));
        ensure(count <= lengths.len(), "a code lists too many lengths").map(|()| count)
    }
}

#[derive(Default)]
pub struct CodeFields {
    builder: Tree<4>,
    joined: Flag,
    main: LengthFields,
    distance: LengthFields,
    run: LengthFields,
    odd_runs: Flag,
    odd_run: Flag,
    run_symbol: Tree<32>,
    run_extra: Tree<128>,
}

impl CodeFields {
    /// A decoder passes the defaults for `style` and `real`.
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        tally: &Tally,
        style: Style,
        real: &Code,
    ) -> Parsed<Code> {
        let builder = Builder::ALL.get(self.builder.code(coder, style.builder as usize));
        let builder = builder.ok_or(Malformed("a code has no known builder"))?;
        let joined = self.joined.code(coder, style.joined);

        let mut code = Code::default();
        let main = builder.lengths(&tally.main, LONGEST_CODE);
        code.lengths.main = self.main.lengths(coder, main, &real.lengths.main);
        code.main_count = self.main.count(coder, &code.lengths.main, 257, real.main_count)?;
        let distance = builder.lengths(&tally.distance, LONGEST_CODE);
        code.lengths.distance = self.distance.lengths(coder, distance, &real.lengths.distance);
        code.distance_count =
            self.distance.count(coder, &code.lengths.distance, 1, real.distance_count)?;

        code.runs = self.runs(coder, &code, joined, real)?;
        let run_lengths = builder.lengths(&run_tally(&code.runs), LONGEST_RUN_CODE);
        code.run_lengths = self.run.lengths(coder, run_lengths, &real.run_lengths);
        let ordered = RUN_ORDER.map(|symbol| code.run_lengths[symbol]);
        ensure(
            ordered.iter().all(|&length| length <= LONGEST_RUN_CODE),
            "a code word is too long",
        )?;
        code.run_count = self.run.count(coder, &ordered, 4, real.run_count)?;
        Ok(code)
    }

    fn runs(
        &mut self,
        coder: &mut impl BitCoder,
        code: &Code,
        joined: bool,
        real: &Code,
    ) -> Parsed<Vec<Run>> {
        let odd = self.odd_runs.code(coder, !spells_as_usual(real, joined));
        let (listed, mut at, mut runs) = (code.listed(), 0, Vec::new());
        while at < listed.len() {
            let mut run = usual_run(&listed, at, code.main_count, joined);
            let real = real.runs.get(runs.len()).copied().unwrap_or_default();
            if odd && self.odd_run.code(coder, real != run) {
                run =
                    Run { symbol: self.run_symbol.code(coder, real.symbol.into()) as u8, extra: 0 };
                if run.width() > 0 {
                    run.extra = self.run_extra.code(coder, real.extra.into()) as u8;
                }
                let length = run.length(&listed[..at]);
                let spelt = listed.get(at..at + run.count());
                let fits =
                    spelt.is_some_and(|spelt| spelt.iter().all(|&each| Some(each) == length));
                ensure(fits && run.extra >> run.width() == 0, "a run does not spell its lengths")?;
            }
            at += run.count();
            runs.push(run);
        }
        Ok(runs)
    }
}
