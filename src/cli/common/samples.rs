//! The sample files of `stz dict train` and `stz bench`.

use std::path::PathBuf;

use indicatif::HumanBytes;
use stz::Samples;

use super::ui::Ui;

/// Says so if only a part of the files is taken.
pub fn load(paths: &[PathBuf], limit: u64, ui: &mut Ui) -> stz::Result<Samples> {
    let samples = Samples::read(paths, limit)?;
    if samples.total > limit {
        let (limit, total) = (HumanBytes(limit), HumanBytes(samples.total));
        ui.notice(format_args!("using a sample of about {limit} from the {total} given"));
    }
    Ok(samples)
}
