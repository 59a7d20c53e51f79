//! Runs jobs on several threads and hands the results back in order.

use std::collections::VecDeque;
use std::num::NonZero;
use std::sync::Arc;
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use crate::codec::Engine;
use crate::memory;

type Work<J, R> = Arc<dyn Fn(&mut Engine, J) -> R + Send + Sync>;
type Channel<T> = (Sender<T>, Receiver<T>);

/// A queue of jobs, each of which is given its thread's [`Engine`].
///
/// With one thread, jobs run in the caller's. Otherwise workers start as they are needed, and end
/// by themselves once the pipeline is dropped.
pub struct Pipeline<J, R> {
    work: Work<J, R>,
    threads: usize,
    started: usize,
    own_engine: Engine,
    /// Each job, with where to send its result.
    orders: Channel<(J, Sender<R>)>,
    results: VecDeque<Receiver<R>>,
}

impl<J: Send + 'static, R: Send + 'static> Pipeline<J, R> {
    pub fn new(threads: usize, work: impl Fn(&mut Engine, J) -> R + Send + Sync + 'static) -> Self {
        Self {
            work: Arc::new(work),
            threads,
            started: 0,
            own_engine: Engine::default(),
            orders: unbounded(),
            results: VecDeque::new(),
        }
    }

    /// Whether a result should be taken before another job is given. One job more than there are
    /// workers keeps them all busy; more would only take memory.
    pub fn is_full(&self) -> bool {
        self.results.len() > if self.threads > 1 { self.threads } else { 0 }
    }

    pub fn give(&mut self, job: J) {
        let (sender, receiver) = bounded(1);
        self.results.push_back(receiver);
        if self.threads > 1 && self.started < self.threads.min(self.results.len()) {
            self.start_worker();
        }
        // Neither send can fail: both receivers are fields of `self`.
        if self.started > 0 {
            drop(self.orders.0.send((job, sender)));
        } else {
            drop(sender.send((self.work)(&mut self.own_engine, job)));
        }
    }

    /// Where the system has no thread to spare, the work is done by those there are.
    fn start_worker(&mut self) {
        let (work, orders) = (Arc::clone(&self.work), self.orders.1.clone());
        let worker = thread::Builder::new().spawn(move || {
            let mut engine = Engine::default();
            for (job, result) in orders {
                drop(result.send(work(&mut engine, job)));
            }
        });
        self.started += usize::from(worker.is_ok());
    }

    /// Waits for the oldest job, if there is one.
    pub fn take(&mut self) -> Option<R> {
        self.results.pop_front().map(|result| result.recv().expect("a worker thread panicked"))
    }
}

impl<J, R> Drop for Pipeline<J, R> {
    fn drop(&mut self) {
        self.orders.1.try_iter().for_each(drop);
    }
}

/// `asked`, or for 0 a thread for each core, but no more than fit in half of the free memory. Not
/// even threads that were asked for may go past a limit on the process.
pub fn thread_count(asked: usize, memory_each: usize) -> usize {
    let fitting =
        |memory: u64| (memory / memory_each.max(1) as u64).try_into().unwrap_or(usize::MAX);
    let count = match asked {
        0 => fitting(memory::available() / 2)
            .min(thread::available_parallelism().map_or(1, NonZero::get)),
        _ => fitting(memory::limit()).min(asked),
    };
    count.max(1)
}
