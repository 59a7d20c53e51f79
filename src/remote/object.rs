//! One version of an object, read by ranges.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use ureq::Body;
use ureq::http::{Response, StatusCode};

use super::address::{Address, Call};
use super::failure::{Attempt, Failure, header, retry};
use super::{is_prefix, lock};
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::scratch::Scratch;
use crate::source::{Source, part};
use crate::url;

/// Fetching this much takes no longer than fetching a byte.
const WINDOW: u64 = 64 << 10;
const KEPT_WINDOWS: usize = 64;
/// A read this short is of a trailer or a section's header, and what is around it comes next.
const PEEK: usize = 32;

/// An object at an `s3://`, `http://` or `https://` URL, as a [`Source`].
///
/// Every read is of the version that was there when it was opened, and fails once that is replaced.
/// From a server that knows no ranges, the whole object is first copied to a temporary file.
pub struct Object(Form);

enum Form {
    Ranged(Box<Ranged>),
    Copied(Scratch),
}

struct Ranged {
    address: Address,
    version: Version,
    /// Each with its offset, the oldest first.
    windows: Mutex<VecDeque<(u64, Vec<u8>)>>,
    /// The last read used up its attempts, so the next ones do not wait as long again.
    is_failing: AtomicBool,
}

#[derive(PartialEq, Eq)]
struct Version {
    size: u64,
    tag: Option<String>,
    /// Only if there is no tag.
    modified: Option<String>,
}

impl Object {
    /// Opens it, with one request.
    pub fn open(url: impl AsRef<Path>) -> Result<Self> {
        let url = url.as_ref();
        if is_prefix(url) {
            return Err(Error::Invalid(format!(
                "{}: is a prefix, not an object",
                Escaped::path(url)
            )));
        }
        let opened = Address::new(url)
            .and_then(|address| retry(address.attempts(), || Form::open(&address)));
        opened.map(Self).on("open", url::shown(url))
    }

    /// Fails unless its URL still leads to this version.
    pub(crate) fn confirm(&self) -> io::Result<()> {
        match &self.0 {
            Form::Ranged(object) => Ok(object.fetch(0, &mut [0])?),
            Form::Copied(_) => Err(io::Error::other("the server knows no ranges")),
        }
    }
}

impl Form {
    fn open(address: &Address) -> Attempt<Self> {
        let range = format!("bytes=0-{}", WINDOW - 1);
        let answer = address.send(&Call { headers: &[("range", &range)], ..Call::default() });
        let mut answer = match answer {
            // An empty object has no first byte.
            Err(failure) if failure.has_status(StatusCode::RANGE_NOT_SATISFIABLE) => {
                return Self::copy(io::empty());
            }
            other => other?,
        };
        if answer.status() != StatusCode::PARTIAL_CONTENT {
            return Self::copy(answer.body_mut().as_reader());
        }
        let (range, version) = describe(&answer, 0)?;
        let mut start = vec![0; range.end.min(WINDOW) as usize];
        fill(&mut answer, &mut start, &mut 0)?;
        Ok(Self::Ranged(Box::new(Ranged {
            address: address.clone(),
            version,
            windows: Mutex::new([(0, start)].into()),
            is_failing: AtomicBool::new(false),
        })))
    }

    fn copy(mut body: impl Read) -> Attempt<Self> {
        let local = |error: io::Error| Failure::lasting(error.to_string());
        let (mut copy, mut buffer) = (Scratch::new(None).map_err(local)?, vec![0; 1 << 17]);
        while let len @ 1.. = body.read(&mut buffer)? {
            copy.write_all(&buffer[..len]).map_err(local)?;
        }
        Ok(Self::Copied(copy))
    }
}

