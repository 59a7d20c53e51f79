//! `stz verify`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use stz::{Damage, Depth, Escaped, Remedy};

use super::common::explain::About;
use super::common::input::Input;
use super::common::reading::Reading;
use super::common::ui::{Ui, count};

pub const EXAMPLES: &str = "\
Examples:
  stz verify logs.stz
  stz verify --quick /srv/archives/*.stz
  stz verify --against / logs.stz";

#[derive(clap::Args)]
pub struct Args {
    /// The archives, or - for standard input
    #[arg(value_name = "ARCHIVE", required = true)]
    archives: Vec<PathBuf>,
    /// Check every stored byte against its checksum, but decode nothing
    #[arg(long, conflicts_with = "against")]
    quick: bool,
    /// Also compare each member with DIR/member, and name other files in archived directories
    #[arg(long, value_name = "DIR")]
    against: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    for path in &args.archives {
        if let Err(error) = verify(&args, path, ui) {
            ui.fail(format_args!("{error:#}"));
        }
    }
    Ok(())
}

fn verify(args: &Args, path: &Path, ui: &mut Ui) -> Result<()> {
    let (options, input, name) = (args.reading.options(), Input::new(path)?, Escaped::path(path));
    let depth = if args.quick { Depth::Quick } else { Depth::Full };
    let report = match &input {
        Input::Named(path) => options.verify(path, depth, ui.observer(path)),
        Input::Spooled(file) => options.verify_source(file.try_clone()?, depth, ui.observer(path)),
    };
    let report = report.about(path)?;
    if let Some(remedy) = report.remedy {
        report.damage.iter().for_each(|damage| print_damage(damage, path, ui));
        ui.fail(format_args!("{name}: {}", advice(remedy)));
        return Ok(());
    }
    let Some(directory) = &args.against else {
        ui.remark(format_args!("{name}: ok"));
        return Ok(());
    };
    let summary = stz::compare(&input.open(&options).about(path)?, directory, ui.observer(path))
        .about(path)?;
    let (same, others) = (count(summary.members, "member"), summary.warnings + summary.failures);
    let directory = Escaped::path(directory);
    match others {
        0 => ui.remark(format_args!("{name}: ok; {same}, all equal to those in {directory}")),
        _ => ui.remark(format_args!(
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

fn advice(remedy: Remedy) -> &'static str {
    match remedy {
        Remedy::Repair => "`stz repair` can restore all of it from its parity",
        Remedy::Close => {
            "it is whole up to its last trailer; `stz repair` closes it, as after an interrupted add"
        }
        _ => "`stz repair` cannot mend it; `stz unpack --salvage` restores what survives",
    }
}
