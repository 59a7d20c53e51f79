//! What the commands that search share: patterns, opening, and the line of `--stats`.

use std::env;
use std::path::Path;

use anyhow::{Result, anyhow};
use serde_json::json;
use stz::search::{Needle, NeedleOptions, Stats};
use stz::{Archive, Error, Escaped, ReadOptions};

use super::explain::About;
use super::input::Input;
use super::ui::Ui;

/// As for grep, the locale says whether `.` is a character or a byte. So does a pattern in UTF-8.
pub fn compile(options: NeedleOptions, patterns: &[impl AsRef<[u8]>]) -> Result<Needle> {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .iter()
        .find_map(|name| env::var(name).ok().filter(|value| !value.is_empty()));
    let is_wide = |pattern: &[u8]| !pattern.is_ascii() && str::from_utf8(pattern).is_ok();
    let is_unicode = locale.is_some_and(|locale| locale.to_ascii_lowercase().contains("utf"))
        || patterns.iter().any(|pattern| is_wide(pattern.as_ref()));
    let built = options.unicode(is_unicode).build(patterns);
    built.map_err(|error| anyhow!("{error}; -F searches for plain text"))
}

/// Falls back to salvage, so that damage costs no more matches than it must.
#[allow(dead_code)]
pub fn open(path: &Path, options: &ReadOptions, ui: &mut Ui) -> Result<Archive> {
    let input = Input::new(path)?;
    let intact =
        |archive: Archive| match archive.damage().iter().find(|damage| !damage.is_unfinished()) {
            Some(damage) => Err(Error::from(damage.clone())),
            None => archive.entries().map(drop).map(|()| archive),
        };
    match input.open(options).and_then(intact) {
        Err(error @ Error::Damaged(_)) => {
            ui.report(&error, path);
            input.open(&options.clone().salvage(true)).about(path)
        }
        other => {
            let archive = other.about(path)?;
            // Status 1 would say that nothing was found.
            for damage in archive.damage() {
                ui.notice(format_args!("warning: {}: {damage}", Escaped::path(path)));
            }
            Ok(archive)
        }
    }
}

/// Has standard error end with the figures, whatever else is still said.
pub fn report_stats(stats: Stats, ui: &mut Ui) {
    let Stats { archives, blocks, decoded, .. } = stats;
    ui.end_with(json!({ "archives": archives, "blocks": blocks, "decoded": decoded }).to_string());
}
