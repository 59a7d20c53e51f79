//! Writes an object, which appears whole or not at all.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use base64::prelude::{BASE64_STANDARD, Engine};
use ring::rand::{SystemRandom, generate};
use serde::Deserialize;
use ureq::http::{Method, StatusCode};

use super::address::{Address, Call, split};
use super::failure::{Attempt, Failure, header};
use super::is_prefix;
use super::unfinished::{Begun, Unfinished};
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::progress::Change;

/// How many parts may be on their way while the next is filled.
const IN_FLIGHT: usize = 3;
/// Holds a random number, by which an upload knows its own object when an answer was lost.
const MARK: &str = "x-amz-meta-stz-upload";

/// S3 takes 10,000 parts, and some stores want them equal. These are for the first 78 GiB, and then
/// grow so as to reach 2.9 TiB.
fn part_len(parts_before: usize) -> usize {
    (16 << 20) << (parts_before / 500).saturating_sub(9).min(6)
}

/// An object that fits in one part takes one request. If it is dropped before it is committed, nothing
/// is left on the server.
pub struct Upload {
    url: PathBuf,
    address: Address,
    overwrite: bool,
    mark: String,
    part: Vec<u8>,
    /// Of the parts that have arrived.
    tags: Vec<String>,
    sending: VecDeque<JoinHandle<Attempt<String>>>,
    begun: Option<Unfinished>,
    /// A part was lost, so it must never be completed.
    is_broken: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Initiated {
    upload_id: String,
}

#[derive(Deserialize)]
struct Completed {
    #[serde(rename = "ETag")]
    _tag: String,
}

impl Upload {
    /// Fails with [`Error::Exists`] if there is such an object, unless `overwrite`.
    pub fn new(url: &Path, overwrite: bool) -> Result<Self> {
        let invalid = |problem| Err(Error::Invalid(format!("{}: {problem}", Escaped::path(url))));
        if split(url).is_none() {
            return invalid("a web address can only be read; write to a file or to s3://");
        } else if is_prefix(url) {
            return invalid("is a prefix; the output needs a name of its own");
        }
        let random = generate::<[u8; 16]>(&SystemRandom::new())
            .map_err(|_| io::Error::other("the system gives no random numbers"))?;
        let upload = Self {
            url: url.into(),
            address: Address::new(url).on("create", url)?,
            overwrite,
            mark: format!("{:032x}", u128::from_le_bytes(random.expose())),
            part: Vec::new(),
            tags: Vec::new(),
            sending: VecDeque::new(),
            begun: None,
            is_broken: false,
        };
        if !overwrite && upload.change()? == Change::Replace {
            return Err(Error::Exists(url.into()));
        }
        Ok(upload)
    }

    /// What a commit would do now.
    pub fn change(&self) -> Result<Change> {
        let found = self.mark_there().on("create", &self.url)?;
        Ok(if found.is_some() { Change::Replace } else { Change::Create })
    }

    /// The mark of the object that has the name, if one can be seen. Keys that may only write see none.
    fn mark_there(&self) -> Attempt<Option<String>> {
        match self.address.insist(&Call { method: Method::HEAD, ..Call::default() }) {
            Ok(answer) => Ok(Some(header(&answer, MARK).unwrap_or_default().into())),
            Err(failure) => match failure.status {
                Some(StatusCode::NOT_FOUND | StatusCode::FORBIDDEN) => Ok(None),
                _ => Err(failure),
            },
        }
    }

    /// Gives the object its name. Of two writers that may not overwrite, the server lets one succeed.
    pub fn commit(mut self) -> Result<()> {
        if self.is_broken {
            return Err(Error::incomplete());
        }
        let published = if self.begun.is_some() {
            self.send_part().and_then(|()| self.wait_for(0)).on("write", &self.url)?;
            self.complete()
        } else {
            let headers: Vec<_> = self.condition().chain([(MARK, &*self.mark)]).collect();
            put(&self.address, &[], &headers, &self.part).map(drop)
        };
        if let Err(failure) = published {
            match self.mark_there() {
                Ok(Some(mark)) if mark == self.mark => {}
                Ok(Some(_)) if !self.overwrite => return Err(Error::Exists(self.url.clone())),
                _ if failure.has_status(StatusCode::PRECONDITION_FAILED) => {
                    return Err(Error::Exists(self.url.clone()));
                }
                _ => return Err(failure).on("write", &self.url),
            }
        }
        self.begun.iter_mut().for_each(|begun| begun.is_completed = true);
        Ok(())
    }

