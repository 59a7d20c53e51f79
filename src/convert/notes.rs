//! The observer of an import, shared between the reader of the input and the writer of members.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Read, Write};

use crate::error::Result;
use crate::escape::Escaped;
use crate::progress::{Event, Summary, Tally};
use crate::write::Writer;

/// The notice on what was left out names this many things, in this many bytes each.
const NAMED: usize = 8;
const NAME_LEN: usize = 60;

pub struct Notes<'a> {
    tally: RefCell<Tally<'a>>,
    is_muted: Cell<bool>,
    left_out: RefCell<BTreeSet<Vec<u8>>>,
}

impl<'a> Notes<'a> {
    pub fn new(observer: &'a mut dyn FnMut(Event<'_>)) -> Self {
        Self {
            tally: Tally::new(observer).into(),
            is_muted: false.into(),
            left_out: Default::default(),
        }
    }

    /// Runs a pass whose notices and warnings the next pass will give again.
    pub fn muted<T>(&self, pass: impl FnOnce() -> T) -> T {
        self.is_muted.set(true);
        let outcome = pass();
        self.is_muted.set(false);
        outcome
    }

    pub fn begin(&self, total: u64) {
        self.tally.borrow_mut().begin([total]);
    }

    /// Lets the pass advance only as this writer gets its blocks written.
    pub fn wait_for(&self, writer: &Writer<impl Write>) {
        self.tally.borrow_mut().wait_for(writer.backlog());
    }

    /// Returns the size of the archive.
    pub fn close(&self, writer: Writer<impl Write>) -> Result<u64> {
        Ok(writer.close(&mut self.tally.borrow_mut())?.size)
    }

    /// Advances the pass as `reader` is read.
    pub fn watch<R: Read>(&self, reader: R) -> Watched<'_, 'a, R> {
        Watched(reader, self)
    }

    pub fn done(&self, member: &[u8], size: u64) {
        self.tally.borrow_mut().done(member, size);
    }

    pub fn notice(&self, text: impl Display) {
        if !self.is_muted.get() {
            self.tally.borrow_mut().notice(None, &text.to_string());
        }
    }

    pub fn warn(&self, text: impl Display) {
        if !self.is_muted.get() {
            self.tally.borrow_mut().warn_in_general(&text.to_string());
        }
    }

    pub fn warn_of(&self, member: &[u8], text: impl Display) {
        self.warn(format_args!("{}: {text}", Escaped(member)));
    }

    /// Notes a kind of header field that archives have no place for. All share one notice.
    pub fn leave_out(&self, what: &[u8]) {
        let mut left_out = self.left_out.borrow_mut();
        if left_out.len() <= NAMED {
            left_out.insert(what.iter().take(NAME_LEN).copied().collect());
        }
    }

    pub fn finish(self) -> Summary {
        let left_out = self.left_out.take();
        if !left_out.is_empty() {
            let names: Vec<_> =
                left_out.iter().take(NAMED).map(|name| Escaped(name).to_string()).collect();
            let more = if left_out.len() > NAMED { " and more" } else { "" };
            self.notice(format_args!(
                "left out, because an archive has no place for them: {}{more}",
                names.join(", ")
            ));
        }
        self.tally.into_inner().summary
    }
}

pub struct Watched<'n, 'a, R>(R, &'n Notes<'a>);

impl<R: Read> Read for Watched<'_, '_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| self.1.tally.borrow_mut().advance(len as u64))
    }
}
