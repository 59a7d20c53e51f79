//! The tests, by the part of the spec that they prove.

mod appends;
mod classic;
mod composite;
mod container;
mod dictionaries;
mod frozen;
mod index;
mod levels;
mod parity;
mod shapes;
mod streams;

use std::path::{Path, PathBuf};

use crate::container::Archive;
use crate::samples;
use crate::workspace::Workspace;

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn with_texts(seed: u64, scale: usize) -> Workspace {
    let space = Workspace::new();
    space.write_all("tree", samples::texts(seed, scale));
    space
}

fn count(archive: &Archive, kind: u8) -> usize {
    archive.kinds.iter().filter(|&&other| other == kind).count()
}

#[track_caller]
fn assert_uses(archive: &Archive, codec: u8, with_table: bool) {
    assert!(archive.codecs.contains(&(codec, with_table)), "it has only {:?}", archive.codecs);
}
