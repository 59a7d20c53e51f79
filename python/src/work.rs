//! Long work, during which other Python threads run and Ctrl-C is heard.

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use stz::Event;

use crate::error::{exception_about, warn};

/// How often Python's signal handlers get their turn.
pub const PULSE: Duration = Duration::from_millis(100);

/// Watches one piece of work.
pub struct Watch {
    last_pulse: Instant,
    pub warnings: Vec<String>,
    pub failures: Vec<String>,
}

impl Watch {
    /// If a signal handler raises, this unwinds the work, which leaves no output behind. An observer
    /// has no other way to end it.
    pub fn pulse(&mut self) {
        if self.last_pulse.elapsed() >= PULSE {
            if let Some(Err(raised)) = Python::try_attach(|py| py.check_signals()) {
                panic::resume_unwind(Box::new(raised));
            }
            self.last_pulse = Instant::now();
        }
    }

    pub fn observe(&mut self, event: Event<'_>) {
        match event {
            Event::Warning(note) | Event::Notice(note) => self.warnings.push(note.to_string()),
            Event::Failure(error) => self.failures.push(error.to_string()),
            _ => self.pulse(),
        }
    }
}

/// Does `work` on the archive of this name without the GIL, and then gives its warnings.
pub fn watched<T: Send>(
    py: Python<'_>,
    archive: &Path,
    work: impl FnOnce(&mut Watch) -> stz::Result<T> + Send,
) -> PyResult<T> {
    let mut watch = Watch { last_pulse: Instant::now(), warnings: vec![], failures: vec![] };
    let done = match py.detach(|| panic::catch_unwind(AssertUnwindSafe(|| work(&mut watch)))) {
        Ok(done) => done,
        Err(cause) => match cause.downcast::<PyErr>() {
            Ok(raised) => return Err(*raised),
            Err(other) => panic::resume_unwind(other),
        },
    };
    watch.warnings.iter().chain(&watch.failures).try_for_each(|text| warn(py, text))?;
    done.map_err(|error| exception_about(archive, error))
}
