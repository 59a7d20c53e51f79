//! What pieces say of their lines, in archives with every kind of seam.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;

use super::query;
use crate::read::Times;
use crate::time::Summary;
use crate::{
    Archive, Depth, Entry, Level, Merger, Metadata, Packer, ReadOptions, Remover, WriteOptions,
    Writer, add_index,
};

const ABSENT: &str = "7d793037a0760186574b0282f2f435e7 unreachable";

/// Each line has an ID of its own, behind a `#`.
fn lines(rng: &mut Rng, count: usize) -> String {
    let line = |_| {
        let (second, id, padding) = (rng.u8(..60), rng.u128(..), " ".repeat(rng.usize(..9).pow(2)));
        format!("2026-03-09 14:05:{second:02}+01:00 #{id:032x}{padding}\n")
    };
    (0..count).map(line).collect()
}

fn ids(text: &str) -> impl Iterator<Item = &str> {
    text.split('#').skip(1).filter_map(|rest| rest.get(..32))
}

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn check_member(archive: &Archive, entry: &Entry) {
    let (pieces, mut bytes) = (archive.pieces(entry).unwrap(), Vec::new());
    let mut text = archive.open_entry(entry).into_text().unwrap();
    text.read_to_end(&mut bytes).unwrap();
    let is_utf16 = bytes.starts_with(b"\xFF\xFE");
    if is_utf16 || !text.seek_to(0) {
        bytes.retain(|&byte| byte != 0);
        assert!(pieces.len() == 1 && pieces[0].times() == Times::Unknown);
        assert!(archive.times() == Times::Unknown);
        for id in ids(&String::from_utf8_lossy(&bytes)) {
            assert!(pieces[0].may_match(&query(id)) && archive.may_match(&query(id)));
        }
        return;
    }
    let mut end = 0;
    for piece in pieces {
        assert_eq!(piece.range.start, end);
        end = piece.range.end;
        let own = str::from_utf8(&bytes[piece.range.start as usize..end as usize]).unwrap();
        assert!(own.ends_with('\n') || end == bytes.len() as u64);
        assert!(piece.lines().is_none_or(|lines| lines == own.matches('\n').count() as u64));
        assert!(ids(own).map(query).all(|id| piece.may_match(&id) && archive.may_match(&id)));
        let real = Summary::of(own.as_bytes());
        assert!(!matches!(piece.times(), Times::Exact(said) if said != real));
        for times in [piece.times(), archive.times()] {
            let Times::AtMost(said) = times else { continue };
            assert!(real.tracks().iter().all(|track| said.tracks().iter().any(|wide| {
                wide.signature == track.signature
                    && (wide.least <= track.least && track.greatest <= wide.greatest)
            })));
        }
    }
    assert_eq!(end, bytes.len() as u64);
}

fn check(path: &Path) {
    assert_eq!(ReadOptions::new().verify(path, Depth::Full, |_| ()).unwrap().damage, []);
    let archive = Archive::open(path).unwrap();
    archive.versions().unwrap().for_each(|entry| check_member(&archive, entry));
}

/// Grows, copies or starts anew one of a few files.
fn change(rng: &mut Rng, files: &mut [Vec<u8>], is_tidy: bool) -> usize {
    let (changed, count) = (rng.usize(..files.len()), rng.usize(1..6).pow(2));
    let mut more = lines(rng, count).into_bytes();
    match rng.u8(..4) {
        0 => files[changed].clear(),
        1 => {
            files[changed] = files[rng.usize(..files.len())].clone();
            if !is_tidy {
                let len = rng.usize(..=files[changed].len());
                files[changed].truncate(len);
            }
            more.truncate(if rng.bool() { 0 } else { more.len() });
        }
        _ => {}
    }
    if !is_tidy && rng.bool() {
        more.truncate(rng.usize(..=more.len()));
    }
    files[changed].extend(more);
    changed
}

