//! Times the search for one ID in a year of daily archives, beside `zstd -dc | rg`.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};

use crate::measure::{SEALING, Scratch};

const DAYS: u64 = 365;
/// The day whose last request is looked for.
const WANTED: u64 = 200;
/// The start of 2026.
const START: i64 = 1_767_225_600;
/// About what one request logs, in bytes.
const REQUEST: u64 = 420;

/// Only one day's text is kept at a time, so the logs can be larger than the scratch folder.
pub fn run(megabytes: u64) -> Result<()> {
    let scratch = Scratch::empty()?;
    let (mut bytes, mut id) = (0, String::new());
    for day in 0..DAYS {
        let log = scratch.path("app.log");
        let last = write_day(&log, day, (megabytes * 1_000_000 / DAYS / REQUEST).max(1))?;
        if day == WANTED {
            id = last;
        }
        bytes += scratch.size("app.log")?;
        scratch.run(&format!("stz pack {day:03}.stz app.log"))?;
        scratch.run(&format!("stz pack {SEALING} {day:03}.stz.age app.log"))?;
        scratch.run(&format!("zstd -q app.log -o {day:03}.zst"))?;
    }
    println!("{:.0} MB of logs in {DAYS} archives.\n", bytes as f64 / 1e6);
    println!("| Command | Archives, MB | CPU s | wall s | peak MB |\n|---|--:|--:|--:|--:|");
    let mut answers = Vec::new();
    for (suffix, script) in [
        ("stz", "stz grep -hF ID *.stz"),
        ("stz", "stz grep -hF --no-index ID *.stz"),
        ("stz.age", "stz grep -hF --identity keys/age.txt ID *.stz.age"),
        ("zst", "zstd -dc *.zst | rg -F ID"),
    ] {
        let cost = scratch.quickest("true", &script.replace("ID", &id))?;
        answers.push(fs::read(scratch.path("output"))?);
        let size: Result<u64> =
            (0..DAYS).map(|day| scratch.size(&format!("{day:03}.{suffix}"))).sum();
        println!("| `{}` | {:.1} | {cost} |", script.replace('|', "\\|"), size? as f64 / 1e6);
    }
    ensure!(
        answers.iter().all(|answer| *answer == answers[0]),
        "the commands found different lines"
    );
    Ok(())
}

/// Writes the log of a web service, in which each request has an ID. Returns the last.
fn write_day(path: &Path, day: u64, requests: u64) -> Result<String> {
    let (mut out, mut random) = (BufWriter::new(File::create(path)?), Rng::with_seed(day));
    let midnight = Timestamp::from_second(START + day as i64 * 86_400)?;
    let mut id = String::new();
    for request in 0..requests {
        let time = midnight + SignedDuration::from_millis((request * 86_400_000 / requests) as i64);
        id = format!("{:032x}", random.u128(..));
        let route = ["orders", "items", "users", "carts", "invoices"][random.usize(..5)];
        let (item, client, rows) = (random.u16(..5000), random.u8(..), random.u8(..40));
        let (level, status) = if random.u8(..50) == 0 { ("ERROR", 504) } else { ("INFO ", 200) };
        let (query, total) = (random.u8(1..30), random.u16(30..900));
        writeln!(
            out,
            "{time:.3} INFO  http request={id} started GET /api/v2/{route}/{item} from 192.0.2.{client}\n\
             {time:.3} DEBUG pool request={id} SELECT * FROM {route} WHERE id = $1 returned {rows} rows in {query} ms\n\
             {time:.3} {level} http request={id} completed with status {status} in {total} ms"
        )?;
    }
    out.flush()?;
    Ok(id)
}
