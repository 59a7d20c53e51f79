//! Shares the cores and the memory among the archives that are searched at once.
//!
//! An archive with many blocks to decode uses every core by itself, so it gets all the shares. Those
//! with a block or two run side by side. Shares are given out in the order of the archives: the one
//! whose output is awaited never waits for a later one.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::parallel::thread_count;

pub struct Budget {
    /// The threads that were asked for, or 0.
    asked: usize,
    shares: usize,
    state: Mutex<State>,
    changed: Condvar,
    is_closed: AtomicBool,
}

struct State {
    free: usize,
    /// The first archive that may still ask for shares.
    next: usize,
    /// The later ones that will not.
    served: BTreeSet<usize>,
}

impl State {
    fn mark_served(&mut self, turn: usize) {
        if turn >= self.next {
            self.served.insert(turn);
        }
        while self.served.remove(&self.next) {
            self.next += 1;
        }
    }
}

impl Budget {
    pub fn new(asked: usize, shares: usize) -> Self {
        let state = Mutex::new(State { free: shares, next: 0, served: BTreeSet::new() });
        Self { asked, shares, state, changed: Condvar::new(), is_closed: false.into() }
    }

    /// Waits for the shares that these blocks take, and returns how many they are.
    pub fn take(&self, turn: usize, blocks: usize, memory_each: usize) -> usize {
        let fitting = thread_count(self.asked, memory_each);
        let wanted = (blocks.min(fitting) * self.shares).div_ceil(fitting);
        let must_wait =
            |state: &mut State| (state.next < turn || state.free < wanted) && !self.is_closed();
        let waited = self.changed.wait_while(self.lock(), must_wait);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        let taken = wanted.min(state.free);
        state.free -= taken;
        state.mark_served(turn);
        self.changed.notify_all();
        taken
    }

    /// The archive is done, whether it took shares or not.
    pub fn give_back(&self, turn: usize, shares: usize) {
        let mut state = self.lock();
        state.free += shares;
        state.mark_served(turn);
        self.changed.notify_all();
    }

    /// The search is over, and nobody is to wait any longer.
    pub fn close(&self) {
        let _state = self.lock();
        self.is_closed.store(true, Ordering::Relaxed);
        self.changed.notify_all();
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Relaxed)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
