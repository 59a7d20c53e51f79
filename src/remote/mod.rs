//! Objects in S3 buckets and on web servers.
//!
//! A program rarely needs this module: [`Archive::open`](crate::Archive::open),
//! [`NewFile`](crate::NewFile), [`Packer::pack`](crate::Packer::pack) and
//! [`find_archives`](crate::find_archives) take a URL in the place of a path. Credentials, the region
//! and the endpoint are found as the `aws` command finds them.
//!
//! ```no_run
//! use stz::Source;
//!
//! for listed in stz::remote::list("s3://logs/2026/")? {
//!     let object = stz::remote::Object::open(&listed.url)?;
//!     assert_eq!(object.size()?, listed.size);
//! }
//! # Ok::<(), stz::Error>(())
//! ```

// | Files | Give |
// |---|---|
// | `failure`, `client` | connections, and which failures are worth another attempt |
// | `settings`, `signer` | where S3 is, and who asks |
// | `address` | one request to one URL |
// | `object`, `listing`, `upload`, `unfinished` | reading, listing and writing |
mod address;
mod client;
mod failure;
mod listing;
mod object;
mod settings;
mod signer;
mod unfinished;
mod upload;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use listing::{Listed, is_prefix, list};
pub use object::Object;
pub(crate) use unfinished::abort_uploads;
pub(crate) use upload::Upload;

/// What is kept under a lock here is valid at every step, so a panic elsewhere does not spoil it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
