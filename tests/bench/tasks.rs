//! Times the daily tasks on all the sets together, each beside what it replaces.

use std::path::PathBuf;

use anyhow::Result;

use crate::measure::{SEALING, Scratch};

const PREPARE: [&str; 6] = [
    "stz pack default.stz in",
    "stz pack --fast fast.stz in",
    "stz pack --codec store stored.stz in",
    "tar --sort=name -I 'xz -6 -T0' -cf a.tar.xz in",
    "tar --sort=name -I 'zstd -3 -T0' -cf a.tar.zst in",
    "for set in in/*; do stz pack --fast \"shard-${set#in/}.stz\" \"$set\"; done",
];

const TASKS: [[&str; 2]; 6] = [
    ["stz list fast.stz", "tar -tf a.tar.zst"],
    ["stz grep -i 'timeout|refused' default.stz", "xz -dc a.tar.xz | grep -aEi 'timeout|refused'"],
    ["stz grep -i 'timeout|refused' fast.stz", "zstd -dc a.tar.zst | rg -ai 'timeout|refused'"],
    ["stz verify --quick stored.stz", "cksum stored.stz"],
    ["stz verify default.stz", "xz -t a.tar.xz"],
    ["stz merge new shard-*.stz", "cat shard-*.stz > new"],
];

pub fn run(sets: &[PathBuf]) -> Result<()> {
    let scratch = Scratch::with(sets)?;
    PREPARE.iter().try_for_each(|script| scratch.run(script).map(drop))?;
    println!("| stz | wall ms | Peer | wall ms |\n|---|--:|---|--:|");
    let sealed = format!("stz pack {SEALING} new in");
    for pair in TASKS.into_iter().chain([[&sealed, "stz pack new in"]]) {
        for script in pair {
            print!(
                "| `{}` | {:.1} ",
                script.replace('|', "\\|"),
                1e3 * scratch.quickest("rm -f new", script)?.wall
            );
        }
        println!("|");
    }
    Ok(())
}