#[test]
fn pieces_tell_the_truth_through_any_history() {
    for seed in 0..60 {
        let (mut rng, directory) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let (base, mut files) = (directory.path(), vec![Vec::new(); 6]);
        let path = base.join("a.stz");
        fs::create_dir(base.join("in")).unwrap();
        for night in 0..5 {
            for _ in 0..6 {
                let changed = change(&mut rng, &mut files, seed % 3 == 0);
                let text = &files[changed];
                let bytes = match changed {
                    0 if seed % 4 == 1 => gzip(text),
                    0 if seed % 4 == 2 => {
                        [0xFF, 0xFE].into_iter().chain(text.iter().flat_map(|&b| [b, 0])).collect()
                    }
                    _ => text.clone(),
                };
                let mut file = fs::File::create(base.join(format!("in/{changed}"))).unwrap();
                file.write_all(&bytes).unwrap();
                file.set_modified(UNIX_EPOCH + Duration::from_secs(night)).unwrap();
            }
            let options = WriteOptions::new()
                .level(if rng.bool() { Level::Fast } else { Level::Default })
                .block_size([256, 1000, 20_000][rng.usize(..3)])
                .index(rng.u8(..8) > 0);
            _ = Packer::new(options.threads(1)).base(base).add(&path, &["in"], |_| ()).unwrap();
            check(&path);
            match rng.u8(..5) {
                0 => {
                    _ = add_index(&path, &ReadOptions::new(), &WriteOptions::new(), |_| ()).unwrap()
                }
                1 => _ = Remover::new().only_replaced(true).remove(&path, &["in"], |_| ()).unwrap(),
                2 => drop(Remover::new().remove(&path, &[format!("in/{}", rng.u8(..6))], |_| ())),
                3 if night < 2 => {
                    let mut merger = Merger::new(Vec::new()).unwrap();
                    (0..2).for_each(|_| merger.add(&Archive::open(&path).unwrap()).unwrap());
                    fs::write(&path, merger.finish(|_| ()).unwrap()).unwrap();
                }
                _ => continue,
            }
            check(&path);
        }
    }
}

#[test]
fn holes_join_the_lines_around_them() {
    let text = lines(&mut Rng::with_seed(1), 40);
    let options = WriteOptions::new().block_size(1000).index(true);
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    let (metadata, holes) = (Metadata::new(0o644, UNIX_EPOCH), [0..500, 503..600]);
    writer.add_sparse_file("a", metadata, &holes, text.as_bytes()).unwrap();
    let archive = Archive::from_source(writer.finish().unwrap()).unwrap();
    let entry = archive.entry("a").unwrap();
    check_member(&archive, entry);
    assert!(archive.pieces(entry).unwrap().iter().all(|piece| !piece.may_match(&query(ABSENT))));
}

#[test]
fn a_grown_log_is_ruled_out_and_one_piece_costs_one_block() {
    let (mut rng, directory) = (Rng::with_seed(1), tempfile::tempdir().unwrap());
    let (base, mut text) = (directory.path(), String::new());
    let packer = Packer::new(WriteOptions::new().block_size(8192).index(true)).base(base);
    for night in 0..3 {
        text += &lines(&mut rng, 300);
        fs::write(base.join("a.log"), &text).unwrap();
        fs::write(base.join("b.log"), lines(&mut rng, 3 + night)).unwrap();
        _ = packer.add(base.join("a.stz"), &["a.log", "b.log"], |_| ()).unwrap();
    }
    let archive = Archive::open(base.join("a.stz")).unwrap();
    assert!(!archive.may_match(&query(ABSENT)) && archive.times() != Times::Unknown);
    let entry = archive.entry("a.log").unwrap();
    let pieces = archive.pieces(entry).unwrap();
    assert!(pieces.iter().all(|piece| matches!(piece.times(), Times::Exact(_))));
    assert_eq!(pieces.iter().map(|piece| piece.lines()).sum::<Option<u64>>(), Some(900));

    let range = pieces[5].range.clone();
    let member = archive.sequence_of(vec![(entry, vec![range.clone()])]).unwrap().next().unwrap();
    let (mut stored, mut piece) = (member.into_text().unwrap(), String::new());
    assert!(stored.seek_to(range.start));
    stored.take(range.end - range.start).read_to_string(&mut piece).unwrap();
    assert_eq!(piece, text[range.start as usize..range.end as usize]);
    assert_eq!(archive.block_counts().1, 1);
}
