//! An archive's signatures, and whether they hold.

#[cfg(feature = "seal")]
pub mod trust;

use std::ops::Range;

use sha2::{Digest, Sha256};

use super::archive::Archive;
use super::sections::layout::Segment;
use super::sections::section::Section;
use crate::error::{Error, Result};
use crate::format::frame::Kind;
use crate::format::parity::Plan;
use crate::format::signature::{self, Seal, Statement};
use crate::parity::{self, Shards};
use crate::progress::Tally;
use crate::seal::{KeyFile, PublicKey};
use crate::source;

/// The signature of one segment.
#[derive(Clone)]
pub struct Link {
    /// The number of that segment.
    segment: usize,
    section: Section,
    statement: Statement,
    signature: Vec<u8>,
}

impl Link {
    pub fn seal(&self) -> Seal {
        self.statement.seal()
    }

    /// The key that made it, if it is good.
    pub fn key(&self) -> Result<PublicKey> {
        let key = PublicKey::that_signed(&self.statement.to_bytes(), &self.signature);
        key.ok_or_else(|| self.refusal("is forged or damaged"))
    }

    pub fn refusal(&self, problem: &str) -> Error {
        Error::Untrusted(format!("the signature at offset {} {problem}", self.section.offset))
    }
}

impl Archive {
    pub(crate) fn has_signatures(&self) -> bool {
        self.layout().sections(Kind::SIGNATURE).next().is_some()
    }

    /// The signature of each segment that has one, newest first. They are not checked.
    pub(crate) fn links(&self) -> impl Iterator<Item = Result<Link>> {
        let numbers = (0..self.layout().segments.len()).rev();
        numbers.filter_map(|segment| self.link(segment).transpose())
    }

    fn link(&self, segment: usize) -> Result<Option<Link>> {
        let (others, directory) = (&self.layout().others, self.segment(segment).directory);
        let last = others[..others.partition_point(|it| it.offset < directory.offset)].last();
        let Some(&section) =
            last.filter(|it| it.kind == Kind::SIGNATURE && it.end() == directory.offset)
        else {
            return Ok(None);
        };
        if section.len > signature::MAX_LEN {
            return Err(section.damage("it is too long").into());
        }
        let mut buffer = Vec::new();
        let parsed = section.parsed(Statement::parse(self.payload(section, &mut buffer)?))?;
        let (statement, signature) = parsed.ok_or_else(|| {
            Error::TooNew(format!(
                "the signature at offset {} is of a later version",
                section.offset
            ))
        })?;
        Ok(Some(Link { segment, section, statement, signature: signature.into() }))
    }

    /// The signatures that must hold for all of the archive to be signed, newest first.
    pub(crate) fn whole_chain(&self) -> Result<Vec<Link>> {
        if let Some(damage) = self.damage().first() {
            return Err(Error::Untrusted(format!("no signature covers all of it: {damage}")));
        }
        let segments = self.layout().segments.len();
        if segments == 0 || !self.has_signatures() {
            return Err(Error::Untrusted("it is not signed".into()));
        }
        self.chain_from(self.link(segments - 1)?.ok_or_else(|| self.unsigned(segments - 1))?)
    }

    /// The same for the archive as it was when `newest` was made.
    pub(crate) fn chain_from(&self, newest: Link) -> Result<Vec<Link>> {
        let mut chain = vec![newest];
        while let Some(link) = chain.last()
            && let Some(previous) = link.statement.previous
        {
            let misplaced = || link.refusal("was made to follow other content than it does");
            let segment = link.segment.checked_sub(1).ok_or_else(misplaced)?;
            let before = self.link(segment)?.ok_or_else(|| self.unsigned(segment))?;
            if before.seal() != previous {
                return Err(misplaced());
            }
            chain.push(before);
        }
        Ok(chain)
    }

