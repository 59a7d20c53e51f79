//! `stz completions` and `stz man`.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;

use anyhow::Result;
use clap_complete::Shell;
use clap_mangen::Man;

use super::common::output::Stdout;

pub const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  stz completions bash > ~/.local/share/bash-completion/completions/stz
  stz completions fish > ~/.config/fish/completions/stz.fish";

pub const MAN_EXAMPLES: &str = "\
Examples:
  stz man | man -l -
  stz man > /usr/local/share/man/man1/stz.1";

#[derive(clap::Args)]
pub struct Completions {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub fn completions(Completions { shell }: Completions, mut command: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "stz", &mut script);
    Ok(Stdout::new()?.write_all(&script)?)
}

/// One page, with a section for each command.
pub fn man(command: clap::Command) -> Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let (top, mut page) = (Man::new(command.clone()), Vec::new());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    writeln!(page, ".SH DESCRIPTION\n.ad l\n.nh")?;
    verbatim(&command.render_long_help().to_string(), &mut page)?;
    describe_commands(&command, &mut HashMap::new(), &mut page)?;
    Ok(Stdout::new()?.write_all(&page)?)
}

/// An option is described under the first command that has it, and only named under the others.
/// `described` has that command for each option and its help.
fn describe_commands(
    parent: &clap::Command,
    described: &mut HashMap<String, String>,
    page: &mut Vec<u8>,
) -> Result<()> {
    for command in parent.get_subcommands() {
        let name = command.get_bin_name().unwrap_or_default();
        let mut repeated = BTreeMap::<String, Vec<String>>::new();
        let shortened = command.clone().mut_args(|option| {
            let Some(long) = option.get_long().filter(|_| !option.is_hide_set()) else {
                return option;
            };
            if parent.get_arguments().any(|general| general.get_help() == option.get_help()) {
                return option.hide(true);
            }
            let key = format!("{option} {:?}", option.get_help());
            let first = described.entry(key).or_insert_with(|| name.into());
            if first == name {
                return option;
            }
            repeated.entry(first.clone()).or_default().push(format!("--{long}"));
            option.hide(true)
        });
        writeln!(page, ".SH \"{}\"", name.to_uppercase())?;
        verbatim(&shortened.term_width(72).render_long_help().to_string(), page)?;
        for (first, options) in repeated {
            writeln!(page, ".PP\n{}", escape(&format!("As for {first}: {}", options.join(", "))))?;
        }
        describe_commands(command, described, page)?;
    }
    Ok(())
}

/// Keeps the layout of help text.
fn verbatim(text: &str, page: &mut Vec<u8>) -> Result<()> {
    writeln!(page, ".nf")?;
    text.lines().try_for_each(|line| writeln!(page, "{}", escape(line)))?;
    Ok(writeln!(page, ".fi")?)
}

/// Keeps dashes and quotes as they are typed.
fn escape(line: &str) -> String {
    let line = line.replace('\\', "\\e").replace('-', "\\-");
    format!("\\&{}", line.replace('\'', "\\(aq").replace('`', "\\(ga"))
}
