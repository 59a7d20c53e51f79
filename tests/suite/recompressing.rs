//! Gzip files are stored as their text, and come back bit for bit.

use std::io::{Read, Seek, SeekFrom};

use crate::forge;
use crate::support::{Sandbox, gzip, has, log, noise};

/// With `in/a.log.gz`, whose text it returns.
fn with_gzip(len: usize) -> Option<(Sandbox, Vec<u8>)> {
    let (sandbox, text) = (Sandbox::new(), log(1, len));
    sandbox.write("in/a.log", &text);
    has("gzip", "gzip").then(|| (sandbox.sh("gzip in/a.log").ok(), (sandbox, text)).1)
}

fn is_composite(sandbox: &Sandbox, archive: &str) -> bool {
    !forge::sections_of(forge::COMPOSITE_ENTRIES, &sandbox.read(archive)).is_empty()
}

#[test]
fn a_gzip_file_takes_little_more_than_its_text_whatever_it_is_called() {
    let Some((sandbox, text)) = with_gzip(300_000) else { return };
    sandbox.write("text/a.log", &text);
    sandbox.sh("stz pack text.stz text; mv in/a.log.gz in/a.log.1").ok();
    sandbox.round_trip("in", "");
    assert!(sandbox.size("a.stz") < sandbox.size("text.stz") + 200);
    let listed = sandbox.stz("list --json a.stz in/a.log.1").json().remove(0);
    assert_eq!(
        (&listed["size"], &listed["crc32"]),
        (
            &sandbox.size("in/a.log.1").into(),
            &format!("{:08x}", crc32fast::hash(&sandbox.read("in/a.log.1"))).into()
        )
    );
    sandbox.sh("stz export a.stz - | stz import b.stz - && stz verify --against . b.stz").ok();
    assert!(is_composite(&sandbox, "b.stz"));
    for options in ["--no-recompress", "--fast", "--codec zstd"] {
        sandbox.round_trip("in", options);
        assert!(!is_composite(&sandbox, "a.stz"), "{options}");
    }
}

#[test]
fn what_cannot_be_rebuilt_or_would_not_shrink_is_stored_as_it_is_with_no_fuss() {
    let (sandbox, whole) = (Sandbox::new(), |seed| gzip(&log(seed, 50_000)));
    let mut flipped = whole(1);
    flipped[3000] ^= 1;
    let files = [
        flipped,
        whole(2)[..3000].into(),
        [whole(3), vec![0; 9]].concat(),
        gzip(&whole(4)),
        gzip(&noise(1, 9000)),
        gzip(b""),
        gzip(&vec![0; 30 << 20]),
    ];
    for (number, file) in files.iter().enumerate() {
        sandbox.write(format!("in/{number}.gz"), file);
    }
    sandbox.round_trip("in", "");
    assert!(!is_composite(&sandbox, "a.stz"));
}

#[test]
fn many_files_and_small_blocks_keep_texts_and_recipes_apart() {
    let sandbox = Sandbox::new();
    for number in 0..30 {
        let text = log(number / 2, 1000 + 700 * (number as usize / 2));
        sandbox.write(format!("in/{number}.gz"), [gzip(&text), gzip(b"a second part\n")].concat());
        sandbox.write(format!("in/{number}.log.gz"), log(100 + number, 3000));
    }
    sandbox.sh("ln in/1.gz in/link.gz").ok();
    sandbox.round_trip("in", "--block-size 4k --threads 1");
    sandbox.stz("pack --block-size 4k --threads 3 b.stz in").ok();
    assert!(is_composite(&sandbox, "a.stz") && sandbox.read("a.stz") == sandbox.read("b.stz"));
    sandbox.sh("stz merge -q c.stz b.stz a.stz && stz remove -q c.stz 'in/2*' && stz verify -q --against . c.stz").ok();
    sandbox.stz("pack --remove-sources d.stz in").ok();
}

