//! What a check has found.

use std::collections::BTreeMap;

use crate::damage::Damage;
use crate::error::{Error, Result};

/// The outcome of [`ReadOptions::verify`](crate::ReadOptions::verify).
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "the archive may be damaged"]
pub struct Report {
    /// Every bad place, in the order of the file. Empty if the archive is whole.
    pub damage: Vec<Damage>,
    /// What will help; `None` if the archive is whole.
    pub remedy: Option<Remedy>,
}

/// What can be done about damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// [`repair`](crate::repair) can restore every byte from the parity.
    Repair,
    /// All that is wrong lies after the last trailer. [`repair`](crate::repair) can close the
    /// archive, and keeps the members that were written in full.
    Close,
    /// [`ReadOptions::salvage`](crate::ReadOptions::salvage) gives all that survives.
    Salvage,
}

/// Damage by offset, with the members of equal reports put together.
#[derive(Default)]
pub struct Findings(BTreeMap<(u64, String), Damage>);

impl Findings {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn add(&mut self, damage: Damage) {
        let key = (damage.offset, damage.problem.clone());
        self.0
            .entry(key)
            .and_modify(|known| known.members.extend_from_slice(&damage.members))
            .or_insert(damage);
    }

    pub fn unless_damaged<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(Error::Damaged(damage)) => {
                self.add(*damage);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    pub fn report(self, remedy: Remedy) -> Report {
        let mut damage: Vec<Damage> = self.0.into_values().collect();
        for found in &mut damage {
            found.members.sort();
            found.members.dedup();
        }
        Report { remedy: (!damage.is_empty()).then_some(remedy), damage }
    }
}
