//! `stz completions` and `stz man`.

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
    writeln!(page, ".SH DESCRIPTION")?;
    verbatim(&command.render_long_help().to_string(), &mut page)?;
    describe_commands(&mut command, &mut page)?;
    Ok(Stdout::new()?.write_all(&page)?)
}

fn describe_commands(parent: &mut clap::Command, page: &mut Vec<u8>) -> Result<()> {
    for command in parent.get_subcommands_mut() {
        writeln!(page, ".SH \"{}\"", command.get_bin_name().unwrap_or_default().to_uppercase())?;
        verbatim(&command.clone().term_width(72).render_long_help().to_string(), page)?;
        describe_commands(command, page)?;
    }
    Ok(())
}

/// Keeps the layout of help text, and its dashes and quotes as they are typed.
fn verbatim(text: &str, page: &mut Vec<u8>) -> Result<()> {
    writeln!(page, ".nf")?;
    for line in text.lines() {
        let line = line.replace('\\', "\\e").replace('-', "\\-");
        writeln!(page, "\\&{}", line.replace('\'', "\\(aq").replace('`', "\\(ga"))?;
    }
    Ok(writeln!(page, ".fi")?)
}
