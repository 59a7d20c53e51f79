//! The progress bar on a terminal.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use indicatif::{HumanBytes, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(200);

/// The spinner shows life while a block is being compressed, and before the total is known.
const TEMPLATE: &str = "{spinner} {wide_bar} {done}";

/// While this is held, no bar is drawn.
static SCREEN: Mutex<()> = Mutex::new(());

/// It shows from [`PATIENCE`] after its start until it is dropped, however seldom it is moved.
pub struct Bar {
    bar: ProgressBar,
    /// The thread that draws the bar must not do so once this is false.
    is_wanted: Arc<Mutex<bool>>,
}

impl Bar {
    pub fn new(started: Instant) -> Self {
        let bar = ProgressBar::hidden().with_style(style());
        let is_wanted = Arc::new(Mutex::new(true));
        let (hidden, wanted) = (bar.clone(), Arc::clone(&is_wanted));
        // With no thread to spare, there is no bar.
        drop(thread::Builder::new().spawn(move || {
            thread::sleep(PATIENCE.saturating_sub(started.elapsed()));
            let mut target = Some(ProgressDrawTarget::stderr());
            while let Ok(screen) = SCREEN.lock()
                && let Ok(wanted) = wanted.lock()
                && *wanted
            {
                target.take().into_iter().for_each(|target| hidden.set_draw_target(target));
                hidden.tick();
                drop((screen, wanted));
                thread::sleep(TICK);
            }
        }));
        Self { bar, is_wanted }
    }

    pub fn begin(&self, total: u64) {
        self.bar.reset();
        self.bar.set_length(total);
    }

    pub fn advance(&self, bytes: u64) {
        self.bar.inc(bytes);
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
        let _: fmt::Result =
            out.write_str(&describe(state.pos(), state.len().unwrap_or(0), state.elapsed()));
    };
    let style = ProgressStyle::with_template(TEMPLATE);
    style.unwrap_or_else(|_| ProgressStyle::default_bar()).with_key("done", done)
}

/// The rate is that of the whole pass, since work gets done a block at a time.
fn describe(done: u64, total: u64, elapsed: Duration) -> String {
    let rate = done as f64 / elapsed.as_secs_f64().max(0.001);
    let (so_far, speed) = (HumanBytes(done), HumanBytes(rate as u64));
    match (done, total) {
        (0, 0) => "working".into(),
        (0, _) => format!("0 B of {}", HumanBytes(total)),
        _ if done > total => format!("{so_far}, {speed}/s"),
        _ => {
            let left = ((total - done) as f64 / rate).ceil() as u64;
            let (total, minutes, seconds) = (HumanBytes(total), left / 60, left % 60);
            format!("{so_far} of {total}, {speed}/s, {minutes}:{seconds:02} left")
        }
    }
}

/// Keeps any bar out of the way while a person is asked something.
pub fn hidden_during<T>(ask: impl FnOnce() -> T) -> T {
    let _screen = SCREEN.lock();
    erase();
    ask()
}

/// Wipes any bar from any thread, when the program is about to be ended.
pub fn erase() {
    if io::stderr().is_terminal() {
        drop(io::stderr().write_all(b"\r\x1B[K"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_tells_bytes_rate_and_time_left() {
        let after = |done, total| describe(done, total, Duration::from_secs(2));
        assert_eq!(after(4 << 20, 134 << 20), "4.00 MiB of 134.00 MiB, 2.00 MiB/s, 1:05 left");
        assert_eq!(
            [after(0, 0), after(0, 9), after(8, 0)],
            ["working", "0 B of 9 B", "8 B, 4 B/s"]
        );
    }
}
