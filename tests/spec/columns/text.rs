//! spec/codecs/columns.md, "The text": templates, forms and how a value is spelled.

use std::mem::take;

use crate::input::Input;

pub struct Text {
    /// Both lists have an empty entry 0.
    pub templates: Vec<Template>,
    pub forms: Vec<Form>,
}

impl Text {
    pub fn parse(text: &[u8], count: usize, second: bool) -> Self {
        let mut input = Input(text);
        let mut templates = vec![Template::default()];
        templates.extend((0..count).map(|_| Template::parse(&mut input)));
        let mut forms = vec![Form::default()];
        while !input.is_empty() {
            let form = Form::parse(&mut input);
            forms.push(Form { exponent: if second { form.exponent() } else { 0 }, ..form });
        }
        assert!(forms.len() - 1 <= 1 << 17);
        assert!(templates.iter().map(|t| t.before_slots.len()).sum::<usize>() <= 1 << 18);
        Self { templates, forms }
    }
}

fn escaped(input: &mut Input) -> u8 {
    let byte = input.u8();
    assert!((0x40..=0x48).contains(&byte));
    byte - 0x40
}

#[derive(Default)]
pub struct Template {
    /// The literal before each slot.
    pub before_slots: Vec<Vec<u8>>,
    pub tail: Vec<u8>,
}

impl Template {
    fn parse(input: &mut Input) -> Self {
        let mut template = Self::default();
        loop {
            match input.u8() {
                0 => return template,
                1 => template.before_slots.push(take(&mut template.tail)),
                2 => template.tail.push(escaped(input)),
                3..=8 => panic!("a group in a template"),
                b'\n' => {
                    template.tail.push(b'\n');
                    return template;
                }
                byte => template.tail.push(byte),
            }
        }
    }
}

struct Group {
    before: Vec<u8>,
    mark: u8,
    width: usize,
}

impl Group {
    fn radix(&self) -> u64 {
        match self.mark {
            3 | 4 => 10u64.pow(self.width.min(19) as u32),
            5 => 60,
            6 => 256,
            _ => 16u64.pow(self.width.min(15) as u32),
        }
    }

    fn spell(&self, share: u64) -> String {
        let width = self.width;
        match self.mark {
            4 => format!("{share:width$}"),
            7 => format!("{share:0width$x}"),
            8 => format!("{share:0width$X}"),
            _ => format!("{share:0width$}"),
        }
    }
}

#[derive(Default)]
pub struct Form {
    groups: Vec<Group>,
    tail: Vec<u8>,
    exponent: i64,
}

impl Form {
    fn parse(input: &mut Input) -> Self {
        let mut form = Self::default();
        loop {
            match input.u8() {
                0 => return form,
                1 | b'\n' => panic!("a slot or a line feed in a form"),
                2 => form.tail.push(escaped(input)),
                mark @ 3..=8 => {
                    let width = usize::from(input.u8() - 0x40);
                    assert!((1..=32).contains(&width) && form.groups.len() < 8);
                    form.groups.push(Group { before: take(&mut form.tail), mark, width });
                }
                byte => form.tail.push(byte),
            }
        }
    }

    pub fn has_groups(&self) -> bool {
        !self.groups.is_empty()
    }

    fn exponent(&self) -> i64 {
        match &self.tail[..] {
            [b'e' | b'E', signed @ ..]
                if signed.len() <= 3 && matches!(signed, [b'+' | b'-', ..]) =>
            {
                String::from_utf8_lossy(signed).parse().unwrap_or(0)
            }
            _ => 0,
        }
    }

    pub fn is_negative(&self) -> bool {
        self.groups.first().map_or(&self.tail, |group| &group.before) == b"-"
    }

    pub fn decimals(&self) -> i64 {
        let width = match &self.groups[..] {
            [_, .., last] if last.mark == 3 && matches!(&last.before[..], b"." | b",") => {
                last.width
            }
            _ => 0,
        };
        width as i64 - self.exponent
    }

    pub fn spell(&self, mut number: u64) -> Vec<u8> {
        let mut spelled = self.tail.clone();
        for (i, group) in self.groups.iter().enumerate().rev() {
            let share = if i == 0 { number } else { number % group.radix() };
            number /= group.radix();
            spelled = [&group.before, group.spell(share).as_bytes(), &spelled].concat();
        }
        spelled
    }
}
