//! The archives of a timeline, of which only the last few to be used are open.

use std::collections::{HashSet, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::Failure;
use crate::error::{Error, Result};
use crate::read::{Archive, ReadOptions};
use crate::search::{Location, Stats};

/// Each has a file descriptor and a cache of blocks. Opening one again takes only its directory.
const MOST_OPEN: usize = 3;

pub struct Shelf {
    options: ReadOptions,
    places: Vec<Place>,
    /// The last one used is first.
    open: VecDeque<(usize, Arc<Archive>)>,
    /// With the decoding of those that are closed.
    stats: Stats,
    pub failures: VecDeque<Failure>,
    /// The same damage is met each time that a stretch is read.
    told: HashSet<(usize, String)>,
}

struct Place {
    location: Box<dyn Location + Send>,
    salvage: bool,
    /// How many blocks it had when it was first opened, and a hash of where they were.
    seen: Option<(usize, u64)>,
}

impl Shelf {
    pub fn new(
        options: ReadOptions,
        archives: impl IntoIterator<Item: Location + Send + 'static>,
    ) -> Self {
        let place = |location| Place { location: Box::new(location), salvage: false, seen: None };
        Self {
            options,
            places: archives.into_iter().map(place).collect(),
            open: VecDeque::new(),
            stats: Stats::default(),
            failures: VecDeque::new(),
            told: HashSet::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn get(&mut self, index: usize) -> Result<Arc<Archive>> {
        let found = self.open.iter().position(|(open, _)| *open == index);
        let archive = match found.and_then(|at| self.open.remove(at)) {
            Some((_, archive)) => archive,
            None => {
                self.close_from(MOST_OPEN - 1);
                Arc::new(self.open(index)?)
            }
        };
        self.open.push_front((index, Arc::clone(&archive)));
        Ok(archive)
    }

    /// The archive with its entries read. Damage to them costs no more events than it must.
    pub fn with_entries(&mut self, index: usize) -> Result<Arc<Archive>> {
        let archive = self.get(index)?;
        match archive.entries() {
            Ok(_) => Ok(archive),
            Err(error @ Error::Damaged(_)) if !self.places[index].salvage => {
                self.report(index, error);
                self.close_from(0);
                let place = &mut self.places[index];
                self.stats.archives -= 1;
                self.stats.blocks -= place.seen.take().map_or(0, |(blocks, _)| blocks as u64);
                place.salvage = true;
                self.get(index)
            }
            Err(other) => Err(other),
        }
    }

    pub fn report(&mut self, archive: usize, error: Error) {
        if self.told.insert((archive, error.to_string())) {
            self.failures.push_back(Failure { archive, error });
        }
    }

    pub fn stats(&self) -> Stats {
        let open: u64 = self.open.iter().map(|(_, archive)| archive.block_counts().1).sum();
        Stats { decoded: self.stats.decoded + open, ..self.stats }
    }

    fn close_from(&mut self, first: usize) {
        for (_, archive) in self.open.drain(first.min(self.open.len())..) {
            self.stats.decoded += archive.block_counts().1;
        }
    }

    fn open(&mut self, index: usize) -> Result<Archive> {
        let place = &mut self.places[index];
        let options = self.options.clone();
        let opened =
            place.location.open(&if place.salvage { options.salvage(true) } else { options });
        if let Some((blocks, hash)) = place.seen {
            // An append leaves the blocks that were there in their places.
            let problem = "an archive was replaced while it was being read";
            return Some(opened?)
                .filter(|archive| fingerprint(archive, blocks) == hash)
                .ok_or_else(|| Error::Io(std::io::Error::other(problem)));
        }
        let intact = |archive: Archive| match archive.damage().iter().find(|d| !d.is_unfinished()) {
            Some(damage) => Err(Error::from(damage.clone())),
            None => Ok(archive),
        };
        let archive = match if place.salvage { opened } else { opened.and_then(intact) } {
            Err(error @ Error::Damaged(_)) if !place.salvage => {
                place.salvage = true;
                self.report(index, error);
                return self.open(index);
            }
            other => other?,
        };
        let blocks = archive.layout().blocks.len();
        place.seen = Some((blocks, fingerprint(&archive, blocks)));
        self.stats.archives += 1;
        self.stats.blocks += blocks as u64;
        if !place.salvage {
            archive.damage().iter().for_each(|damage| self.report(index, damage.clone().into()));
        }
        Ok(archive)
    }
}

fn fingerprint(archive: &Archive, blocks: usize) -> u64 {
    let mut hasher = DefaultHasher::new();
    for (section, head) in archive.layout().blocks.iter().take(blocks) {
        (section.offset, section.end(), head.range()).hash(&mut hasher);
    }
    hasher.finish()
}
