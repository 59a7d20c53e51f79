//! Removes the sources that an archive is proved to hold, and that nothing else needs.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use rustix::io::Errno;

use super::home::{Home, moved};
use super::input::{Input, Route};
use super::needs::{self, Targets};
use super::walk::{Found, real_place};
use crate::error::{OnFile, Result};
use crate::escape::Escaped;
use crate::format::dictionary::DictionaryId;
use crate::format::entry::{Entry, EntryKind};
use crate::fs::open_file::OpenFile;
use crate::fs::owners::Owners;
use crate::fs::writers::Writers;
use crate::fs::xattrs;
use crate::progress::{Change, Tally};
use crate::read::Member;
use crate::url::directory_of;

const CHANGED: &str = "it has changed since it was packed";

pub struct Retirement<'a, 't> {
    /// Where the archive is to be found once its sources are gone.
    home: &'a Path,
    /// The archive, synced and under its final name. A dry run has none.
    archive: Option<&'a Home>,
    found: &'a Found,
    owners: &'a mut Owners,
    tally: &'a mut Tally<'t>,
    /// Those of the links that stay in any case.
    targets: Targets,
    writers: Writers,
    /// The real places of the files that a dry run would have removed.
    gone: HashSet<PathBuf>,
    /// The dictionary that this run refers to.
    referenced: Option<DictionaryId>,
}

impl<'a, 't> Retirement<'a, 't> {
    pub fn new(
        home: &'a Path,
        archive: Option<&'a Home>,
        found: &'a Found,
        owners: &'a mut Owners,
        tally: &'a mut Tally<'t>,
    ) -> Self {
        let (targets, writers, gone) = Default::default();
        Self { home, archive, found, owners, tally, targets, writers, gone, referenced: None }
    }

    /// `packed` are the inputs that became members with nothing to report. `referenced` is the
    /// dictionary that this run refers to.
    pub fn run(mut self, packed: Vec<&'a Input>, referenced: Option<DictionaryId>) -> Result<()> {
        self.referenced = referenced;
        let (direct, indirect): (Vec<_>, Vec<_>) = packed
            .into_iter()
            .filter(|input| input.kind != EntryKind::Dir)
            .partition(|input| input.route == Route::Direct);
        let (mut links, files): (Vec<_>, Vec<_>) =
            direct.into_iter().partition(|input| input.kind == EntryKind::Symlink);
        links.retain(|link| self.is_link_held(link));

        let removable: HashSet<&[u8]> = links.iter().map(|link| &link.path[..]).collect();
        let is_link =
            |input: &&Input| input.kind == EntryKind::Symlink || input.route == Route::Link;
        let staying = self
            .found
            .inputs
            .iter()
            .filter(is_link)
            .filter(|link| !removable.contains(&link.path[..]));
        for link in staying
            .map(Input::disk)
            .chain(self.found.bystanders.iter().cloned())
            .chain([self.home.into()])
        {
            self.targets.add(&link);
        }
        self.retire_files(files)?;
        self.retire_links(links)?;
        let indirect: Vec<_> = indirect.into_iter().map(Input::disk).collect();
        self.tally.notice_of_several(
            &indirect,
            "not removed, because it was reached through a symbolic link",
        );
        Ok(())
    }

