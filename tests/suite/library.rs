//! The reader and the writer, as another program uses them.

use std::borrow::Cow;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use stz::{Archive, Depth, Error, Metadata, ReadOptions, Source, WriteOptions, Writer};

use crate::forge::{Claim, Forge};
use crate::support::{Sandbox, archive_of, codec, log, metadata, noise};

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// Each file is runs of data and holes in turn.
    #[test]
    fn any_members_read_back_by_any_route(
        files in vec(("[a-c]{1,2}(\\.log)?", vec((0..900_usize, 0..900_u64), 0..4)), 0..12),
        block_size in 256..2000_usize,
        seeks in vec((0..4000_u64, 0..1500_u64), 6),
    ) {
        let options = codec("zstd").codec_for("*.log".parse()?, "store".parse()?).block_size(block_size).threads(block_size % 3);
        let (mut writer, mut expected) = (Writer::new(Vec::new(), &options)?, std::collections::BTreeMap::new());
        for (seed, (path, runs)) in (0..).zip(&files) {
            let (mut whole, mut data, mut holes) = (Vec::new(), Vec::new(), Vec::new());
            for &(len, hole) in runs {
                [&mut whole, &mut data].into_iter().for_each(|bytes| bytes.extend(&log(seed, len)[..len]));
                holes.push(whole.len() as u64..whole.len() as u64 + hole);
                whole.resize(whole.len() + hole as usize, 0);
            }
            prop_assert_eq!(writer.add_sparse_file(path, metadata(), &holes, &data[..])?, whole.len() as u64);
            expected.insert(path.as_bytes(), whole);
        }
        let bytes = writer.finish()?;
        prop_assert!(ReadOptions::new().verify_source(bytes.clone(), Depth::Full, |_| ())?.damage.is_empty());
        let (archive, mut listed) = (Archive::from_source(bytes)?, Vec::new());
        archive.for_each_path(|path| {
            listed.push(path.to_vec());
            Ok(())
        })?;
        prop_assert!(listed.iter().eq(expected.keys()));
        prop_assert!(archive.entries()?.iter().map(|entry| entry.path()).eq(expected.keys().copied()));

        let mut sequence = archive.sequence(archive.entries()?)?;
        for (path, whole) in &expected {
            prop_assert_eq!(archive.entry(path)?.crc32(), crc32fast::hash(whole));
            prop_assert!(archive.read(path)? == &whole[..]);
            for mut member in [archive.member(path)?, sequence.next().unwrap()] {
                for &(start, len) in &seeks {
                    let mut read = Vec::new();
                    member.seek(SeekFrom::Start(start))?;
                    member.by_ref().take(len).read_to_end(&mut read)?;
                    prop_assert!(read.iter().eq(whole.iter().skip(start as usize).take(len as usize)));
                }
            }
        }
    }
}

#[test]
fn a_stored_member_is_borrowed_from_the_map() {
    let (sandbox, content) = (Sandbox::new(), noise(1, 5000));
    sandbox.write(
        "a.stz",
        archive_of(&WriteOptions::new(), &[("other", b"\xFF"), ("noise", &content)]),
    );
    let mapped = Archive::open(sandbox.path("a.stz")).unwrap();
    assert!(matches!(mapped.read("noise").unwrap(), Cow::Borrowed(bytes) if bytes == content));
    assert_eq!(
        mapped.member("noise").unwrap().fill_buf().unwrap().as_ptr(),
        mapped.read("noise").unwrap().as_ptr()
    );
    let positional = ReadOptions::new().mmap(false).open(sandbox.path("a.stz")).unwrap();
    assert!(matches!(positional.read("noise").unwrap(), Cow::Owned(bytes) if bytes == content));
}

#[test]
fn a_file_that_shrinks_under_positional_reads_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("a.stz", archive_of(&codec("store"), &[("a", &noise(1, 50_000))]));
    let archive = ReadOptions::new().mmap(false).open(sandbox.path("a.stz")).unwrap();
    archive.entries().unwrap();
    sandbox.write("a.stz", "");
    assert!(
        matches!(archive.read("a"), Err(Error::Io(error)) if error.kind() == io::ErrorKind::UnexpectedEof)
    );
}

#[test]
fn threads_share_one_archive() {
    let texts = [1, 2, 3, 4].map(|seed| (seed.to_string(), log(seed, 40_000)));
    let files: Vec<_> = texts.iter().map(|(name, text)| (&name[..], &text[..])).collect();
    let archive =
        &Archive::from_source(archive_of(&WriteOptions::new().block_size(9000), &files)).unwrap();
    std::thread::scope(|scope| {
        for (name, text) in files.iter().cycle().take(8) {
            scope.spawn(move || assert!(archive.read(name).unwrap() == *text));
        }
    });
}

/// Counts the bytes read, and fails like a disk wherever it is asked for the bad offset.
struct Disk {
    bytes: Vec<u8>,
    read: Arc<AtomicU64>,
    bad: u64,
}

