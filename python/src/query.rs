//! What to look for: patterns, a window of time, and members.

use pyo3::prelude::*;
use stz::search::{Choice, Grep, Needle, NeedleOptions, Scan, Timeline, Window};
use stz::{Error, Result};

use crate::error::exception;

#[pyclass(frozen, module = "stz._native")]
pub struct Query {
    /// A line must match all of them. Only a scan takes more than one.
    needles: Vec<Needle>,
    invert: bool,
    window: Window,
    choice: Choice,
}

#[pymethods]
impl Query {
    /// Each needle is a list of patterns, of which any may match.
    #[new]
    #[pyo3(signature = (
        needles, *, fixed = false, ignore_case = false, word = false, invert = false,
        since = None, until = None, zone = "local", glob = Vec::new(),
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        needles: Vec<Vec<String>>,
        fixed: bool,
        ignore_case: bool,
        word: bool,
        invert: bool,
        since: Option<&str>,
        until: Option<&str>,
        zone: &str,
        glob: Vec<String>,
    ) -> PyResult<Self> {
        let options = NeedleOptions::new().fixed(fixed).ignore_case(ignore_case).whole_words(word);
        let build = || {
            Ok(Self {
                needles: needles.iter().map(|any| options.build(any)).collect::<Result<_>>()?,
                invert,
                window: window(since, until, zone)?,
                choice: glob.iter().try_fold(Choice::new(), |choice, glob| choice.glob(glob))?,
            })
        };
        build().map_err(exception)
    }
}

fn window(since: Option<&str>, until: Option<&str>, zone: &str) -> Result<Window> {
    let all = Window::in_zone(zone)?;
    let parse = |time: Option<&str>| time.map(|time| all.parse(time)).transpose();
    let (since, until) = (parse(since)?, parse(until)?);
    if since.zip(until).is_some_and(|(since, until)| until < since) {
        return Err(Error::Invalid("until is before since".into()));
    }
    Ok(until.into_iter().fold(since.into_iter().fold(all, Window::since), Window::until))
}

impl Query {
    pub fn grep(&self) -> Result<Grep> {
        let needle = self.needles.first().cloned().map_or_else(|| Needle::new(""), Ok)?;
        let grep = Grep::new(needle).invert(self.invert).line_numbers(true);
        Ok(grep.window(self.window.clone()).choice(self.choice.clone()))
    }

    pub fn timeline(&self) -> Timeline {
        let timeline = self.needles.iter().cloned().fold(Timeline::new(), Timeline::needle);
        timeline.invert(self.invert).window(self.window.clone()).choice(self.choice.clone())
    }

    pub fn scan(&self) -> Scan {
        let scan = self.needles.iter().cloned().fold(Scan::new(), Scan::needle);
        scan.window(self.window.clone()).choice(self.choice.clone())
    }
}
