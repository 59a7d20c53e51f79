//! What the commands that search share: patterns, and the line of `--stats`.

use std::env;

use anyhow::{Result, anyhow};
use serde_json::json;
use stz::search::{Needle, NeedleOptions, Stats};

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

/// Has standard error end with the figures, whatever else is still said.
pub fn report_stats(stats: Stats, ui: &mut Ui) {
    let Stats { archives, blocks, decoded, .. } = stats;
    ui.end_with(json!({ "archives": archives, "blocks": blocks, "decoded": decoded }).to_string());
}