impl Source for Disk {
    fn size(&self) -> io::Result<u64> {
        self.bytes.size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read.fetch_add(buffer.len() as u64, Ordering::Relaxed);
        if (offset..offset + buffer.len() as u64).contains(&self.bad) {
            return Err(rustix::io::Errno::IO.into());
        }
        self.bytes.read_into(offset, buffer)
    }
}

#[test]
fn a_read_near_the_end_of_a_member_fetches_one_block() {
    let (content, read) = (noise(1, 1 << 20), Arc::new(AtomicU64::new(0)));
    let bytes = archive_of(&codec("store").block_size(16 << 10), &[("big", &content)]);
    let archive =
        Archive::from_source(Disk { bytes, read: Arc::clone(&read), bad: u64::MAX }).unwrap();
    let (mut member, mut tail) = (archive.member("big").unwrap(), Vec::new());
    member.seek(SeekFrom::End(-100)).unwrap();
    member.read_to_end(&mut tail).unwrap();
    assert_eq!(tail, content[content.len() - 100..]);
    assert!(read.load(Ordering::Relaxed) < 20 << 10);
    assert!(member.seek(SeekFrom::Current(-(2 << 20))).is_err());
}

#[test]
fn a_sequence_that_goes_back_and_forth_fetches_each_block_once() {
    let names: Vec<_> = (0..40).map(|number| format!("{}-{}", number % 10, number / 10)).collect();
    let (content, read) = (noise(1, 1000), Arc::new(AtomicU64::new(0)));
    let bytes = archive_of(
        &codec("store").block_size(10_000),
        &names.iter().map(|name| (&name[..], &content[..])).collect::<Vec<_>>(),
    );
    let size = bytes.len() as u64;
    let archive =
        Archive::from_source(Disk { bytes, read: Arc::clone(&read), bad: u64::MAX }).unwrap();
    for mut member in archive.sequence(archive.entries().unwrap()).unwrap() {
        assert_eq!(member.fill_buf().unwrap(), content);
    }
    assert!(read.load(Ordering::Relaxed) < size + 1000);
}

#[test]
fn an_unreadable_sector_is_damage_and_costs_only_its_block() {
    let bytes = archive_of(
        &codec("store").block_size(20_000),
        &[("a", &noise(1, 19_000)), ("b", &noise(2, 19_000))],
    );
    let report = ReadOptions::new()
        .verify_source(Disk { bytes, read: Arc::default(), bad: 9000 }, Depth::Full, |_| ())
        .unwrap();
    let [damage] = &report.damage[..] else { panic!("{report:?}") };
    assert_eq!((damage.offset(), damage.members().collect()), (14, vec![&b"a"[..]]));
}

#[test]
fn the_writer_refuses_what_a_reader_would() {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    for path in ["", "..", "/", "a\0b", &"x".repeat(4097)] {
        assert!(matches!(writer.add_dir(path, metadata()), Err(Error::Invalid(_))), "{path}");
    }
    assert!(writer.add_symlink("link", metadata(), "").is_err());
    assert!(writer.add_dir("dir", metadata().with_user(1, "u".repeat(256))).is_err());
    assert!(writer.add_sparse_file("sparse", metadata(), &[5..9, 7..12], io::empty()).is_err());
    assert!(matches!(
        writer.add_hardlink("link", metadata(), "absent"),
        Err(Error::NoSuchMember(_))
    ));
    writer.add_dir("/var/../log/", metadata()).unwrap();
    let archive = Archive::from_source(writer.finish().unwrap()).unwrap();
    assert!(archive.entries().unwrap().iter().map(|entry| entry.path()).eq([b"log"]));
}

#[test]
fn the_reader_accepts_all_that_the_writer_does() {
    let mut writer = Writer::new(Vec::new(), &codec("zstd")).unwrap();
    let extremes = [i64::MAX, i64::MIN + 1].map(|seconds| {
        let distance = std::time::Duration::from_secs(seconds.unsigned_abs());
        if seconds > 0 {
            std::time::UNIX_EPOCH + distance
        } else {
            std::time::UNIX_EPOCH - distance
        }
    });
    // Long, nearly equal paths compress past the limit on expansion, and short ones fill sections.
    for number in 0..3000 {
        let metadata =
            Metadata::new(u32::MAX, extremes[number % 2]).with_user(u32::MAX, "u".repeat(255));
        writer
            .add_symlink(format!("{}{number:04}", "p".repeat(4092)), metadata, "t".repeat(4096))
            .unwrap();
    }
    (0..70_000).for_each(|number| writer.add_dir(number.to_string(), metadata()).unwrap());
    let archive = Archive::from_source(writer.finish().unwrap()).unwrap();
    let entries = archive.entries().unwrap();
    assert_eq!(entries.len(), 73_000);
    assert_eq!([70_000, 70_001].map(|i| entries[i].metadata().mtime()), extremes);
}

