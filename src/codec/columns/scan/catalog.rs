//! The templates that the scanner has found.

use std::ops::Range;

use super::interner::Interner;
use crate::codec::columns::buffers::refill;

/// What the scanner knows of a template besides its text.
#[derive(Clone, Default)]
pub struct Template {
    /// Its stretch of [`Catalog::examples`].
    pub slots: Range<usize>,
    /// It is a row of a table, with this delimiter.
    pub delimiter: Option<u8>,
    pub uses: u32,
}

/// Templates, in order of first use, after an empty one.
#[derive(Default)]
pub struct Catalog {
    pub templates: Vec<Template>,
    pub texts: Interner,
    /// For each slot, where its first value is in the input. Empty if its form alone spells it.
    pub examples: Vec<Range<u32>>,
}

impl Catalog {
    pub fn reset(&mut self) {
        refill(&mut self.templates, 1);
        self.texts.reset();
        self.examples.clear();
    }

    /// Counts a use of a template and returns its number, unless it is new.
    #[inline]
    pub fn reuse(&mut self, text: &[u8]) -> Option<u32> {
        let id = self.texts.find(text, Interner::tag(text))?;
        self.templates[id as usize].uses += 1;
        Some(id)
    }

    /// Counts a use of a template, and returns its number. If it is new, `add_examples` is called.
    #[inline]
    pub fn intern(
        &mut self,
        text: &[u8],
        delimiter: Option<u8>,
        add_examples: impl FnOnce(&mut Vec<Range<u32>>),
    ) -> u32 {
        let id = self.texts.intern(text);
        if id as usize == self.templates.len() {
            let first = self.examples.len();
            add_examples(&mut self.examples);
            self.templates.push(Template { slots: first..self.examples.len(), delimiter, uses: 0 });
        }
        self.templates[id as usize].uses += 1;
        id
    }
}
