//! Which files become members: the choices, and the checks on what a walk has found.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::decompress::{self, Scope};
use super::input::{Input, has_any_under};
use super::walk::{Found, Walk, real_place};
use crate::edit::refuse_clash;
use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::format::entry::EntryKind;
use crate::format::path::MemberPath;
use crate::fs::cutoff;
use crate::fs::open_file::Identity;
use crate::fs::owners::Owners;
use crate::glob::Pattern;
use crate::progress::Tally;

#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub base: PathBuf,
    pub excluded: Vec<Pattern>,
    pub older_than: Option<Duration>,
    pub gunzip: bool,
    pub decompress: bool,
    pub dereference: bool,
    pub one_file_system: bool,
}

impl Selection {
    /// Whatever cannot be read is reported and left out. `output` is the file that the archive is
    /// written to or will replace.
    pub fn find(
        &self,
        roots: &[impl AsRef<Path>],
        output: Option<Identity>,
        owners: &mut Owners,
        tally: &mut Tally,
    ) -> Result<Found> {
        let mut walk = Walk::new(self, output, owners, tally);
        for root in roots.iter().map(AsRef::as_ref) {
            walk.root(root)?;
        }
        let mut found = walk.found;
        let inputs = &mut found.inputs;
        if inputs.is_empty() && tally.summary.failures > 0 {
            return Err(Error::Invalid("nothing could be read, so nothing was written".into()));
        }
        inputs.sort_by(|a, b| a.path.cmp(&b.path));
        refuse_namesakes(inputs)?;
        inputs.dedup_by(|a, b| a.path == b.path);
        if let Some(age) = self.older_than {
            drop_idle_directories(inputs, cutoff(age));
        }
        if self.decompress || self.gunzip {
            decompress::rename(
                inputs,
                if self.decompress { Scope::All } else { Scope::Gzip },
                tally,
            );
        }
        refuse_clash(inputs.iter().map(|input| (&input.path[..], input.kind)))?;
        found.roots.sort();
        point_out_links(&found, tally);
        Ok(found)
    }
}

/// Someone who packs links may well think that the archive has what is behind them.
fn point_out_links(Found { inputs, roots, .. }: &Found, tally: &mut Tally) {
    let links = || inputs.iter().filter(|input| input.kind == EntryKind::Symlink).map(Input::disk);
    let has_only_links = links().count() == inputs.len();
    let mut outward = Vec::new();
    for link in links() {
        let Ok(behind) = fs::metadata(&link) else { continue };
        if has_only_links && !behind.is_file() {
            let advice = match behind.is_dir() {
                true => "with a / after its name, the directory would be",
                false => "`stz filter` takes what comes through a pipe",
            };
            tally.notice(
                Some(&link),
                &format!("is a symbolic link, and only the link is stored; {advice}"),
            );
        } else if (behind.is_file() || behind.is_dir()) && leads_outside(&link, roots) {
            outward.push(link);
        }
    }
    let text = "is a symbolic link to something outside the archive, and only the link is stored; \
        --dereference stores what it leads to";
    tally.notice_of_several(&outward, text);
}

/// A link to a directory above itself is a short cut, and no way to other files.
fn leads_outside(link: &Path, sorted_roots: &[PathBuf]) -> bool {
    let (Ok(target), Some(place)) = (link.canonicalize(), real_place(link)) else { return false };
    let is_root =
        |above: &Path| sorted_roots.binary_search_by(|root| root.as_path().cmp(above)).is_ok();
    !target.ancestors().any(is_root) && !place.starts_with(&target)
}

fn refuse_namesakes(sorted: &[Input]) -> Result<()> {
    let differ = |a: &Input, b: &Input| {
        a.identity != b.identity && (a.kind, b.kind) != (EntryKind::Dir, EntryKind::Dir)
    };
    let Some([a, b]) =
        sorted.windows(2).find(|pair| pair[0].path == pair[1].path && differ(&pair[0], &pair[1]))
    else {
        return Ok(());
    };
    let (first, second) = (a.disk(), b.disk());
    let (first, second, name) = (Escaped::path(&first), Escaped::path(&second), Escaped(&a.path));
    Err(Error::Invalid(format!(
        "{first} and {second} would both be stored as {name}; name them from a common parent"
    )))
}

/// Keeps the directories that are old and empty, and those above anything that is taken.
fn drop_idle_directories(inputs: &mut Vec<Input>, cutoff: SystemTime) {
    let is_empty =
        |input: &Input| fs::read_dir(input.disk()).is_ok_and(|mut names| names.next().is_none());
    let is_taken = |input: &&Input| {
        input.kind != EntryKind::Dir || input.metadata.mtime < cutoff && is_empty(input)
    };
    let taken: Vec<MemberPath> =
        inputs.iter().filter(is_taken).map(|input| input.path.clone()).collect();
    inputs.retain(|input| {
        taken.binary_search(&input.path).is_ok() || has_any_under(&taken, &input.path)
    });
}
