//! Appends that were cut off, before and after the command closes them.

use fastrand::Rng;

use super::count;
use crate::container::{Archive, DIRECTORY, GAP, PARITY};
use crate::input::Input;
use crate::samples;
use crate::workspace::Workspace;

/// An archive of two segments. The second stores an archive as it is, trailer and all.
struct Appended {
    space: Workspace,
    file: Vec<u8>,
    /// Where each section of the second segment starts, and then its trailer.
    starts: Vec<usize>,
}

impl Appended {
    fn new(options: &str) -> Self {
        let space = Workspace::new();
        space.write("old.log", samples::log(&mut Rng::with_seed(1), 5));
        space.stz(&format!("pack {options} a.stz old.log"));
        let mut starts = vec![space.read("a.stz").len()];
        space.write("inner.stz", space.read("a.stz"));
        space.stz("add --codec store a.stz inner.stz");
        let file = space.read("a.stz");
        while let Some(&start) = starts.last().filter(|&&start| start < file.len() - 19) {
            starts.push(start + 15 + Input(&file[start + 3..]).u32() as usize);
        }
        Self { space, file, starts }
    }

    /// Cuts the file to `len` bytes and runs `command` on it, which must change none of them.
    fn closed(&self, len: usize, command: &str) -> Vec<u8> {
        self.space.write("a.stz", &self.file[..len]);
        self.space.stz(command);
        let closed = self.space.read("a.stz");
        assert!(closed.starts_with(&self.file[..len]));
        closed
    }
}

#[test]
fn an_open_end_reads_as_the_archive_before_it() {
    let Appended { space, file, starts } = &Appended::new("");
    for cut in starts[0]..file.len() {
        let archive = Archive::read(&file[..cut], &[]);
        assert_eq!((archive.entries.len(), archive.unclosed), (1, cut - starts[0]));
    }
    for cut in [starts[1], file.len() - 1] {
        let messages = space.try_filter("list -", &file[..cut]).unwrap_err();
        assert!(messages.contains("interrupted"), "{messages}");
    }
}

#[test]
fn closing_pads_the_torn_part_and_lists_it_as_a_gap() {
    let appended = Appended::new("");
    let [block, entries, directory, trailer] = appended.starts[..] else { panic!() };
    // Where the file is cut, and where the zeros must end.
    let cuts = [
        (block + 1, block + 15),
        (block + 15, entries),
        (entries - 1, entries),
        (entries + 5, entries + 15),
        (directory + 16, trailer),
        (trailer + 3, trailer + 15),
        (trailer + 18, trailer + 18),
    ];
    for (cut, end) in cuts {
        let closed = appended.closed(cut, "repair a.stz");
        assert!(closed[cut..end].iter().all(|&byte| byte == 0));
        assert_eq!(Input(&closed[closed.len() - 19..]).u64(), end as u64, "the directory follows");
        let archive = Archive::read(&closed, &[]);
        assert_eq!((count(&archive, GAP), archive.unclosed), (1, 0));
        assert_eq!(archive.entries.len(), if cut < directory { 1 } else { 2 });
    }
}

#[test]
fn closing_after_a_whole_section_leaves_no_gap() {
    let appended = Appended::new("");
    for &cut in &appended.starts[1..] {
        let archive = Archive::read(&appended.closed(cut, "repair a.stz"), &[]);
        assert_eq!((count(&archive, GAP), archive.unclosed), (0, 0));
    }
}

#[test]
fn an_append_that_was_cut_in_its_parity_is_listed_and_protected_anew() {
    let appended = Appended::new("--recovery 5");
    // After the block, the entries, the directory and two parity sections.
    let closed = appended.closed(appended.starts[5] + 20, "add a.stz old.log");
    let archive = Archive::read(&closed, &[]);
    let listed = [DIRECTORY, PARITY, PARITY, GAP, DIRECTORY];
    assert!(archive.kinds.windows(5).any(|kinds| kinds == listed));
    assert_eq!(archive.parity[1].protected.start, appended.starts[0]);
}
