//! `stz export`.

use std::collections::HashMap;
use std::io::{self, BufWriter};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use stz::{Entry, Escaped};

use super::common::explain::About;
use super::common::output::Output;
use super::common::reading::ArchiveArg;
use super::common::slips::{self, Product};
use super::common::ui::{Ui, count};
use super::tar::writer;

pub const EXAMPLES: &str = "\
The output is a plain pax tar, with names, links, modes, owners, times and holes.

Examples:
  stz export logs.stz logs.tar
  stz export logs.stz - | xz > logs.tar.xz";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    from: ArchiveArg,
    /// The tar file to make, or - for standard output
    #[arg(help_heading = None::<&str>)]
    tar: PathBuf,
    /// Replace the tar file if it exists
    #[arg(long, help_heading = None::<&str>)]
    force: bool,
}

pub fn run(Args { from, tar, force }: Args, ui: &mut Ui) -> Result<()> {
    slips::refuse_same_file(&tar, &from.archive)?;
    ensure!(
        !slips::looks_compressed(&tar),
        "export writes a plain tar; to compress it, use a pipe such as `stz export ARCHIVE - | gzip`"
    );
    let (archive, path) = (from.open(ui)?, &from.archive);
    // tar sets a directory's time when it leaves it, so its members must follow it unbroken.
    let mut entries: Vec<&Entry> = archive.entries().about(path)?.iter().collect();
    entries.sort_by(|a, b| names(a).cmp(names(b)));
    let members = archive.sequence_any_order(entries.iter().copied()).about(path)?;
    let out = Output::create(&tar, Product::Tar, force, ui)?;
    let mut out = BufWriter::with_capacity(256 << 10, out);

    ui.begin(entries.iter().map(|entry| entry.data_size()).fold(0, u64::saturating_add));
    let mut first_names = HashMap::new();
    for member in members {
        let entry = member.entry();
        let mut twin = None;
        if entry.kind().has_content() {
            // A file may have been replaced since a link to it was packed.
            let version = (entry.size(), entry.crc32(), entry.metadata().mtime());
            let file = (entry.target().unwrap_or(entry.path()), version);
            twin = Some(*first_names.entry(file).or_insert(entry.path()));
        }
        let twin = twin.filter(|&first| first != entry.path());
        writer::write_member(member, twin, &mut out, |bytes| ui.advance(bytes)).about(path)?;
        ui.member(entry.path());
    }
    writer::finish(&mut out)?;
    out.into_inner().map_err(io::IntoInnerError::into_error)?.commit()?;

    if from.reading.previous.is_none()
        && let Ok(replaced @ 1..) = archive.info().map(|info| info.replaced)
    {
        let (name, replaced) = (Escaped::path(path), count(replaced, "older version"));
        ui.notice(format_args!("{name}: the tar lacks its {replaced}; --previous exports those"));
    }
    ui.remark(format_args!("exported {}", count(entries.len() as u64, "member")));
    Ok(())
}

fn names(entry: &Entry) -> impl Iterator<Item = &[u8]> {
    entry.path().split(|&byte| byte == b'/')
}
