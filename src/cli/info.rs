//! `stz info`.

use std::io::{self, Write};

use anyhow::Result;
use indicatif::HumanBytes;
use serde_json::json;
use stz::{Escaped, Info, TableInfo};

use super::common::explain::About;
use super::common::output::Stdout;
use super::common::reading::ArchiveArg;
use super::common::ui::{Ui, count};

pub const EXAMPLES: &str = "\
Examples:
  stz info logs.stz
  stz info --json logs.stz | jq .tables";

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    from: ArchiveArg,
}

pub fn run(Args { json, from }: Args, ui: &mut Ui) -> Result<()> {
    let archive = from.open(ui)?;
    let info = archive.info().about(&from.archive)?;
    let mut out = Stdout::buffered()?;
    if json {
        writeln!(out, "{}", to_json(&info, archive.is_encrypted()))?;
    } else {
        print(&info, archive.is_encrypted(), &mut out)?;
    }
    Ok(out.flush()?)
}

fn placement(table: &TableInfo) -> &'static str {
    if table.reference.is_some() { "referenced" } else { "embedded" }
}

fn to_json(info: &Info, is_encrypted: bool) -> serde_json::Value {
    let codecs = info.codecs.iter().map(|codec| {
        json!({
            "chain": codec.chain,
            "blocks": codec.blocks,
            "size": codec.size,
            "archive_size": codec.archive_size,
        })
    });
    let tables = info.tables.iter().map(|table| {
        let name = table.reference.as_deref().map(String::from_utf8_lossy);
        json!({
            "id": table.id.to_string(),
            "placement": placement(table),
            "size": table.archive_size,
            "name": name,
            "blocks": table.blocks,
        })
    });
    json!({
        "version": info.version,
        "members": info.members,
        "replaced": info.replaced,
        "torn": info.torn,
        "size": info.size,
        "archive_size": info.archive_size,
        "codecs": codecs.collect::<Vec<_>>(),
        "tables": tables.collect::<Vec<_>>(),
        "search_index": {"blocks": info.indexed_blocks, "size": info.search_index_size},
        "seal": info.seal.map(|seal| seal.to_string()),
        "encrypted": is_encrypted,
        "bytes": {
            "payload": info.payload_bytes,
            "tables": info.table_bytes,
            "index": info.index_bytes,
            "parity": info.parity_bytes,
            "other": info.other_bytes,
        },
    })
}

fn print(info: &Info, is_encrypted: bool, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "format version  {}", info.version)?;
    writeln!(out, "members         {}", info.members)?;
    if info.replaced > 0 {
        writeln!(
            out,
            "replaced        {}, which --previous reads",
            count(info.replaced, "older version")
        )?;
    }
    if info.torn > 0 {
        let adds = count(info.torn, "add");
        writeln!(out, "interrupted     {adds}, whose unfinished files are missing")?;
    }
    writeln!(out, "size            {} ({})", info.size, HumanBytes(info.size))?;
    writeln!(out, "archive size    {} ({})", info.archive_size, HumanBytes(info.archive_size))?;
    writeln!(out, "ratio           {:.2}", info.size as f64 / info.archive_size as f64)?;
    for codec in &info.codecs {
        let (blocks, from, to) =
            (count(codec.blocks, "block"), HumanBytes(codec.size), HumanBytes(codec.archive_size));
        writeln!(out, "codec           {}: {blocks}, {from} in {to}", codec.chain)?;
    }
    if info.search_index_size > 0 {
        let blocks = count(info.codecs.iter().map(|codec| codec.blocks).sum(), "block");
        writeln!(out, "search index    covers {} of {blocks}", info.indexed_blocks)?;
    }
    if let Some(seal) = info.seal {
        writeln!(out, "seal            {seal}")?;
    }
    if is_encrypted {
        writeln!(out, "encrypted       with age; the sizes are those of the archive inside")?;
    }
    for table in &info.tables {
        let name = table
            .reference
            .as_deref()
            .map_or(String::new(), |name| format!(" as {}", Escaped(name)));
        writeln!(out, "dictionary      {}", table.id)?;
        writeln!(
            out,
            "                {}{name}, {} bytes, needed by {}",
            placement(table),
            table.archive_size,
            count(table.blocks, "block")
        )?;
    }
    writeln!(out, "\nwhere the bytes go")?;
    let width = info.archive_size.to_string().len();
    for (part, bytes) in [
        ("content", info.payload_bytes),
        ("code tables", info.table_bytes),
        ("member list", info.index_bytes),
        ("search index", info.search_index_size),
        ("parity", info.parity_bytes),
        ("other", info.other_bytes - info.search_index_size),
    ] {
        writeln!(
            out,
            "  {part:14}{bytes:>width$} {:5.1}%",
            100.0 * bytes as f64 / info.archive_size as f64
        )?;
    }
    Ok(())
}
