//! Arguments and printing, with a file for each command.

#[cfg(target_os = "linux")]
mod allocator;
mod bench;
mod cat;
mod codec;
mod common;
mod dict;
mod export;
mod filter;
mod grep;
mod habits;
mod import;
mod index;
mod info;
mod list;
mod logs;
mod manual;
mod merge;
mod pack;
mod remove;
mod repair;
mod sign;
mod sums;
mod unpack;
mod verify;

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use common::signals::clean_up_on_signals;
use common::ui::{Ui, Verbosity};

const AFTER_HELP: &str = "\
Examples:
  stz pack logs.stz /var/log/app
  stz list -l logs.stz
  stz grep -i timeout logs.stz
  stz unpack logs.stz -C restored

Values:
  ARCHIVE  a path, s3://BUCKET/KEY, or a web address to read
  MEMBER   an exact path, a directory, or else a glob over the whole path
  GLOB     matches a path, any tail of it, or a directory above it
  SIZE     4096, 64k, 16MiB or 1.5G, in powers of 1,024
  AGE      a number and s, min, h, d, w, mo or y, such as 30d

Exit status:
  0  done
  1  done, with something to look at
  2  an error, an unreadable input, or damage";

/// StarZip: small, exact, searchable archives of logs and reports
#[derive(Parser)]
#[command(name = "stz", version, after_help = AFTER_HELP, max_term_width = 100, args_override_self = true)]
struct Cli {
    #[command(flatten)]
    verbosity: Verbosity,
    #[command(subcommand)]
    command: Command,
}

// A command's own arguments, and `-q` and `-v` after its name. On this and every other group of
// arguments, clap would take a doc comment for the command's description.
#[derive(clap::Args)]
#[group(skip)]
struct With<A: clap::Args> {
    #[command(flatten)]
    args: A,
    #[command(flatten)]
    verbosity: Verbosity,
}

impl<A: clap::Args> With<A> {
    fn run(self, ui: &mut Ui, command: fn(A, &mut Ui) -> Result<()>) -> Result<()> {
        ui.adjust(self.verbosity);
        command(self.args, ui)
    }
}

#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Make an archive
    #[command(after_help = pack::PACK_EXAMPLES)]
    Pack(With<pack::Pack>),
    /// Restore members
    #[command(after_help = unpack::EXAMPLES)]
    Unpack(With<unpack::Args>),
    /// List members
    #[command(after_help = list::EXAMPLES)]
    List(With<list::Args>),
    /// Write members to standard output
    #[command(after_help = cat::EXAMPLES)]
    Cat(With<cat::Args>),
    /// Search members for a pattern
    #[command(after_help = grep::EXAMPLES, disable_help_flag = true, override_usage = grep::USAGE)]
    Grep(grep::Args),
    /// Print the events of all logs, merged by time
    #[command(after_help = logs::EXAMPLES, disable_help_flag = true)]
    Logs(logs::Args),
    /// Check that archives are whole
    #[command(after_help = verify::EXAMPLES)]
    Verify(With<verify::Args>),
    /// Show what an archive holds and needs, and where its bytes go
    #[command(after_help = info::EXAMPLES)]
    Info(With<info::Args>),
    /// Append new and changed files to an archive, or make it
    #[command(after_help = pack::ADD_EXAMPLES)]
    Add(With<pack::Add>),
    /// Join archives without recompressing
    #[command(after_help = merge::EXAMPLES)]
    Merge(With<merge::Args>),
    /// Take members or their older versions out of an archive
    #[command(after_help = remove::EXAMPLES)]
    Remove(With<remove::Args>),
    /// Append a search index to archives that lack one
    #[command(after_help = index::EXAMPLES)]
    Index(With<index::Args>),
    /// Sign an archive with an SSH key
    #[command(after_help = sign::EXAMPLES)]
    Sign(With<sign::Args>),
    /// Print the SHA-256 of members, for sha256sum -c
    #[command(after_help = sums::EXAMPLES)]
    Sums(With<sums::Args>),
    /// Restore an archive from its parity, or close an interrupted add
    #[command(after_help = repair::EXAMPLES)]
    Repair(With<repair::Args>),
    /// Make an archive from a tar or zip file
    #[command(after_help = import::EXAMPLES)]
    Import(With<import::Args>),
    /// Make a tar file from an archive
    #[command(after_help = export::EXAMPLES)]
    Export(With<export::Args>),
    /// Compress standard input to standard output, as gzip does
    #[command(after_help = filter::EXAMPLES)]
    Filter(With<filter::Args>),
    /// Train, show and extract dictionaries
    #[command(after_help = dict::EXAMPLES)]
    Dict(With<dict::Args>),
    /// List the codecs, or run them as bare filters
    #[command(after_help = codec::EXAMPLES)]
    Codec(With<codec::Args>),
    /// Compare levels and codecs on your own files
    #[command(after_help = bench::EXAMPLES)]
    Bench(With<bench::Args>),
    /// Print completions for a shell
    #[command(after_help = manual::COMPLETIONS_EXAMPLES)]
    Completions(manual::Completions),
    /// Print the manual page
    #[command(after_help = manual::MAN_EXAMPLES)]
    Man,
}

pub fn run() -> ExitCode {
    #[cfg(target_os = "linux")]
    allocator::tune();
    let arguments = arguments();
    let cli = Cli::try_parse_from(&arguments).unwrap_or_else(|error| {
        habits::advise(error, arguments.get(1..).unwrap_or_default()).exit()
    });
    let mut ui = Ui::new(cli.verbosity);
    let outcome = dispatch(cli.command, &mut ui);
    ui.conclude(outcome)
}

/// logrotate gives its `uncompresscmd` no arguments, so the name `unstz` stands for them.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = env::args_os().collect();
    if arguments.first().is_some_and(|program| Path::new(program).ends_with("unstz")) {
        arguments.splice(..1, ["stz", "filter", "-d"].map(OsString::from));
    }
    grep::spell_out_context(arguments)
}

fn dispatch(command: Command, ui: &mut Ui) -> Result<()> {
    // These two write no file, and are over so soon that starting a thread would show.
    // The filter sees to signals by itself.
    if !matches!(command, Command::List(_) | Command::Info(_) | Command::Filter(_)) {
        clean_up_on_signals()?;
    }
    match command {
        Command::Pack(with) => with.run(ui, pack::pack),
        Command::Unpack(with) => with.run(ui, unpack::run),
        Command::List(with) => with.run(ui, list::run),
        Command::Cat(with) => with.run(ui, cat::run),
        Command::Grep(args) => grep::run(args, ui),
        Command::Logs(args) => logs::run(args, ui),
        Command::Verify(with) => with.run(ui, verify::run),
        Command::Info(with) => with.run(ui, info::run),
        Command::Add(with) => with.run(ui, pack::add),
        Command::Merge(with) => with.run(ui, merge::run),
        Command::Remove(with) => with.run(ui, remove::run),
        Command::Index(with) => with.run(ui, index::run),
        Command::Sign(with) => with.run(ui, sign::run),
        Command::Sums(with) => with.run(ui, sums::run),
        Command::Repair(with) => with.run(ui, repair::run),
        Command::Import(with) => with.run(ui, import::run),
        Command::Export(with) => with.run(ui, export::run),
        Command::Filter(with) => with.run(ui, filter::run),
        Command::Dict(with) => with.run(ui, dict::run),
        Command::Codec(with) => with.run(ui, codec::run),
        Command::Bench(with) => with.run(ui, bench::run),
        Command::Completions(args) => manual::completions(args, Cli::command()),
        Command::Man => manual::man(Cli::command()),
    }
}
