//! spec/codecs/columns.md and columns2.md: the stream and its parts.

mod decisions;
mod origins;
mod plans;
mod ratios;
mod records;
mod symbols;
mod tests;
mod text;
mod text_model;
mod values;

use crate::codecs;
use crate::input::{Input, bits};
use decisions::Decisions;
use records::Records;
use text::Text;
use values::Values;

/// `second` says that the stream is one of `columns2`.
pub fn decode(stream: &[u8], primer: &[u8], limit: usize, second: bool) -> Vec<u8> {
    let mut input = Input(stream);
    let total = input.up_to(limit);
    let mut output = Vec::new();
    while output.len() < total {
        let (kind, len) = (input.u8(), input.up_to(total - output.len()));
        let part = match kind {
            0 => sheet(&mut input, primer, len, second),
            1 => codecs::zstd(input.string(), &[], len),
            _ => panic!("a part of kind {kind}"),
        };
        assert!(len >= 1 && part.len() == len);
        output.extend(part);
    }
    assert!(input.is_empty());
    output
}

fn sheet(input: &mut Input, primer: &[u8], len: usize, second: bool) -> Vec<u8> {
    let templates = input.up_to(len.min(1 << 17));
    let cells = input.up_to((3 * len).min((1 << 21) - 1));
    let l = usize::from(input.u8());
    assert!((8..=(bits(len as u64) + 1).clamp(8, 20)).contains(&l));
    let most = (8 * len).min(1 << 23);
    let text = match if second { usize::from(input.u8()) } else { 0 } {
        0 => codecs::zstd(input.string(), primer, most),
        m => {
            let n = input.up_to(most);
            assert!((10..=bits(n as u64).clamp(10, 18)).contains(&m));
            text_model::decode(input.string(), m, n)
        }
    };
    let text = Text::parse(&text, templates, second);
    let mut decisions = Decisions::new(l, input.string(), input.string(), second);

    let (slots, columns) = plans::columns_of_slots(&mut decisions, &text);
    let plans = plans::read(&mut decisions, columns);
    let mut records = Records::new(l, templates);
    let mut values = Values::new(l, &text.forms, slots, plans);
    let mut output = Vec::new();
    while values.cells() < cells {
        let record = records.next(&mut decisions, values.start_record());
        let template = &text.templates[record.template];
        for (slot, literal) in template.before_slots.iter().enumerate() {
            let cell = values.next(&mut decisions, &record, slot);
            output.extend(literal);
            output.extend(text.forms[cell.form].spell(cell.number));
        }
        output.extend(&template.tail);
    }
    assert_eq!(values.cells(), cells);
    decisions.finish();
    output
}