impl Ranged {
    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let end = offset.checked_add(buffer.len() as u64).filter(|&end| end <= self.version.size);
        let end = end.ok_or(io::ErrorKind::UnexpectedEof)?;
        for (start, window) in lock(&self.windows).iter() {
            if let Some(Ok(bytes)) =
                offset.checked_sub(*start).map(|at| part(window, at, buffer.len()))
            {
                buffer.copy_from_slice(bytes);
                return Ok(());
            }
        }
        if buffer.len() > PEEK {
            return Ok(self.fetch(offset, buffer)?);
        }
        // An archive is opened from its end, so most of the window lies before.
        let end = end.saturating_add(WINDOW / 4).min(self.version.size);
        let start = end.saturating_sub(WINDOW);
        let mut window = vec![0; (end - start) as usize];
        self.fetch(start, &mut window)?;
        buffer.copy_from_slice(part(&window, offset - start, buffer.len())?);
        let mut windows = lock(&self.windows);
        if windows.len() == KEPT_WINDOWS {
            windows.pop_front();
        }
        windows.push_back((start, window));
        Ok(())
    }

    /// After a cut connection it asks only for the rest, and counts its attempts anew.
    fn fetch(&self, offset: u64, buffer: &mut [u8]) -> Attempt<()> {
        let is_failing = self.is_failing.load(Ordering::Relaxed);
        let (attempts, mut done) = (if is_failing { 1 } else { self.address.attempts() }, 0);
        while done < buffer.len() {
            let before = done;
            let fetched = retry(attempts, || {
                let fetched =
                    self.fetch_once(offset + before as u64, &mut buffer[before..], &mut done);
                fetched.or_else(|failure| if done > before { Ok(()) } else { Err(failure) })
            });
            self.is_failing.store(fetched.is_err(), Ordering::Relaxed);
            fetched?;
        }
        Ok(())
    }

    fn fetch_once(&self, offset: u64, buffer: &mut [u8], done: &mut usize) -> Attempt<()> {
        let replaced = || Failure::lasting("the object was replaced while it was being read");
        let range = format!("bytes={offset}-{}", offset + buffer.len() as u64 - 1);
        let mut headers = vec![("range", &*range)];
        // A weak tag never meets a condition. It is still compared below.
        let tag = self.version.tag.as_deref().filter(|tag| !tag.starts_with("W/"));
        headers.extend(tag.map(|tag| ("if-match", tag)));
        let sent = self.address.send(&Call { headers: &headers, ..Call::default() });
        let mut answer = sent.map_err(|failure| match failure.status {
            Some(StatusCode::PRECONDITION_FAILED | StatusCode::RANGE_NOT_SATISFIABLE) => replaced(),
            _ => failure,
        })?;
        let (range, version) = describe(&answer, offset)?;
        if version != self.version {
            return Err(replaced());
        }
        let len = (range.end - range.start).min(buffer.len() as u64);
        fill(&mut answer, &mut buffer[..len as usize], done)
    }
}

/// What an answer holds of which version. A server may give less than was asked for, but never nothing.
fn describe(answer: &Response<Body>, offset: u64) -> Attempt<(Range<u64>, Version)> {
    let parsed = header(answer, "content-range").and_then(|text| {
        let (range, size) = text.strip_prefix("bytes ")?.split_once('/')?;
        let (first, last) = range.split_once('-')?;
        Some((first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?, size.parse().ok()?))
    });
    let (range, size) = parsed
        .filter(|(range, size)| range.start == offset && !range.is_empty() && range.end <= *size)
        .ok_or_else(|| Failure::passing("the server did not send the range that was asked for"))?;
    let tag = header(answer, "etag").map(String::from);
    let modified = header(answer, "last-modified").filter(|_| tag.is_none()).map(String::from);
    Ok((range, Version { size, tag, modified }))
}

/// Adds to `done` the number of bytes that came, even if not all did.
fn fill(answer: &mut Response<Body>, mut buffer: &mut [u8], done: &mut usize) -> Attempt<()> {
    let mut body = answer.body_mut().as_reader();
    while !buffer.is_empty() {
        let len = body.read(buffer)?;
        if len == 0 {
            return Err(Failure::passing("the connection was cut"));
        }
        *done += len;
        buffer = &mut buffer[len..];
    }
    // A connection is used again only once its answer has been seen to end.
    drop(body.read(&mut [0]));
    Ok(())
}

impl Source for Object {
    fn size(&self) -> io::Result<u64> {
        match &self.0 {
            Form::Ranged(object) => Ok(object.version.size),
            Form::Copied(copy) => copy.size(),
        }
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.0 {
            Form::Ranged(object) => object.read_into(offset, buffer),
            Form::Copied(copy) => copy.read_into(offset, buffer),
        }
    }

    fn is_remote(&self) -> bool {
        matches!(self.0, Form::Ranged(_))
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Object").field("size", &self.size().ok()).finish_non_exhaustive()
    }
}