#[test]
fn it_can_be_read_from_anywhere() {
    let Some((sandbox, _)) = with_gzip(3 << 20) else { return };
    sandbox.stz("pack a.stz in").ok();
    let (file, archive) =
        (sandbox.read("in/a.log.gz"), stz::Archive::open(sandbox.path("a.stz")).unwrap());
    let mut member = archive.member("in/a.log.gz").unwrap();
    for start in [file.len() - 9, 5, 262_140] {
        let mut piece = [0; 9];
        member.seek(SeekFrom::Start(start as u64)).unwrap();
        member.read_exact(&mut piece).unwrap();
        assert_eq!(piece, file[start..][..9]);
    }
    assert!(sandbox.stz("cat --range 100..200 a.stz").ok().stdout == file[100..200]);
}

#[test]
fn its_text_needs_no_recipe() {
    let Some((sandbox, text)) = with_gzip(50_000) else { return };
    sandbox.stz("pack a.stz in").ok();
    assert_eq!(sandbox.stz("grep -c ERROR --raw a.stz").ends(1, &[]).lines(), ["in/a.log.gz:0"]);
    let recipe = forge::sections_of(forge::BLOCK, &sandbox.read("a.stz")).remove(1);
    for is_resealed in [false, true] {
        sandbox.stz("pack --force a.stz in").ok();
        let mut archive = sandbox.read("a.stz");
        archive[recipe.end - 3] ^= 1;
        if is_resealed {
            forge::reseal(&mut archive, recipe.clone());
        }
        sandbox.write("a.stz", archive);
        assert!(
            sandbox.stz("cat -z a.stz").ok().stdout == text
                && sandbox.stz("grep -h ^ a.stz").ok().stdout == text
        );
        assert!(sandbox.stz("cat -z --range 10..20 a.stz").ok().stdout == text[10..20]);
        sandbox.stz("verify a.stz").ends(2, &["it costs in/a.log.gz"]);
        sandbox.sh("rm -rf out; stz unpack --salvage a.stz -C out").ends(2, &["all the text"]);
        assert!(
            sandbox.names("out/in") == ["a.log.gz.text"]
                && sandbox.read("out/in/a.log.gz.text") == text
        );
    }
}

#[test]
fn parity_mends_a_recipe_and_a_text() {
    let Some((sandbox, _)) = with_gzip(50_000) else { return };
    sandbox.stz("pack --recovery 20 a.stz in").ok();
    for block in forge::sections_of(forge::BLOCK, &sandbox.read("a.stz")) {
        sandbox.damage("a.stz", block.end - 3);
        sandbox.sh("stz repair a.stz && stz verify --against . a.stz").says(0, &["mended"]);
    }
}

#[test]
fn grep_reports_a_compressed_member_that_is_cut_and_searches_on() {
    let (sandbox, whole) = (Sandbox::new(), gzip(&log(1, 500_000)));
    sandbox.write("in/a.gz", &whole[..whole.len() - 100]);
    sandbox.write("in/b.gz", &whole[..12]);
    sandbox.write("in/c", "ERROR\n");
    let ran = sandbox
        .sh("stz pack a.stz in; stz grep -c ERROR a.stz")
        .ends(2, &["in/a.gz: the gzip stream is cut short", "in/b.gz"]);
    assert_eq!(ran.lines()[1..], ["in/b.gz:0", "in/c:1"]);
    assert_ne!(ran.lines()[0], "in/a.gz:0");
}

#[test]
fn a_recipe_that_gives_other_bytes_than_its_entry_says_is_damage() {
    let (sandbox, text) = (Sandbox::new(), log(1, 9000));
    let file = gzip(&text);
    sandbox.write("a.gz", &file);
    sandbox.stz("pack a.stz a.gz").ok();
    let (archive, (size, crc)) =
        (sandbox.read("a.stz"), (file.len() as u64, crc32fast::hash(&file)));
    let recipe = forge::stored_data(&archive[forge::sections_of(forge::BLOCK, &archive).remove(1)]);
    let read = |recipe: &[u8], size, crc| {
        let archive =
            stz::Archive::from_source(forge::Forge::new().gzip(&text, recipe, size, crc).finish())?;
        archive.read("a.gz").map(Vec::from)
    };
    assert!(read(recipe, size, crc).unwrap() == file);
    for (recipe, size, crc) in [
        (recipe, size - 1, crc),
        (recipe, size + 1, crc),
        (recipe, size, !crc),
        (&recipe[..4], size, crc),
    ] {
        assert!(matches!(read(recipe, size, crc), Err(stz::Error::Damaged(_))));
    }
}
