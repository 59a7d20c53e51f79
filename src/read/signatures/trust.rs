//! Tells whether an archive is what its signers wrote.

use super::Link;
use crate::error::{Error, Result};
use crate::format::signature::Seal;
use crate::progress::{Event, Tally};
use crate::read::archive::Archive;
use crate::seal::Signers;

/// What [`Archive::check_signatures`] has proved.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Proof {
    /// The principals of the allowed keys that signed it, sorted.
    pub signers: Vec<String>,
    /// How many bytes were appended after the state that the seal stands for.
    pub appended: u64,
}

impl Archive {
    /// Reads the whole archive, and fails with [`Error::Untrusted`] unless all that is asked for holds.
    ///
    /// - With `signers`, every byte that gives it its meaning is under a good signature of one of them.
    /// - With `seal`, it starts with the state that had this seal. Only `signers` says anything about what
    ///   was appended since.
    /// - With neither, all of it is under good signatures, which anybody may have made.
    ///
    /// It decodes no block. [`Signers`] has an example.
    pub fn check_signatures(
        &self,
        signers: Option<&Signers>,
        seal: Option<Seal>,
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Proof> {
        let (mut proof, mut links) = (Proof::default(), Vec::new());
        if signers.is_some() || seal.is_none() {
            links = self.whole_chain()?;
        }
        for (link, signers) in links.iter().rev().filter_map(|link| Some((link, signers?))) {
            let key = link.key()?;
            let principals = signers.principals(&key).map_err(|refusal| {
                link.refusal(&format!("is by the key {}, which {refusal}", key.fingerprint()))
            })?;
            proof.signers.push(principals.into());
        }
        if let Some(seal) = seal {
            let sealed = self.link_with(seal)?;
            proof.appended = self.size() - self.end_of(&sealed);
            if links.iter().all(|link| link.seal() != seal) {
                links.extend(self.chain_from(sealed)?);
            }
        }
        self.check_links(&links, &mut Tally::new(&mut observer))?;
        proof.signers.sort();
        proof.signers.dedup();
        Ok(proof)
    }

    fn link_with(&self, seal: Seal) -> Result<Link> {
        let found = self.links().find(|link| !link.as_ref().is_ok_and(|link| link.seal() != seal));
        found.unwrap_or_else(|| {
            let cause = match self.has_signatures() {
                true => "it is another archive, or has been cut back or written anew",
                false => "it is not signed",
            };
            Err(Error::Untrusted(format!("it does not hold the state with that seal: {cause}")))
        })
    }
}
