//! Decides which compressed members are stored as their text.
//!
//! A member that has been written cannot be taken back. So a first pass over the input learns every
//! name in it, and which compressed members are whole.

use std::collections::{HashMap, HashSet};
use std::io::{self, BufReader, Read};

use super::input::{self, Input};
use crate::compression::Compression;
use crate::convert::item::Kind;
use crate::convert::notes::Notes;
use crate::error::Result;
use crate::escape::Escaped;
use crate::format::{limits, path};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    All,
    Gzip,
}

/// The default leaves every member as it is.
#[derive(Default)]
pub struct Texts {
    /// By the number of the item: its format, or why it has no text.
    verdicts: HashMap<u64, Result<Compression, String>>,
    /// The paths of all items, and the directories above them.
    taken: HashSet<Vec<u8>>,
    /// The plain paths that were given out, and to which compressed ones.
    given: HashMap<Vec<u8>, Vec<u8>>,
}

impl Texts {
    pub fn survey(input: &mut Input, wanted: Wanted, notes: &Notes) -> Result<Self> {
        let (mut texts, mut number, mut unwanted) = (Self::default(), 0, 0_u64);
        notes.muted(|| {
            input.read(notes, &mut |item, content| {
                texts.note_path(&path::normalize(&item.name));
                number += 1;
                let Kind::File { holes } = item.kind else { return Ok(()) };
                let content = input::peek(content, Compression::START)?;
                let is_start = holes.first().is_none_or(|hole| hole.start > 0);
                let verdict = match Compression::of(input::start(&content)).filter(|_| is_start) {
                    None => return Ok(()),
                    Some(format) if wanted == Wanted::Gzip && format != Compression::Gzip => {
                        unwanted += 1;
                        return Ok(());
                    }
                    Some(format) if holes.is_empty() => check(format, content),
                    Some(format) => Err(format!("the {format} stream has holes")),
                };
                texts.verdicts.insert(number, verdict);
                Ok(())
            })
        })?;
        if unwanted > 0 {
            let files = if unwanted == 1 { "file stays" } else { "files stay" };
            notes.notice(format_args!(
                "{unwanted} xz, zstd or bzip2 {files} compressed; --decompress takes those too"
            ));
        }
        Ok(texts)
    }

    fn note_path(&mut self, path: &[u8]) {
        // The second pass refuses a longer one.
        if path.len() <= limits::PATH {
            for path in [path].into_iter().chain(path::ancestors(path)) {
                if !self.taken.insert(path.into()) {
                    break;
                }
            }
        }
    }

    /// The format and the plain path of the item with this number, counted from 1, if it is to be
    /// stored as its text.
    pub fn decide(
        &mut self,
        number: u64,
        path: &[u8],
        notes: &Notes,
    ) -> Option<(Compression, Vec<u8>)> {
        let verdict = self.verdicts.remove(&number)?;
        verdict
            .and_then(|format| Ok((format, self.claim(path)?)))
            .map_err(|reason| {
                notes.warn_of(path, format_args!("stored as it is, because {reason}"))
            })
            .ok()
    }

    /// The plain path for `path`, or why it cannot have it.
    pub fn claim(&mut self, path: &[u8]) -> Result<Vec<u8>, String> {
        let plain = Compression::plain_name(path);
        let is_free = plain == path
            || (!self.taken.contains(plain)
                && self.given.entry(plain.into()).or_insert_with(|| path.into()) == path);
        if is_free {
            Ok(plain.into())
        } else {
            Err(format!("the name {} is taken", Escaped(plain)))
        }
    }
}

/// If it is the input that fails here, the second pass meets that again and reports it.
fn check(format: Compression, content: impl Read) -> Result<Compression, String> {
    let decoder = format.decoder(BufReader::new(content));
    let decoded = decoder.and_then(|mut text| io::copy(&mut text, &mut io::sink()));
    decoded.map(|_| format).map_err(|error| error.to_string())
}
