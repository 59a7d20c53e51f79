//! Takes gzip files apart on other threads, before their turn comes.

use std::collections::VecDeque;
use std::path::PathBuf;

use super::input::{Input, Route};

use crate::fs::open_file::OpenFile;
use crate::fs::recompress::Split;
use crate::parallel::Pipeline;
use crate::write::WriteOptions;

pub struct Splitter<'a> {
    options: WriteOptions,
    /// The inputs that are expected to be asked for, with their numbers.
    expected: VecDeque<(usize, &'a Input)>,
    /// How many of them the pipeline has.
    given: usize,
    pipeline: Pipeline<(PathBuf, bool), Option<Split>>,
}

impl<'a> Splitter<'a> {
    /// Any other input is taken apart when it is asked for.
    pub fn new(options: &WriteOptions, expected: VecDeque<(usize, &'a Input)>) -> Self {
        let for_workers = options.clone();
        let pipeline =
            Pipeline::new(options.thread_count(), move |_, (path, follow): (PathBuf, bool)| {
                Split::of(&OpenFile::open(&path, follow).ok()?, &for_workers)
            });
        Self { options: options.clone(), expected, given: 0, pipeline }
    }

    /// That of the input with this number. The numbers must ascend.
    pub fn split(&mut self, number: usize, file: &OpenFile) -> Option<Split> {
        while self.expected.front().is_some_and(|&(next, _)| next <= number) {
            while !self.pipeline.is_full()
                && let Some((_, input)) = self.expected.get(self.given)
            {
                self.pipeline.give((input.disk(), input.route == Route::Link));
                self.given += 1;
            }
            let split = self.pipeline.take().flatten();
            self.given -= 1;
            if self.expected.pop_front().is_some_and(|(next, _)| next == number) {
                return split.filter(|split| split.fits(file));
            }
        }
        Split::of(file, &self.options)
    }
}
