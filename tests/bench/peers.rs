//! Runs stz beside tar with gzip, zstd and xz. `docs/performance.md` has the method and the figures.

mod chart;
mod measure;
mod needle;
mod tasks;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Parser;

use measure::{Cost, Scratch};

/// The name, and the flag for stz or the compressor for tar.
const TOOLS: [(&str, &str); 8] = [
    ("stz --fast", "--fast"),
    ("stz", ""),
    ("stz --best", "--best"),
    ("gzip -6", "gzip -6"),
    ("zstd -3", "zstd -3 -T0"),
    ("zstd -19 --long", "zstd -19 --long -T0"),
    ("xz -6", "xz -6 -T0"),
    ("xz -9e", "xz -9e -T0"),
];

/// Size, time and memory of stz and its peers, as Markdown tables
#[derive(Parser)]
struct Args {
    /// Folders in which each subfolder is one set of files
    #[arg(default_value = "fixtures/sample")]
    folders: Vec<PathBuf>,
    /// Leave out this tool, such as 'xz -9e'
    #[arg(long, value_name = "TOOL", value_parser = TOOLS.map(|(name, _)| name))]
    skip: Vec<String>,
    /// Draw size against speed in this SVG file
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Time list, grep, verify and merge, and not packing and unpacking
    #[arg(long)]
    tasks: bool,
    /// Time the search for one ID in this many megabytes of generated logs, in daily archives
    #[arg(long, value_name = "MB")]
    needle: Option<u64>,
    /// Passed by `cargo bench`, and not by `cargo test`
    #[arg(long, hide = true)]
    bench: bool,
}

/// One tool's results over all sets.
struct Totals {
    name: &'static str,
    ratios: Vec<f64>,
    bytes: u64,
    pack: Cost,
    unpack: Cost,
}

impl Totals {
    /// The geometric mean.
    fn ratio(&self) -> f64 {
        (self.ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / self.ratios.len() as f64).exp()
    }

    /// MB for each second of CPU.
    fn pack_speed(&self) -> f64 {
        self.bytes as f64 / 1e6 / self.pack.cpu
    }
}

fn main() -> Result<()> {
    let args = Args::parse();
    if !args.bench {
        return Ok(());
    }
    if let Some(megabytes) = args.needle {
        return needle::run(megabytes);
    }
    let mut sets = Vec::new();
    for folder in &args.folders {
        for entry in fs::read_dir(folder).with_context(|| folder.display().to_string())? {
            sets.extend(Some(entry?.path()).filter(|path| path.is_dir()));
        }
    }
    ensure!(!sets.is_empty(), "the folders hold no subfolder");
    sets.sort();
    if args.tasks {
        return tasks::run(&sets);
    }

    let tools: Vec<_> =
        TOOLS.into_iter().filter(|(name, _)| !args.skip.iter().any(|skip| skip == name)).collect();
    let start = |&(name, _): &(&'static str, _)| Totals {
        name,
        ratios: Vec::new(),
        bytes: 0,
        pack: Cost::default(),
        unpack: Cost::default(),
    };
    let mut totals: Vec<Totals> = tools.iter().map(start).collect();
    println!(
        "| Set | MB | {} |",
        totals.iter().map(|tool| tool.name).collect::<Vec<_>>().join(" | ")
    );
    println!("|---|--:|{}", "--:|".repeat(tools.len()));
    for set in &sets {
        compare(set, &tools, &mut totals)?;
    }
    println!(
        "\n| Tool | Ratio | Pack: CPU s | wall s | peak MB | Unpack: CPU s | wall s | peak MB |\n|---|{}",
        "--:|".repeat(7)
    );
    for tool in &totals {
        println!("| {} | {:.1} | {} | {} |", tool.name, tool.ratio(), tool.pack, tool.unpack);
    }
    args.chart.map_or(Ok(()), |path| Ok(fs::write(path, chart::draw(&totals))?))
}

/// Prints the row of one set.
fn compare(set: &Path, tools: &[(&str, &str)], totals: &mut [Totals]) -> Result<()> {
    let scratch = Scratch::with(std::slice::from_ref(&set.to_path_buf()))?;
    let name = set.file_name().unwrap_or_default().to_string_lossy();
    print!("| {name} | {:.1} |", scratch.bytes as f64 / 1e6);
    for ((tool, how), totals) in tools.iter().zip(totals) {
        let (pack, unpack) = match tool.starts_with("stz") {
            true => (format!("stz pack {how} -C in packed ."), "stz unpack packed -C out".into()),
            false => (
                format!("tar -I '{how}' --sort=name -cf packed -C in ."),
                format!("tar -I '{how}' -xf packed -C out"),
            ),
        };
        totals.pack.add(scratch.quickest("rm -f packed", &pack)?);
        totals.unpack.add(scratch.quickest("rm -rf out; mkdir out", &unpack)?);
        scratch.run("diff -r --no-dereference in out")?;
        let ratio = scratch.bytes as f64 / scratch.size("packed")? as f64;
        totals.ratios.push(ratio);
        totals.bytes += scratch.bytes;
        print!(" {ratio:.1} |");
    }
    println!();
    Ok(())
}