#[test]
fn a_failed_read_leaves_out_only_its_member() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("the tape broke"))
        }
    }
    let mut writer = Writer::new(Vec::new(), &codec("zstd").block_size(1000)).unwrap();
    assert!(matches!(
        writer.add_file("bad", metadata(), io::repeat(1).take(2500).chain(Failing)),
        Err(Error::File { .. })
    ));
    writer.add_file("good", metadata(), &b"fine"[..]).unwrap();
    let bytes = writer.finish().unwrap();
    assert!(
        ReadOptions::new()
            .verify_source(bytes.clone(), Depth::Full, |_| ())
            .unwrap()
            .damage
            .is_empty()
    );
    let archive = Archive::from_source(bytes).unwrap();
    assert_eq!(
        (archive.entries().unwrap().len(), &*archive.read("good").unwrap()),
        (1, &b"fine"[..])
    );
}

#[test]
fn a_slow_output_holds_the_input_back() {
    struct Lag(Arc<AtomicU64>);
    impl Read for Lag {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let ahead = self.0.fetch_add(buffer.len() as u64, Ordering::Relaxed);
            assert!(ahead < 10 << 16, "{ahead} bytes are waiting");
            Ok(buffer.len())
        }
    }
    impl io::Write for Lag {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.store(
                self.0.load(Ordering::Relaxed).saturating_sub(bytes.len() as u64),
                Ordering::Relaxed,
            );
            Ok(bytes.len())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let ahead = Arc::new(AtomicU64::new(0));
    let mut writer =
        Writer::new(Lag(Arc::clone(&ahead)), &codec("store").block_size(1 << 16).threads(4))
            .unwrap();
    assert_eq!(
        writer.add_file("endless", metadata(), Lag(ahead).take(50 << 20)).unwrap(),
        50 << 20
    );
}

#[test]
fn any_order_leaves_the_given_order_only_where_blocks_would_be_decoded_over_and_over() {
    // Only the index is read, so the blocks may claim more than they hold.
    for (block_len, keeps_order) in [(1 << 20, true), (256 << 20, false)] {
        let names: Vec<_> =
            (0..30).map(|number| format!("{}-{}", number % 10, number / 10)).collect();
        let claim = |(number, path): (u64, _)| Claim {
            path,
            start: number / 10 * block_len + number % 10,
            size: 1,
            ..Claim::default()
        };
        let claims: Vec<_> = (0..).zip(names.iter().map(String::as_str)).map(claim).collect();
        let forge = (0..3).fold(Forge::new(), |forge, _| forge.block(0, block_len, 0, b""));
        let archive = Archive::from_source(forge.entries(&claims).finish()).unwrap();
        let mut members = archive.sequence_any_order(archive.entries().unwrap()).unwrap();
        let second = members.nth(1).unwrap().entry();
        assert_eq!(second.path(), if keeps_order { b"0-1" } else { b"1-0" });
    }
}

#[test]
fn the_members_of_a_sequence_can_be_read_in_any_order_and_on_other_threads() {
    let texts = [1, 2, 3].map(|seed| log(seed, 9000));
    let files: Vec<_> = ["a", "b", "c"].into_iter().zip(texts.iter().map(Vec::as_slice)).collect();
    let archive =
        Archive::from_source(archive_of(&codec("zstd").block_size(2000), &files)).unwrap();
    let members: Vec<_> = archive.sequence(archive.entries().unwrap()).unwrap().collect();
    for (member, text) in members.into_iter().zip(&texts).rev() {
        let read = std::thread::scope(|scope| scope.spawn(|| io::read_to_string(member)).join());
        assert_eq!(read.unwrap().unwrap().as_bytes(), text);
    }
}

#[test]
fn a_source_that_fails_is_not_taken_for_damage() {
    let sandbox = Sandbox::new();
    sandbox.write("a.stz", archive_of(&codec("store"), &[("a", &noise(1, 50_000))]));
    let archive = ReadOptions::new().mmap(false).open(sandbox.path("a.stz")).unwrap();
    let mut members = archive.sequence(archive.entries().unwrap()).unwrap();
    sandbox.write("a.stz", "");
    let error = members.next().unwrap().fill_buf().unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::UnexpectedEof);
}

/// Programs come to rely on these, and a new private field could take them away unnoticed.
const _: fn() = || {
    fn shared<T: Send + Sync>() {}
    fn sent<T: Send>() {}
    shared::<(Archive, stz::Member, stz::Sequence, stz::Entry, Error, stz::Report, stz::Info)>();
    shared::<(ReadOptions, WriteOptions, stz::Packer, stz::Unpacker, stz::Dictionary, stz::NewFile)>(
    );
    sent::<(Writer<Vec<u8>>, stz::Merger<Vec<u8>>)>();
};

#[test]
fn one_buffer_can_be_the_source_of_many_archives() {
    let bytes: Arc<[u8]> = archive_of(&codec("store"), &[("a", b"shared")]).into();
    let boxed: Box<dyn Source> = Box::new(Arc::clone(&bytes));
    for archive in [Archive::from_source(bytes), Archive::from_source(boxed)] {
        assert!(matches!(archive.unwrap().read("a").unwrap(), Cow::Borrowed(b"shared")));
    }
}

#[test]
fn an_error_on_a_file_keeps_its_kind_as_an_io_error() {
    let error = io::Error::from(Archive::open(Sandbox::new().path("absent")).unwrap_err());
    assert_eq!(error.kind(), io::ErrorKind::NotFound);
    assert!(matches!(Error::from(error), Error::File { .. }));
}
