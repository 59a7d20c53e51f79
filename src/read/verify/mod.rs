//! Checks a whole archive.

mod audit;
mod cost;
mod members;
mod report;
mod settled;

use std::path::Path;
use std::sync::Arc;

pub use audit::Audit;
use cost::Lost;
use report::Findings;
pub use report::{Remedy, Report};
use settled::settled;

use super::blocks::dictionaries;
use super::bytes::open::Named;
use super::bytes::unlocked::Unlocked;
use super::entries::copies;
use super::entries::listing::Listing;
use super::options::ReadOptions;
use super::sections::layout::Layout;
use super::sections::survey::Survey;
use crate::damage::{Damage, Part};
use crate::error::Result;

use crate::format::frame::Kind;
use crate::progress::{Event, Tally};
use crate::source::Source;

/// How far [`ReadOptions::verify`] looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// Checks every stored byte against its checksum, at the speed of the disk. It needs no
    /// dictionary.
    Quick,
    /// Also decodes every block, and checks every version of every member and the search index.
    Full,
}

impl ReadOptions {
    /// Checks the archive at `path`, and goes on past damage.
    ///
    /// Damage goes into the report. An error means that the check could not be made. What an append
    /// that is still running has written is left out, with a warning.
    ///
    /// ```
    /// use stz::{Depth, ReadOptions, Remedy};
    /// # let (whole, damaged) = ("fixtures/v1/good/logs.stz", "fixtures/v1/bad/mendable.stz");
    ///
    /// assert!(ReadOptions::new().verify(whole, Depth::Full, |_| ())?.damage.is_empty());
    /// let report = ReadOptions::new().verify(damaged, Depth::Quick, |_| ())?;
    /// assert_eq!(report.remedy, Some(Remedy::Repair));
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn verify(
        &self,
        path: impl AsRef<Path>,
        depth: Depth,
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Report> {
        let path = path.as_ref();
        let source = Named::open(path)?.into_source(|file| {
            Ok(Box::new(settled(file, path, &mut Tally::new(&mut observer))?))
        })?;
        self.clone().beside(path).verify_source(source, depth, observer)
    }

    /// Like [`verify`](Self::verify), for any source.
    pub fn verify_source(
        &self,
        source: impl Source + 'static,
        depth: Depth,
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Report> {
        let unlocked = self.unlock(Arc::new(source))?;
        Ok(self.examine(&unlocked, depth, &mut Tally::new(&mut observer))?.0)
    }

    /// Also gives a survey of the source as it reads now, with any bad chunks restored that can be.
    pub(crate) fn examine(
        &self,
        unlocked: &Unlocked,
        depth: Depth,
        tally: &mut Tally,
    ) -> Result<(Report, Survey)> {
        let survey = Survey::of_shared(&unlocked.source)?;
        let mut report = self.judge(Arc::clone(&unlocked.source), &survey, depth, tally)?;
        let bad_chunks = unlocked.damage();
        if bad_chunks.is_empty() {
            return Ok((report, survey));
        }
        let survey = unlocked.restore_chunks()?.unwrap_or(survey);
        report.damage.extend(bad_chunks);
        report.damage.sort_by_key(Damage::offset);
        // The end of an encrypted archive is not closed, since that would drop what a bad chunk held.
        let is_mendable = survey.beyond_parity(&*unlocked.source)?.is_empty();
        report.remedy = Some(if is_mendable { Remedy::Repair } else { Remedy::Salvage });
        Ok((report, survey))
    }

    fn judge(
        &self,
        source: Arc<dyn Source>,
        survey: &Survey,
        depth: Depth,
        tally: &mut Tally,
    ) -> Result<Report> {
        let mut findings = Findings::default();
        let scanned = survey.layout()?;
        let (layout, mut remedy) = if survey.flaws.is_empty() {
            let listed = Layout::read(&*source, source.size()?)
                .and_then(|listed| agree(listed, &scanned, survey));
            (findings.unless_damaged(listed)?.unwrap_or(scanned), Remedy::Salvage)
        } else {
            (scanned, choose_remedy(&*source, survey)?)
        };
        if depth == Depth::Quick && survey.flaws.is_empty() {
            return Ok(findings.report(remedy));
        }

        let archive = self.archive(source, layout, Vec::new())?;
        archive.damage().iter().for_each(|damage| findings.add(damage.clone()));
        let Listing { versions, lost_xattrs, .. } =
            findings.unless_damaged(Listing::read(&archive.blocks))?.unwrap_or_default();
        lost_xattrs.into_iter().for_each(|damage| findings.add(damage));
        let tables = findings.unless_damaged(archive.tables())?.unwrap_or_default();
        let mut lost = Lost::new(&versions);
        for flaw in &survey.flaws {
            for (mut damage, ranges) in cost::itemize(flaw, survey, archive.layout(), tables) {
                damage.members = ranges.into_iter().flat_map(|range| lost.take(range)).collect();
                findings.add(damage);
            }
        }
        if depth == Depth::Full {
            let before = findings.count();
            Audit::begin(&archive.blocks, &versions);
            let is_read = members::check(&archive, lost.survivors(), &mut findings, tally)?;
            for (block, (_, head)) in archive.layout().blocks.iter().enumerate() {
                // The loss of a table has been reported, with all that it costs.
                let lacks_table =
                    head.table > 0 && dictionaries::find(tables, head.table).is_none();
                if !(is_read[block] || lacks_table && archive.is_salvaged()) {
                    findings.unless_damaged(archive.blocks.get(block))?;
                }
            }
            Audit::findings(&archive.blocks).for_each(|damage| findings.add(damage));
            for section in
                archive.layout().sections(Kind::COPIES).filter(|_| !archive.is_salvaged())
            {
                findings.unless_damaged(copies::check(&archive.blocks, section))?;
            }
            if findings.count() > before {
                // Parity would only bring back the same wrong bytes.
                remedy = Remedy::Salvage;
            }
        }
        Ok(findings.report(remedy))
    }
}

/// Checks that the directories list exactly the sections that a scan found.
fn agree(listed: Layout, scanned: &Layout, survey: &Survey) -> Result<Layout> {
    let closes_segment = |offset: u64| {
        let found = listed.segments.partition_point(|segment| segment.end() <= offset);
        listed.segments.get(found).is_some_and(|segment| offset >= segment.directory.offset)
    };
    let others = scanned.others.iter().filter(|section| {
        let may_be_unlisted = [Kind::DIRECTORY, Kind::PARITY].contains(&section.kind);
        !(may_be_unlisted && closes_segment(section.offset))
    });
    let blocks = survey.sections.iter().filter_map(|(_, record)| record.block_head());
    if listed.blocks == scanned.blocks
        && blocks.count() == listed.blocks.len()
        && others.eq(&listed.others)
    {
        return Ok(listed);
    }
    let offset = listed.segments.last().map_or(0, |segment| segment.directory.offset);
    Err(Damage::new(Part::Section(Kind::DIRECTORY), offset, "it does not match the sections")
        .into())
}

fn choose_remedy(source: &dyn Source, survey: &Survey) -> Result<Remedy> {
    Ok(match survey.beyond_parity(source)?[..] {
        [] => Remedy::Repair,
        [tail] if tail.can_be_closed && survey.closed.is_some() => Remedy::Close,
        _ => Remedy::Salvage,
    })
}
