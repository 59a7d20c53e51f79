//! Uploads in parts that have begun, and that cost money until they are completed or aborted.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;
use std::{mem, thread};

use ureq::http::Method;

use super::address::{Address, Call};
use super::lock;

/// How long a process that is about to end waits for the server.
const LAST_WAIT: Duration = Duration::from_secs(10);

static ALL: Mutex<Vec<Arc<Begun>>> = Mutex::new(Vec::new());

pub struct Begun {
    pub address: Address,
    pub id: String,
}

impl Begun {
    /// There is nobody to tell of a failure: an error or a signal is already under way.
    fn abort(&self) {
        let query = [("uploadId", &*self.id)];
        drop(self.address.insist(&Call {
            method: Method::DELETE,
            query: &query,
            ..Call::default()
        }));
    }
}

/// Aborts an upload when it is dropped, unless it was completed.
pub struct Unfinished {
    pub upload: Arc<Begun>,
    pub is_completed: bool,
}

impl Unfinished {
    pub fn new(upload: Begun) -> Self {
        let upload = Arc::new(upload);
        lock(&ALL).push(Arc::clone(&upload));
        Self { upload, is_completed: false }
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        if !self.is_completed {
            self.upload.abort();
        }
        lock(&ALL).retain(|other| !Arc::ptr_eq(other, &self.upload));
    }
}

/// For a process that is about to end. Threads that go on uploading will wait for ever.
///
/// The caller may be an allocator that has run dry, with any lock held. So the work is left to
/// another thread, and a second call does nothing.
pub fn abort_uploads() {
    static IS_CALLED: AtomicBool = AtomicBool::new(false);
    if IS_CALLED.swap(true, Ordering::SeqCst) || ALL.try_lock().is_ok_and(|all| all.is_empty()) {
        return;
    }
    let (done, wait) = mpsc::channel::<()>();
    drop(thread::Builder::new().spawn(move || {
        let all = lock(&ALL);
        all.iter().for_each(|upload| upload.abort());
        mem::forget(all);
        drop(done);
    }));
    let _: Result<(), _> = wait.recv_timeout(LAST_WAIT);
}
