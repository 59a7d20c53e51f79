//! Sheets made at random from all that the format allows, which is more than the encoder uses.

use fastrand::Rng;

use super::{EDITIONS, coder, decode};
use crate::codec::columns::marks::{Digits, END, MAX_WIDTH, SLOT, WIDTH_ZERO, put_escaped};
use crate::codec::columns::part::{MIN_TABLE_LOG, SheetPart, max_table_log};
use crate::codec::columns::phrases::Phrases;
use crate::codec::columns::plan::{Plan, Role, Source, Sum, Term};
use crate::codec::columns::ratios::{Kind, Ratio};
use crate::codec::columns::sheet::{Cell, Sheet};
use crate::codec::columns::{Edition, SHEET};
use crate::codec::zstd::Zstd;
use crate::format::wire::Put;

const TEMPLATES: u32 = 12;
const FORMS: u32 = 24;

/// The literal before each group, the group, and the literal at the end.
#[derive(Default)]
struct Form(Vec<(&'static [u8], Digits, usize)>, &'static [u8]);

/// The literal before each slot, the slot's column, and the literal at the end.
#[derive(Default)]
struct Template(Vec<(&'static [u8], u16)>, &'static [u8]);

fn literal(rng: &mut Rng) -> &'static [u8] {
    let literals: [&[u8]; _] =
        [b"", b".", b".", b",", b"-", b"e-07", b"E+3", b" took=", b"\0\x01\x08\xff", &[b'-'; 40]];
    rng.choice(literals).unwrap()
}

/// Things are numbered in order of first use: picks one of the `used`, or the next up to `max`.
fn pick(rng: &mut Rng, used: &mut u32, max: u32) -> u32 {
    let picked = rng.u32(1..=*used * 2 + 1).min(*used + 1);
    let picked = if picked > max { rng.u32(1..=max) } else { picked };
    *used = picked.max(*used);
    picked
}

fn form(rng: &mut Rng) -> Form {
    use Digits::*;
    let count = rng.choice([0, 1, 2, 2, 3, Phrases::MAX_GROUPS]).unwrap();
    let group = |_| {
        let digits = [Decimal, Decimal, Spaced, Sixtieths, Octet, LowerHex, UpperHex];
        let widest = rng.choice([3, MAX_WIDTH]).unwrap();
        (literal(rng), rng.choice(digits).unwrap(), rng.usize(1..=widest))
    };
    Form((0..count).map(group).collect(), literal(rng))
}

fn spell(Form(groups, end): &Form, mut number: u64) -> Vec<u8> {
    let mut spelled = end.to_vec();
    for (i, &(before, digits, width)) in groups.iter().enumerate().rev() {
        let share = if i == 0 { number } else { number % digits.radix(width) };
        number /= digits.radix(width);
        let share = match digits {
            Digits::Spaced => format!("{share:width$}"),
            Digits::LowerHex => format!("{share:0width$x}"),
            Digits::UpperHex => format!("{share:0width$X}"),
            _ => format!("{share:0width$}"),
        };
        spelled = [before, share.as_bytes(), &spelled].concat();
    }
    spelled
}

fn sum(rng: &mut Rng, last_column: u16) -> Sum {
    let mut sum = Sum::default();
    for term in &mut sum.terms[..rng.usize(..=Sum::TERMS)] {
        *term = Term {
            column: rng.u16(1..=last_column),
            minus: rng.bool(),
            role: rng.choice(Role::ALL).unwrap(),
            thousands: rng.i8(-Term::MAX_THOUSANDS..=Term::MAX_THOUSANDS),
        };
    }
    Sum { from_zero: rng.bool(), ..sum }
}

/// A number that is a ratio with so many decimals.
fn ratio(rng: &mut Rng, decimals: u32) -> u64 {
    let kind = Kind::from_code(rng.u64(1..=4)).unwrap();
    let scale = match kind {
        Kind::Decimal | Kind::Snapped => u64::from(decimals.saturating_sub(rng.u32(8..12))),
        Kind::Binary | Kind::Fraction => rng.u64(1..4 * u64::from(decimals)),
    };
    let grid = (3 * u64::from(decimals)).saturating_sub(rng.u64(8..14));
    Ratio { grid, rest: rng.i64(-1..=1), ..Ratio::new(kind, scale, rng.u64(..1 << 22)) }
        .number(decimals)
}

fn plan(rng: &mut Rng, last_column: u16) -> Plan {
    use Source::*;
    let mut source = || {
        let other = rng.u16(..=last_column);
        rng.choice([Nothing, Twin, Slot, Sequel, Own, Column(other), Keyed(other)]).unwrap()
    };
    Plan {
        guesses: [source(), source(), source()],
        base: source(),
        pool: rng.bool().then(|| rng.u16(..=last_column)),
        unit: rng.choice([1, 3, 1000, u32::MAX]).unwrap(),
        floor: rng.u8(..=Plan::MAX_FLOOR),
        depth: rng.u8(..=Plan::MAX_DEPTH),
        sum: sum(rng, last_column),
        has_ratios: rng.bool(),
    }
}

/// Gives `sheet` all but its cells.
fn lay_out(rng: &mut Rng, sheet: &mut Sheet) -> (Vec<Template>, Vec<Form>) {
    let (mut templates, mut forms) = (vec![Template::default()], vec![Form::default()]);
    let (text, mut columns) = (&mut sheet.text, 0);
    for _ in 0..TEMPLATES {
        let slots = (0..rng.u8(..8)).map(|_| (literal(rng), pick(rng, &mut columns, 40) as u16));
        let template = Template(slots.collect(), if rng.bool() { b"\n" } else { literal(rng) });
        for &(before, column) in &template.0 {
            put_escaped(text, before);
            text.push(SLOT);
            sheet.slot_columns.push(column);
        }
        put_escaped(text, template.1);
        text.extend((template.1 != b"\n").then_some(END));
        templates.push(template);
    }
    for _ in 0..FORMS {
        let form = form(rng);
        for &(before, digits, width) in &form.0 {
            put_escaped(text, before);
            text.extend([digits as u8, WIDTH_ZERO + width as u8]);
        }
        put_escaped(text, form.1);
        text.push(END);
        forms.push(form);
    }
    sheet.template_count = TEMPLATES as usize;
    sheet.plans = vec![Plan::default()];
    sheet.plans.extend((0..columns).map(|_| plan(rng, columns as u16)));
    (templates, forms)
}

/// A stream of one sheet, and its output.
fn improvise(edition: Edition, seed: u64, records: usize) -> (Vec<u8>, Vec<u8>) {
    let (rng, mut part) = (&mut Rng::with_seed(seed), SheetPart::default());
    let sheet = &mut part.sheet;
    let (templates, forms) = lay_out(rng, sheet);
    sheet.edition = edition;
    part.phrases.parse(&sheet.text, sheet.template_count, edition).unwrap();
    let (mut output, mut values) = (Vec::new(), vec![Cell::default()]);
    let (mut used_templates, mut used_forms) = (0, 0);
    sheet.cells.push(Cell::default());
    for _ in 0..records {
        let template = pick(rng, &mut used_templates, TEMPLATES);
        sheet.cells.push(Cell { form: template, ..Cell::default() });
        let Template(slots, end) = &templates[template as usize];
        for &(before, column) in slots {
            let mut value = Cell { column, ..*rng.choice(&values).unwrap() };
            if rng.u8(..3) == 0 {
                value.form = pick(rng, &mut used_forms, FORMS);
                let any = rng.u64(..) >> rng.u32(..64);
                let number = rng.choice([any, !any, 1 << 63, 3000 * (any >> 12)]).unwrap();
                let decimals = part.phrases.ratio_decimals(value.form).filter(|_| rng.bool());
                let number = decimals.map_or(number, |decimals| ratio(rng, decimals));
                value.number = if forms[value.form as usize].0.is_empty() { 0 } else { number };
                values.push(value);
            }
            sheet.cells.push(value);
            output.extend([before, &spell(&forms[value.form as usize], value.number)].concat());
        }
        output.extend(*end);
    }
    sheet.table_log = rng.u32(MIN_TABLE_LOG..=max_table_log(output.len()));

    let mut stream = Vec::new();
    stream.put_varint(output.len() as u64);
    stream.push(SHEET);
    stream.put_varint(output.len() as u64);
    part.write(output.len(), &mut Zstd::default(), None, &mut stream).unwrap();
    (stream, output)
}

#[test]
fn any_sheet_that_the_format_allows_is_read() {
    for (edition, _) in EDITIONS {
        let mut coder = coder(edition);
        for seed in 0..200 {
            let (stream, output) = improvise(edition, seed, 200);
            assert!(
                decode(&mut *coder, &stream, output.len()) == Ok(output),
                "{edition:?}, seed {seed}"
            );
        }
    }
}
