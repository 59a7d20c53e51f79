//! `stz sums`.

use std::io::{self, Write};

use anyhow::Result;
use stz::Error;

use super::common::explain::About;
use super::common::output::Stdout;
use super::common::reading::Members;
use super::common::ui::Ui;

pub const EXAMPLES: &str = "\
Each file gets a line that `sha256sum -c` accepts. Directories and symbolic links get none.

Examples:
  stz sums logs.stz > SHA256SUMS
  stz sums logs.stz var/log/app | (cd / && sha256sum -c)";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    members: Members,
}

pub fn run(Args { members }: Args, ui: &mut Ui) -> Result<()> {
    let (archive, mut out) = (members.from.open(ui)?, Stdout::buffered()?);
    let mut files = members.select(&archive)?;
    files.retain(|entry| entry.kind().has_content());
    if files.is_empty() {
        ui.notice("there is no file to sum");
    }
    for member in archive.sequence_any_order(files).about(members.path())? {
        let path = member.entry().path();
        match member.sha256() {
            Ok(sum) => write_line(&sum, path, &mut out)?,
            Err(error @ Error::Damaged(_)) => ui.report(&error, members.path()),
            Err(error) => return Err(error).about(members.path()),
        }
    }
    Ok(out.flush()?)
}

/// As GNU coreutils write it: a line with an escaped name starts with a backslash.
fn write_line(sum: &[u8], path: &[u8], out: &mut impl Write) -> io::Result<()> {
    // To sha256sum, `-` is standard input.
    let path = if path == b"-" { b"./-" } else { path };
    let mut name = Vec::new();
    for byte in path {
        name.extend(match byte {
            b'\\' => b"\\\\",
            b'\n' => b"\\n",
            b'\r' => b"\\r",
            other => std::slice::from_ref(other),
        });
    }
    out.write_all(if name == path { b"" } else { b"\\" })?;
    sum.iter().try_for_each(|byte| write!(out, "{byte:02x}"))?;
    out.write_all(&[b"  ", &name[..], b"\n"].concat())
}