    fn condition<'a>(&self) -> impl Iterator<Item = (&'a str, &'a str)> {
        (!self.overwrite).then_some(("if-none-match", "*")).into_iter()
    }

    fn begin(&mut self) -> Attempt<Arc<Begun>> {
        if let Some(begun) = &self.begun {
            return Ok(Arc::clone(&begun.upload));
        }
        let (query, headers) = (&[("uploads", "")], &[(MARK, &*self.mark)]);
        let Initiated { upload_id: id } =
            self.address.ask(&Call { method: Method::POST, query, headers, body: &[] })?;
        let begun = Unfinished::new(Begun { address: self.address.clone(), id });
        Ok(Arc::clone(&self.begun.insert(begun).upload))
    }

    fn send_part(&mut self) -> Attempt<()> {
        let begun = self.begin()?;
        self.wait_for(IN_FLIGHT - 1)?;
        let (number, part) = ((self.parts() + 1).to_string(), mem::take(&mut self.part));
        let send = move || {
            put(&begun.address, &[("partNumber", &number), ("uploadId", &begun.id)], &[], &part)
        };
        let sender = thread::Builder::new().spawn(send);
        self.sending.push_back(sender.map_err(|error| Failure::lasting(error.to_string()))?);
        Ok(())
    }

    fn parts(&self) -> usize {
        self.tags.len() + self.sending.len()
    }

    /// Waits until no more than this many parts are on their way.
    fn wait_for(&mut self, left: usize) -> Attempt<()> {
        while self.sending.len() > left
            && let Some(sender) = self.sending.pop_front()
        {
            self.tags.push(sender.join().map_err(|_| Failure::lasting("a thread panicked"))??);
        }
        Ok(())
    }

    fn complete(&mut self) -> Attempt<()> {
        let begun = self.begin()?;
        let parts = self.tags.iter().zip(1..).map(|(tag, number)| {
            let tag = quick_xml::escape::partial_escape(tag);
            format!("<Part><PartNumber>{number}</PartNumber><ETag>{tag}</ETag></Part>")
        });
        let parts: String = parts.collect();
        let body = format!("<CompleteMultipartUpload>{parts}</CompleteMultipartUpload>");
        let (query, headers) = (&[("uploadId", &*begun.id)], &Vec::from_iter(self.condition()));
        let call = Call { method: Method::POST, query, headers, body: body.as_bytes() };
        self.address.ask::<Completed>(&call).map(drop)
    }
}

/// Returns the tag. A bucket with Object Lock takes no body without its MD5.
fn put(
    address: &Address,
    query: &[(&str, &str)],
    headers: &[(&str, &str)],
    body: &[u8],
) -> Attempt<String> {
    let checksum = BASE64_STANDARD.encode(md5::compute(body).0);
    let headers = &[headers, &[("content-md5", &checksum)]].concat();
    let answer = address.insist(&Call { method: Method::PUT, query, headers, body })?;
    let tag = header(&answer, "etag").map(String::from);
    tag.ok_or_else(|| Failure::lasting("the server's answer is not one of S3"))
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_broken {
            return Err(Error::incomplete().into());
        }
        if self.part.len() == part_len(self.parts()) && !bytes.is_empty() {
            let sent = self.send_part();
            self.is_broken = sent.is_err();
            sent.on("write", &self.url)?;
            self.part.reserve_exact(part_len(self.parts()));
        }
        let len = bytes.len().min(part_len(self.parts()) - self.part.len());
        self.part.extend_from_slice(&bytes[..len]);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A part that arrives after the abort would stay on the server.
impl Drop for Upload {
    fn drop(&mut self) {
        self.sending.drain(..).for_each(|sender| drop(sender.join()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_thousand_parts_hold_terabytes_and_the_first_half_are_equal() {
        assert!((0..5000).all(|before| part_len(before) == 16 << 20));
        let total: u64 = (0..10_000).map(|before| part_len(before) as u64).sum();
        assert_eq!((total * 10) >> 40, 29);
        assert_eq!(part_len(9999), 1 << 30);
    }
}
