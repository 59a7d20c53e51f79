//! Leaves nothing half written when the program is told to stop.

use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::{io, mem, process, ptr, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::{emulate_default_handler, pipe};

use super::bar;

/// The thread only waits, and then removes a few files.
const STACK_SIZE: usize = 128 << 10;

/// The signals that ask for an end, but for those that the parent has set to be ignored, as `nohup`
/// does.
fn stop_signals() -> impl Iterator<Item = i32> {
    [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&signal| !is_ignored(signal))
}

#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Once `SIGXFSZ` is caught, a write past the file size limit fails like any other.
fn catch_size_limit() -> io::Result<()> {
    signal_hook::flag::register(SIGXFSZ, Arc::default()).map(drop)
}

/// With no thread to spare, signals are not caught. They then do what `SIGKILL` does, which loses
/// nothing either.
pub fn clean_up_on_signals() -> io::Result<()> {
    let (sender, receiver) = mpsc::channel::<Signals>();
    let waiter = thread::Builder::new().stack_size(STACK_SIZE).spawn(move || {
        if let Some(signal) = receiver.recv().ok().and_then(|mut signals| signals.forever().next())
        {
            stz::abandon_writes();
            end_by(signal);
        }
    });
    if waiter.is_ok() {
        drop(sender.send(Signals::new(stop_signals())?));
    }
    catch_size_limit()
}

fn end_by(signal: i32) -> ! {
    bar::erase();
    drop(emulate_default_handler(signal));
    process::exit(128 + signal)
}

/// Holds back the signals that ask for an end, for work that has something to save first.
pub struct Deferred(Arc<AtomicUsize>);

impl Deferred {
    /// The socket becomes readable when a signal has come.
    pub fn new() -> io::Result<(Self, UnixStream)> {
        let (caught, (bell, button)) = (Arc::default(), UnixStream::pair()?);
        for signal in stop_signals() {
            signal_hook::flag::register_usize(signal, Arc::clone(&caught), signal as usize)?;
            pipe::register(signal, button.try_clone()?)?;
        }
        // With every signal ignored, a closed socket would read as one that has rung.
        mem::forget(button);
        catch_size_limit().map(|()| (Self(caught), bell))
    }

    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::SeqCst) != 0
    }

    /// Ends the program by the signal that has come.
    pub fn deliver(self) -> ! {
        end_by(self.0.load(Ordering::SeqCst) as i32)
    }
}
