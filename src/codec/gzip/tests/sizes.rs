//! The recipes of common compressors are nearly empty.

use std::io::{self, Seek, Write};
use std::process::Command;

use super::zlib::Zlib;
use super::{log, round_trip, round_trip_twice};

/// What a header with no name takes in a recipe.
const HEADER: usize = 7;

#[test]
fn a_small_file_of_zlib_takes_four_bytes_beside_its_header() {
    for seed in 0..50 {
        let text = log(seed, 500 + 300 * seed as usize);
        assert!(round_trip(&Zlib::level(6).gzip(&text), &text).len() <= HEADER + 4);
    }
}

#[test]
fn every_level_of_zlib_is_predicted() {
    let text = log(1, 400_000);
    for level in 0..=9 {
        let recipe = round_trip(&Zlib::level(level).gzip(&text), &text);
        assert!(recipe.len() <= HEADER + 40, "level {level} takes {}", recipe.len());
    }
}

#[test]
fn the_other_settings_of_zlib_are_predicted() {
    let (text, usual) = (log(2, 300_000), Zlib::level(6));
    let strategies = (1..=4).map(|strategy| Zlib { strategy, ..usual });
    let windows = (9..15).map(|window| Zlib { window, ..usual });
    let memories = [4, 7, 9].map(|memory| Zlib { memory, ..usual });
    let flushes = [1, 2, 3, 5].map(|flush| Zlib { flush, step: 40_000, ..usual });
    for zlib in strategies.chain(windows).chain(memories).chain(flushes) {
        let recipe = round_trip(&zlib.gzip(&text), &text);
        assert!(recipe.len() <= HEADER + 40, "{zlib:?} takes {}", recipe.len());
    }
}

#[test]
fn a_change_of_compressor_between_members_is_followed() {
    let texts = [log(3, 100_000), log(4, 100_000), log(5, 100_000)];
    let members =
        [6, 9, 4].into_iter().zip(&texts).flat_map(|(level, text)| Zlib::level(level).gzip(text));
    let recipe = round_trip_twice(&members.collect::<Vec<_>>(), &texts.concat());
    assert!(recipe.len() <= 3 * (HEADER + 24), "{}", recipe.len());
}

/// Checks the recipes of a program at some levels, if it is installed.
fn check_program(program: &str, levels: &[&str], most: usize) {
    let text = log(6, 600_000);
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&text).unwrap();
    for level in levels {
        file.rewind().unwrap();
        let Ok(output) = Command::new(program).arg(level).stdin(file.try_clone().unwrap()).output()
        else {
            return writeln!(io::stderr(), "skipped the recipes of {program}: it is missing")
                .unwrap();
        };
        let recipe = round_trip(&output.stdout, &text);
        assert!(recipe.len() <= HEADER + most, "{program} {level} takes {}", recipe.len());
    }
}

#[test]
fn gnu_gzip_is_predicted() {
    check_program("gzip", &["-1", "-4", "-6", "-9"], 32);
}

#[test]
fn pigz_is_predicted() {
    check_program("pigz", &["-6", "-9", "-i"], 48);
}

#[test]
fn libdeflate_is_nearly_predicted() {
    check_program("libdeflate-gzip", &["-6", "-9"], 400);
}
