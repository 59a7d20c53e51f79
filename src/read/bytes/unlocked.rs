//! The bytes of an archive, taken out of the age file around it if there is one.

use std::sync::Arc;

use crate::damage::{Damage, Part};
use crate::error::Result;
use crate::format::content::push_joined;
use crate::parity;
use crate::read::options::ReadOptions;
use crate::read::sections::survey::Survey;
use crate::seal::{self, Decrypted, Envelope, KeyFile};
use crate::source::Source;

/// Restored chunks are kept in memory. With more bad ones, parity must do without what is left of them.
const MOST_RESTORED: usize = 2048;

#[derive(Clone)]
pub struct Unlocked {
    pub source: Arc<dyn Source>,
    decrypted: Option<Decrypted>,
}

impl ReadOptions {
    pub(crate) fn unlock(&self, source: Arc<dyn Source>) -> Result<Unlocked> {
        if !seal::is_encrypted(&*source)? {
            return Ok(Unlocked { source, decrypted: None });
        }
        let envelope = match self.own_envelope.of(&*source)? {
            Some(own) => own,
            None => KeyFile::unlock(&self.identities, &*source)?,
        };
        let decrypted = Decrypted::new(source, envelope)?;
        Ok(Unlocked { source: Arc::new(decrypted.clone()), decrypted: Some(decrypted) })
    }
}

impl Unlocked {
    pub fn envelope(&self) -> Option<&Envelope> {
        self.decrypted.as_ref().map(|decrypted| &decrypted.envelope)
    }

    /// The chunks that have failed their checks so far.
    pub fn damage(&self) -> Vec<Damage> {
        let mut runs = Vec::new();
        self.decrypted
            .iter()
            .flat_map(Decrypted::bad_ranges)
            .for_each(|it| push_joined(&mut runs, it));
        let describe = |run: std::ops::Range<u64>| {
            let problem = format!("{} encrypted bytes fail their check", run.end - run.start);
            Damage::new(Part::Other, run.start, problem)
        };
        runs.into_iter().map(describe).collect()
    }

    /// Gets back what bad chunks it can, after a survey has met them all, and then surveys again.
    /// `None` if there are none.
    ///
    /// One wrong bit costs a whole chunk, which may be more than the parity of a small archive mends. So
    /// the parity first works on what such a chunk decrypts to, and the chunk's tag judges the result.
    pub fn restore_chunks(&self) -> Result<Option<Survey>> {
        let Some(decrypted) = &self.decrypted else { return Ok(None) };
        if !(1..=MOST_RESTORED).contains(&decrypted.bad_ranges().len()) {
            return Ok(None);
        }
        let guess: Arc<dyn Source> = Arc::new(decrypted.guessing());
        // Whatever goes wrong with a guess leaves the chunks as bad as they were.
        if let Ok(survey) = Survey::of_shared(&guess) {
            let plans: Vec<_> = survey.damaged_segments().collect();
            drop(parity::restore(guess, &plans, None, &mut decrypted.restorer()));
        }
        Survey::of_shared(&self.source).map(Some)
    }
}