    /// Dictionaries go last, when it is known which archives stay.
    fn retire_files(&mut self, files: Vec<&'a Input>) -> Result<()> {
        self.tally.begin(files.iter().map(|input| input.weight));
        let mut dictionaries = Vec::new();
        let Some(Home { archive, .. }) = self.archive else {
            files
                .into_iter()
                .try_for_each(|input| self.retire_file(input, None, Some(&mut dictionaries)))?;
            return dictionaries
                .into_iter()
                .try_for_each(|input| self.retire_file(input, None, None));
        };
        let with_entry = |input: &'a Input| {
            Ok((archive.entry(&input.path[..]).map_err(|_| moved(self.home))?, input))
        };
        let mut pairs = files.into_iter().map(with_entry).collect::<Result<Vec<_>>>()?;
        pairs.sort_by_key(|(entry, _)| entry.content.start);
        let members = archive.sequence(pairs.iter().map(|(entry, _)| *entry))?;
        for ((_, input), member) in pairs.iter().zip(members) {
            self.retire_file(input, Some(member), Some(&mut dictionaries))?;
        }
        dictionaries.into_iter().try_for_each(|input| {
            self.retire_file(input, Some(archive.member(&input.path[..])?), None)
        })
    }

    /// A dictionary is only put on the list for `later`, if there is one.
    fn retire_file(
        &mut self,
        input: &'a Input,
        member: Option<Member>,
        later: Option<&mut Vec<&'a Input>>,
    ) -> Result<()> {
        let path = input.disk();
        let file = input.open();
        if let Some(later) = later {
            self.tally.advance(input.weight);
            if file.as_ref().is_ok_and(|file| needs::dictionary_id(file, &path).is_some()) {
                later.push(input);
                return Ok(());
            }
        }
        if let Some(link) = self.targets.link_to(&path) {
            let text = format!(
                "not removed, because the link {} stays and leads to it",
                Escaped::path(link)
            );
            self.tally.notice(Some(&path), &text);
            return Ok(());
        }
        let obstacle = file.and_then(|file| self.obstacle(input, &file, member));
        self.check_home()?;
        match obstacle {
            Ok(Some(reason)) => self.tally.warn(&path, &format!("not removed, because {reason}")),
            Ok(None) => self.remove(&path),
            Err(error) => self.tally.fail(&error.naming("read", &path)),
        }
        Ok(())
    }

    /// Why the file must stay, if it must.
    fn obstacle(
        &mut self,
        input: &Input,
        file: &OpenFile,
        member: Option<Member>,
    ) -> Result<Option<String>> {
        let path = input.disk();
        if let Some(user) = needs::dictionary_id(file, &path).and_then(|id| self.user_of(id, &path))
        {
            return Ok(Some(format!(
                "{} cannot be read without this dictionary",
                Escaped::path(&user)
            )));
        }
        let entry = member.as_ref().map(Member::entry);
        if !member.map_or(Ok(true), |mut member| input.text(file).equals(&mut member))? {
            return Ok(Some(CHANGED.into()));
        }
        if self.writers.have(file) {
            return Ok(Some("a process has it open for writing".into()));
        }
        let now = fs::symlink_metadata(&path)?;
        let is_held = file.is_unchanged(&now)
            && entry.map_or(Ok(true), |entry| self.has_metadata(entry, &path, &now))?;
        Ok((!is_held).then(|| CHANGED.into()))
    }

    /// An archive that stays and needs the dictionary at `path`.
    fn user_of(&self, id: DictionaryId, path: &Path) -> Option<PathBuf> {
        if self.archive.is_some_and(|home| needs::refers_to(&home.archive, id))
            || self.referenced == Some(id)
        {
            return Some(self.home.into());
        }
        let inputs =
            self.found.inputs.iter().filter(|input| input.path.ends_with(b".stz")).map(Input::disk);
        let known: Vec<_> = inputs.chain(self.found.bystanders.iter().cloned()).collect();
        let stays =
            |archive: &Path| real_place(archive).is_some_and(|place| !self.gone.contains(&place));
        needs::archive_that_needs(id, &known, [path, self.home].map(directory_of), stays)
    }

    fn has_metadata(&mut self, entry: &Entry, path: &Path, now: &fs::Metadata) -> io::Result<bool> {
        Ok(self.owners.metadata(now, xattrs::at(path, false)?) == entry.metadata)
    }

    /// Reports a link that is not what the archive has.
    fn is_link_held(&mut self, link: &Input) -> bool {
        let (Some(Home { archive, .. }), path) = (self.archive, link.disk()) else { return true };
        let is_held = archive.entry(&link.path[..]).is_ok_and(|entry| {
            link.link_target().is_ok_and(|target| entry.target() == Some(&target))
                && fs::symlink_metadata(&path)
                    .and_then(|now| self.has_metadata(entry, &path, &now))
                    .unwrap_or(false)
        });
        if !is_held {
            self.tally.warn(&path, &format!("not removed, because {CHANGED}"));
        }
        is_held
    }

    fn retire_links(&mut self, links: Vec<&Input>) -> Result<()> {
        let leads_nowhere = |link: &PathBuf| match link.canonicalize() {
            Ok(target) => self.gone.contains(&target),
            Err(error) => {
                matches!(
                    Errno::from_io_error(&error),
                    Some(Errno::NOENT | Errno::NOTDIR | Errno::LOOP)
                ) && !link.exists()
            }
        };
        let (dead, live): (Vec<_>, Vec<_>) =
            links.into_iter().partition(|link| leads_nowhere(&link.disk()));
        for link in dead {
            self.check_home()?;
            if self.is_link_held(link) {
                self.remove(&link.disk());
            }
        }
        let live: Vec<_> = live.into_iter().map(Input::disk).collect();
        self.tally
            .notice_of_several(&live, "not removed, because it is a link to something that stays");
        Ok(())
    }

    fn check_home(&self) -> Result<()> {
        self.archive.map_or(Ok(()), |archive| archive.check(self.home))
    }

    fn remove(&mut self, path: &Path) {
        if self.archive.is_none() {
            self.gone.extend(real_place(path));
            return self.tally.would(Change::Remove, path);
        }
        let removed = self.tally.check(fs::remove_file(path).on("remove", path));
        self.tally.summary.removed += u64::from(removed.is_some());
    }
}
