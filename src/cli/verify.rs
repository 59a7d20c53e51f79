//! `stz verify`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;
use stz::{Damage, Depth, Escaped, ReadOptions, Remedy, Report, Seal, Signers};

use super::common::archives;
use super::common::explain::About;
use super::common::input::Input;
use super::common::reading::Reading;
use super::common::ui::{Ui, count};

pub const EXAMPLES: &str = "\
Examples:
  stz verify logs.stz
  stz verify --quick --json /srv/archives
  stz verify --signers allowed_signers logs.stz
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
    /// Fail unless all of it is signed by keys in this file of allowed signers, as OpenSSH has them
    #[arg(long, value_name = "FILE")]
    signers: Option<PathBuf>,
    /// Fail unless it holds the state that had this seal, as `stz info` showed it
    #[arg(long, value_name = "HEX")]
    seal: Option<Seal>,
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
    /// Whether it has the signatures and the seal that were asked for, if any were.
    is_trusted: Option<bool>,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    let (options, signers) =
        (args.reading.options(), args.signers.as_ref().map(Signers::open).transpose()?);
    let asks_for_trust = signers.is_some() || args.seal.is_some();
    for found in archives::expand(&args.archives) {
        let mut verdict =
            Verdict { is_trusted: asks_for_trust.then_some(false), ..Verdict::default() };
        let (path, error) = match found {
            Ok(path) => (
                path.clone(),
                verify(&args, &options, signers.as_ref(), &path, &mut verdict, ui).err(),
            ),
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

fn verify(
    args: &Args,
    options: &ReadOptions,
    signers: Option<&Signers>,
    path: &Path,
    verdict: &mut Verdict,
    ui: &mut Ui,
) -> Result<()> {
    let (input, name) = (Input::new(path)?, Escaped::path(path));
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
    let mut ok = String::from("ok");
    if let Some(is_trusted) = &mut verdict.is_trusted {
        let archive = input.open(options).about(path)?;
        let proof = archive.check_signatures(signers, args.seal, ui.observer(path)).about(path)?;
        *is_trusted = true;
        if proof.appended > 0 {
            ui.notice(format_args!(
                "{name}: it has grown by {} since it had that seal",
                count(proof.appended, "byte")
            ));
        }
        if signers.is_some() {
            ok = format!("ok, and signed by {}", Escaped(proof.signers.join(" and ").as_bytes()));
        }
    }
    let Some(directory) = &args.against else {
        ui.remark(format_args!("{name}: {ok}"));
        return Ok(());
    };
    let summary = stz::compare(&input.open(options).about(path)?, directory, ui.observer(path))
        .about(path)?;
    let (same, directory) = (count(summary.members, "member"), Escaped::path(directory));
    match verdict.differences.insert(summary.warnings + summary.failures) {
        0 => ui.remark(format_args!("{name}: {ok}; {same}, all equal to those in {directory}")),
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
    Verdict { report, differences, is_trusted }: &Verdict,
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
        "whole": report.as_ref().is_some_and(|report| report.damage.is_empty()) && *is_trusted != Some(false),
        "damage": places.collect::<Vec<_>>(),
        "lost": lost,
        "remedy": report.as_ref().and_then(|report| report.remedy).map(|remedy| describe(remedy).0),
        "differences": differences,
        "trusted": is_trusted,
        "error": error,
    })
}
