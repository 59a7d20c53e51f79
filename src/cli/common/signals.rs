//! Leaves nothing half written when the program is told to stop.

use std::{io, process, thread};

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use super::bar;

/// Once `SIGXFSZ` is caught, a write past the file size limit fails like any other.
pub fn clean_up_on_signals() -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            stz::abandon_writes();
            bar::erase();
            drop(emulate_default_handler(signal));
            process::exit(128 + signal);
        }
    })?;
    Ok(())
}