    /// Reads all that these signatures cover, and returns the key of each.
    pub(crate) fn check_links(&self, links: &[Link], tally: &mut Tally) -> Result<Vec<PublicKey>> {
        let keys = links.iter().map(Link::key).collect::<Result<_>>()?;
        tally.begin(links.iter().map(|link| self.covered(link)).map(|it| it.end - it.start));
        let mut buffer = Vec::new();
        for link in links.iter().rev() {
            let (mut bytes, segment) = (Sha256::new(), self.segment(link.segment));
            self.pour(self.covered(link), tally, |piece| bytes.update(piece))?;
            let directory = Sha256::digest(self.payload(segment.directory, &mut buffer)?);
            if bytes.finalize() != link.statement.bytes || directory != link.statement.directory {
                return Err(link.refusal("does not match: what it covers has been changed"));
            }
            if !self.has_parity_of(link)? {
                return Err(link.refusal("does not match: the parity has been changed"));
            }
        }
        Ok(keys)
    }

    /// Hands `take` these bytes of the archive, piece by piece.
    pub(crate) fn pour(
        &self,
        range: Range<u64>,
        tally: &mut Tally,
        mut take: impl FnMut(&[u8]),
    ) -> Result<()> {
        Ok(source::for_each_piece(&*self.scanning(range.clone()), range, |piece| {
            take(piece);
            tally.advance(piece.len() as u64);
            Ok(())
        })?)
    }

    /// The seal that a signed append builds on. Its signature vouches for no earlier byte, so none is read.
    pub(crate) fn seal_to_extend(&self) -> Result<Seal> {
        let check = || {
            let chain = self.whole_chain()?;
            chain.iter().try_for_each(|link| link.key().map(drop))?;
            Ok(chain[0].seal())
        };
        check()
            .map_err(|error| advise(error, "if you trust all that it holds, run `stz sign` first"))
    }

    /// Checks what is about to be copied into a new archive, and says what becomes of its signatures.
    /// `key` is to sign the copy.
    pub(crate) fn vet_for_copying(
        &self,
        key: Option<&KeyFile>,
        tally: &mut Tally,
    ) -> Result<Option<String>> {
        let key = match (key, self.has_signatures()) {
            (None, false) => return Ok(None),
            (None, true) => {
                return Ok(Some("signatures are dropped, and the result is not signed".into()));
            }
            (Some(_), false) => {
                return Ok(Some(
                    "the new signature vouches for content that was not signed".into(),
                ));
            }
            (Some(key), true) => key.public_key()?,
        };
        let keys = self.whole_chain().and_then(|chain| self.check_links(&chain, tally));
        let keys = keys.map_err(|error| advise(error, "a new signature would hide that"))?;
        Ok(Some(match keys.iter().find(|other| **other != key) {
            Some(other) => format!(
                "the old signatures are dropped, and the new one vouches for what another key signed, {}",
                other.fingerprint()
            ),
            None => {
                "the old signatures held, and are dropped for the new one, which has a new seal"
                    .into()
            }
        }))
    }

    #[cfg(feature = "seal")]
    pub(super) fn end_of(&self, link: &Link) -> u64 {
        self.segment(link.segment).end()
    }

    fn segment(&self, number: usize) -> &Segment {
        &self.layout().segments[number]
    }

    /// The header counts as part of the first.
    fn start_of(&self, segment: usize) -> u64 {
        segment.checked_sub(1).map_or(0, |before| self.segment(before).end())
    }

    fn covered(&self, link: &Link) -> Range<u64> {
        link.statement.previous.map_or(0, |_| self.start_of(link.segment))..link.section.offset
    }

    fn unsigned(&self, segment: usize) -> Error {
        let (start, end) = (self.start_of(segment), self.segment(segment).end());
        Error::Untrusted(format!("what was written from offset {start} to {end} is not signed"))
    }

    fn has_parity_of(&self, link: &Link) -> Result<bool> {
        let (Segment { directory, parity }, [percent, shard_log]) =
            (self.segment(link.segment), link.statement.parity);
        if percent == 0 {
            return Ok(parity.is_empty());
        }
        let (begin, end) = (self.start_of(link.segment), directory.end());
        let plan = Plan { begin, end, directory: directory.offset, shard_log, percent };
        let source = &*self.scanning(parity.clone());
        Ok(plan.offset(plan.sections()) == parity.end
            && parity::is_as_planned(Shards { source, base: 0, plan })?)
    }
}

pub fn advise(error: Error, advice: &str) -> Error {
    match error {
        Error::Untrusted(problem) => Error::Untrusted(format!("{problem}; {advice}")),
        other => other,
    }
}
