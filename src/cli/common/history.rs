//! Older versions: the option that takes them, and the notice that they were not taken.

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::Path;

use anyhow::Result;
use stz::{Archive, Entry, Escaped};

use super::explain::About;
use super::ui::{Ui, count};

#[derive(clap::Args, Clone, Copy)]
pub struct History {
    /// Also take replaced versions, as NAME.~N~, but for those whose text is the start of another
    #[arg(long, conflicts_with = "previous", help_heading = "Reading")]
    pub all_versions: bool,
}

impl History {
    /// The members, and their older versions if those are wanted.
    pub fn widen<'a>(
        self,
        archive: &'a Archive,
        members: Vec<&'a Entry>,
        path: &Path,
    ) -> Result<Vec<&'a Entry>> {
        if self.all_versions { archive.all_versions(members).about(path) } else { Ok(members) }
    }

    pub fn name(self, entry: &Entry) -> Cow<'_, [u8]> {
        if self.all_versions { entry.numbered_path() } else { entry.path().into() }
    }

    /// Says so if older versions of these members hold something that was passed over.
    pub fn point_out(self, archive: &Archive, members: &[&Entry], path: &Path, ui: &Ui) {
        if members.iter().all(|member| member.previous() == 0) {
            let paths = std::cell::LazyCell::new(|| {
                members.iter().map(|member| member.path()).collect::<HashSet<_>>()
            });
            self.point_out_where(archive, |older| paths.contains(older.path()), path, ui);
        }
    }

    /// The same for the older versions that `wanted` accepts.
    pub fn point_out_where(
        self,
        archive: &Archive,
        wanted: impl Fn(&Entry) -> bool,
        path: &Path,
        ui: &Ui,
    ) {
        if self.all_versions || ui.is_quiet() {
            return;
        }
        if let Ok(hidden) = archive.hidden_versions(wanted)
            && let Some(first) = hidden.first()
        {
            ui.notice(format_args!(
                "{}: {} ({}{}) may hold content that no member has; use --all-versions",
                Escaped::path(path),
                count(hidden.len() as u64, "older version"),
                Escaped(first.path()),
                if hidden.len() > 1 { ", ..." } else { "" },
            ));
        }
    }
}
