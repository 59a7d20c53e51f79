//! Changes a signed archive as somebody would who knows the format and lacks the key.

use stz::{Archive, Seal, Signers};

use crate::forge::{self, DIRECTORY, Forge, SIGNATURE};
use crate::support::Sandbox;

struct Signed {
    sandbox: Sandbox,
    bytes: Vec<u8>,
    signers: Signers,
    seal: Seal,
}

impl Signed {
    /// Three segments, each with a block, entries, an index and a signature.
    fn new(options: &str) -> Self {
        let sandbox = Sandbox::with_keys();
        for (number, command) in ["pack", "add", "add"].into_iter().enumerate() {
            sandbox.write(format!("{number}.log"), format!("2026-03-0{} paid 100\n", number + 1));
            let options = format!("{options} --codec store --index --sign keys/ssh");
            sandbox.stz(&format!("{command} {options} a.stz {number}.log")).ok();
        }
        let bytes = sandbox.read("a.stz");
        let signed = Self {
            signers: Signers::open(sandbox.path("keys/allowed_signers")).unwrap(),
            seal: Archive::from_source(bytes.clone()).unwrap().info().unwrap().seal.unwrap(),
            bytes,
            sandbox,
        };
        assert!(signed.trusts(&signed.bytes));
        signed
    }

    fn trusts(&self, bytes: &[u8]) -> bool {
        let check = |it: Archive| it.check_signatures(Some(&self.signers), Some(self.seal), |_| ());
        Archive::from_source(bytes.to_vec()).and_then(check).is_ok()
    }

    /// The sections of each segment, without its directory.
    fn segments(&self) -> Vec<Vec<&[u8]>> {
        let sections = forge::sections(&self.bytes);
        let segments = sections.split_inclusive(|(kind, _)| *kind == DIRECTORY);
        let listed = segments.map(|segment| &segment[..segment.len() - 1]);
        listed.map(|all| all.iter().map(|(_, at)| &self.bytes[at.clone()]).collect()).collect()
    }
}

/// An archive of these sections, with directories, trailers and checksums to fit.
fn build(segments: &[Vec<&[u8]>]) -> Vec<u8> {
    let close =
        |forge: Forge, all: &[&[u8]]| all.iter().fold(forge, |it, one| it.copied(one)).finish();
    let first = close(Forge::new(), &segments[0]);
    segments[1..].iter().fold(first, |bytes, sections| close(Forge::after(&bytes), sections))
}

/// All that the archive tells of itself.
fn shown(bytes: &[u8]) -> String {
    let archive = Archive::from_source(bytes.to_vec()).unwrap();
    let entries = archive.entries().unwrap();
    let contents: Vec<_> =
        entries.iter().map(|entry| archive.read(entry.path()).unwrap()).collect();
    format!("{:?} {entries:?} {contents:?} {:?}", archive.info().unwrap(), archive.damage())
}

/// Each list that lacks an item, has two swapped, or has one again at any place.
fn rearrangements<T: Clone>(items: &[T]) -> Vec<Vec<T>> {
    let changed = |change: &dyn Fn(&mut Vec<T>)| {
        let mut copy = items.to_vec();
        change(&mut copy);
        copy
    };
    let mut all = Vec::new();
    for (from, item) in items.iter().enumerate() {
        all.push(changed(&|list| drop(list.remove(from))));
        all.extend((0..from).map(|to| changed(&|list| list.swap(from, to))));
        all.extend((0..=items.len()).map(|to| changed(&|list| list.insert(to, item.clone()))));
    }
    all
}

#[test]
fn a_changed_byte_is_refused_or_changes_nothing() {
    for options in ["", "--recovery 5%"] {
        let signed = Signed::new(options);
        let (before, sections) = (shown(&signed.bytes), forge::sections(&signed.bytes));
        for offset in 0..signed.bytes.len() {
            let mut bytes = signed.bytes.clone();
            bytes[offset] ^= 1 << (offset % 7);
            forge::reseal_all(&mut bytes, &signed.bytes);
            if bytes != signed.bytes && signed.trusts(&bytes) {
                let (kind, _) = sections.iter().find(|(_, at)| at.contains(&offset)).unwrap();
                assert!([forge::PARITY, SIGNATURE].contains(kind), "offset {offset}");
                assert_eq!(shown(&bytes), before, "offset {offset}");
            }
        }
    }
}

#[test]
fn dropped_swapped_and_replayed_parts_are_refused() {
    let signed = Signed::new("");
    let segments = signed.segments();
    assert_eq!(segments.iter().map(Vec::len).collect::<Vec<_>>(), [4, 4, 4]);
    assert_eq!(build(&segments), signed.bytes);

    let mut forgeries = rearrangements(&segments);
    for sections in rearrangements(&segments.concat()) {
        let (first, rest) = sections.split_at(4);
        forgeries.push(vec![first.into(), rest[..4].into(), rest[4..].into()]);
        let signed_runs = sections.split_inclusive(|section| section[2] == SIGNATURE);
        forgeries.push(signed_runs.map(Vec::from).collect());
    }
    for (number, forgery) in forgeries.iter().enumerate() {
        assert!(!signed.trusts(&build(forgery)), "forgery {number}");
    }
}

#[test]
fn every_append_and_every_cut_is_refused() {
    let signed = Signed::new("");
    let after = || Forge::after(&signed.bytes);
    assert!(!signed.trusts(&after().finish()));
    assert!(!signed.trusts(&after().section(200, b"skippable").finish()));
    assert!(!signed.trusts(&[&signed.bytes[..], b"\0"].concat()));
    assert!((0..signed.bytes.len()).all(|len| !signed.trusts(&signed.bytes[..len])));
    for sign in ["", "--sign keys/stranger"] {
        signed.sandbox.write("a.stz", &signed.bytes);
        signed.sandbox.stz(&format!("add -q {sign} a.stz logs")).ok();
        assert!(!signed.trusts(&signed.sandbox.read("a.stz")));
    }
}

#[test]
fn a_forgery_that_passes_every_checksum_is_never_signed_in_passing() {
    let signed = Signed::new("");
    let (sandbox, other) = (&signed.sandbox, Sandbox::new());
    other.write("0.log", "2026-03-01 paid 900\n");
    other.stz("pack --codec store --index a.stz 0.log").ok();
    let (other, mut segments) = (other.read("a.stz"), signed.segments());
    for (section, (_, at)) in segments[0].iter_mut().zip(forge::sections(&other)).take(3) {
        *section = &other[at];
    }
    sandbox.write("a.stz", build(&segments));
    sandbox.stz("verify a.stz").ok();
    assert_eq!(sandbox.stz("cat a.stz 0.log").ok().text(), "2026-03-01 paid 900\n");

    let verify = "verify --signers keys/allowed_signers a.stz";
    sandbox.stz(verify).says(2, &["has been changed"]);
    sandbox.stz("sign a.stz keys/ssh").says(2, &["has been changed", "--force"]);
    sandbox.stz("merge --sign keys/ssh b.stz a.stz").says(2, &["would hide"]);
    sandbox.stz("remove --sign keys/ssh a.stz 1.log").says(2, &["would hide"]);
    assert!(!sandbox.exists("b.stz"));
    // This signs its own segment only.
    sandbox.stz("add --sign keys/ssh a.stz logs").ok();
    sandbox.stz(verify).says(2, &["has been changed"]);

    sandbox.stz("sign --force a.stz keys/ssh").says(0, &["all the same"]);
    sandbox.stz(verify).ok();
    sandbox.stz(&format!("{verify} --seal {}", signed.seal)).says(2, &["has been changed"]);
}
