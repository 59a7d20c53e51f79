//! `stz verify`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;
use stz::{Damage, Depth, Escaped, Remedy, Report};

use super::common::archives;
use super::common::explain::About;
use super::common::input::Input;
use super::common::reading::Reading;
use super::common::ui::{Ui, count};

pub const EXAMPLES: &str = "\
Examples:
  stz verify logs.stz
  stz verify --quick --json /srv/archives
  stz verify --against / logs.stz";

#[derive(clap::Args)]
pub struct Args {
    /// The archives, directories of them, or - for standard input
    #[arg(value_name = "ARCHIVE", required = true)]
    archives: Vec<PathBuf>,
    /// Check every stored byte against its checksum, but decode nothing
    #[arg(long, conflicts_with = "against")]
    quick: bool,
    /// Also compare each member with DIR/member, and name other files in archived directories
    #[arg(long, value_name = "DIR")]
    against: Option<PathBuf>,
    /// Print a JSON object for each archive, one a line
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

/// What was learnt of one archive.
#[derive(Default)]
struct Verdict {
    report: Option<Report>,
    /// How many members are not as on disk, if they were compared.
    differences: Option<u64>,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    for found in archives::expand(&args.archives) {
        let mut verdict = Verdict::default();
        let (path, error) = match found {
            Ok(path) => (path.clone(), verify(&args, &path, &mut verdict, ui).err()),
            Err((path, error)) => (path, Some(error)),
        };
        let error = error.map(|error| format!("{error:#}"));
        error.iter().for_each(|error| ui.fail(error));
        if args.json {
            ui.print(to_json(&path, &verdict, error));
        }
    }
    Ok(())
}

fn verify(args: &Args, path: &Path, verdict: &mut Verdict, ui: &mut Ui) -> Result<()> {
    let (options, input, name) = (args.reading.options(), Input::new(path)?, Escaped::path(path));
    let depth = if args.quick { Depth::Quick } else { Depth::Full };
    let report = match &input {
        Input::Named(path) => options.verify(path, depth, ui.observer(path)),
        Input::Spooled(file) => options.verify_source(file.try_clone()?, depth, ui.observer(path)),
    };
    let report = verdict.report.insert(report.about(path)?);
    if let Some(remedy) = report.remedy {
        report.damage.iter().for_each(|damage| print_damage(damage, path, ui));
        ui.fail(format_args!("{name}: {}", describe(remedy).1));
        return Ok(());
    }
    let Some(directory) = &args.against else {
        ui.remark(format_args!("{name}: ok"));
        return Ok(());
    };
    let summary = stz::compare(&input.open(&options).about(path)?, directory, ui.observer(path))
        .about(path)?;
    let (same, directory) = (count(summary.members, "member"), Escaped::path(directory));
    match verdict.differences.insert(summary.warnings + summary.failures) {
        0 => ui.remark(format_args!("{name}: ok; {same}, all equal to those in {directory}")),
        others => ui.remark(format_args!(
            "{name}: whole, but {directory} differs from it in {others}, and matches in {same}"
        )),
    }
    Ok(())
}

fn print_damage(damage: &Damage, path: &Path, ui: &mut Ui) {
    ui.fail(format_args!("{}: {damage}", Escaped::path(path)));
    if damage.members().len() > 1 {
        damage.members().for_each(|member| ui.say(format_args!("  {}", Escaped(member))));
    }
}

/// Its name in JSON, and the advice.
fn describe(remedy: Remedy) -> (&'static str, &'static str) {
    match remedy {
        Remedy::Repair => ("repair", "`stz repair` can restore all of it from its parity"),
        Remedy::Close => (
            "close",
            "it is whole up to its last trailer; `stz repair` closes it, as after an interrupted add",
        ),
        _ => (
            "salvage",
            "`stz repair` cannot mend it; `stz unpack --salvage` restores what survives",
        ),
    }
}

fn to_json(
    path: &Path,
    Verdict { report, differences }: &Verdict,
    error: Option<String>,
) -> serde_json::Value {
    let damage = || report.iter().flat_map(|report| &report.damage);
    let places = damage().map(|damage| {
        let members: Vec<_> = damage.members().map(String::from_utf8_lossy).collect();
        json!({ "offset": damage.offset(), "message": damage.to_string(), "members": members })
    });
    let lost: BTreeSet<_> =
        damage().flat_map(Damage::members).map(String::from_utf8_lossy).collect();
    json!({
        "archive": archives::plain_name(path),
        "whole": report.as_ref().is_some_and(|report| report.damage.is_empty()),
        "damage": places.collect::<Vec<_>>(),
        "lost": lost,
        "remedy": report.as_ref().and_then(|report| report.remedy).map(|remedy| describe(remedy).0),
        "differences": differences,
        "error": error,
    })
}
