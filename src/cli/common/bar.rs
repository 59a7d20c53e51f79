//! The progress bar on a terminal.

use std::io::{self, IsTerminal, Read, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(200);

/// Input is counted as it is read, so at the end the last blocks are still being compressed. The
/// spinner and the clock show life meanwhile, and before the total is known.
const TEMPLATE: &str = "{spinner} {wide_bar} {done} {elapsed}";

/// It shows from [`PATIENCE`] after its start until it is dropped, however seldom it is moved.
pub struct Bar {
    bar: ProgressBar,
    /// The thread that reveals the bar must not do so once this is false.
    is_wanted: Arc<Mutex<bool>>,
}

impl Bar {
    pub fn new(started: Instant) -> Self {
        let bar = ProgressBar::hidden().with_style(style()).with_elapsed(started.elapsed());
        let is_wanted = Arc::new(Mutex::new(true));
        let (hidden, wanted) = (bar.clone(), Arc::clone(&is_wanted));
        // With no thread to spare, there is no bar.
        drop(thread::Builder::new().spawn(move || {
            thread::sleep(PATIENCE.saturating_sub(started.elapsed()));
            if let Ok(wanted) = wanted.lock()
                && *wanted
            {
                hidden.set_draw_target(ProgressDrawTarget::stderr());
                hidden.enable_steady_tick(TICK);
            }
        }));
        Self { bar, is_wanted }
    }

    pub fn begin(&self, total: u64) {
        self.bar.set_position(0);
        self.bar.set_length(total);
    }

    pub fn advance(&self, bytes: u64) {
        self.bar.inc(bytes);
    }

    pub fn watch<R: Read>(&self, reader: R) -> impl Read + use<R> {
        self.bar.wrap_read(reader)
    }

    /// Takes the bar away while `print` runs.
    pub fn suspend(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        *self.is_wanted.lock().unwrap_or_else(PoisonError::into_inner) = false;
        self.bar.finish_and_clear();
    }
}

fn style() -> ProgressStyle {
    let done = |state: &ProgressState, out: &mut dyn fmt::Write| {
        let _: fmt::Result = match state.len() {
            None | Some(0) => out.write_str("working"),
            Some(total) if state.pos() >= total => out.write_str("finishing"),
            Some(_) => write!(out, "{:2}%", (100.0 * state.fraction()) as u8),
        };
    };
    let style = ProgressStyle::with_template(TEMPLATE);
    style.unwrap_or_else(|_| ProgressStyle::default_bar()).with_key("done", done)
}

/// Wipes any bar from any thread, when the program is about to be ended.
pub fn erase() {
    if io::stderr().is_terminal() {
        drop(io::stderr().write_all(b"\r\x1B[K"));
    }
}
