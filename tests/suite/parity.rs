//! `--recovery` and `stz repair`.

use std::os::unix::fs::MetadataExt;

use stz::{ReadOptions, Remedy};

use crate::forge::{self, PARITY};
use crate::support::{Sandbox, archive_of, codec, noise};

fn protected(len: usize) -> Vec<u8> {
    archive_of(&codec("store").block_size(100_000).recovery(5), &[("noise", &noise(1, len))])
}

#[track_caller]
fn assert_mended(sandbox: &Sandbox, damaged: &[u8], whole: &[u8]) {
    sandbox.write("a.stz", damaged);
    assert_eq!(stz::repair(sandbox.path("a.stz"), |_| ()).unwrap().remedy, Some(Remedy::Repair));
    assert!(sandbox.read("a.stz") == whole);
}

fn spoil(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = !*byte);
}

#[test]
fn five_percent_costs_under_seven_and_mends_a_burst_of_half_as_much_anywhere() {
    let sandbox = Sandbox::new();
    for len in [5000, 55_000, 72_000, 90_500, 92_000, 400_000] {
        let whole = protected(len);
        let plain = archive_of(&codec("store").block_size(100_000), &[("noise", &noise(1, len))]);
        assert!(len < 72_000 || whole.len() * 100 < plain.len() * 107, "{len}");
        let (burst, last) = (whole.len() / 40, whole.len() - whole.len() / 40);
        let around_parity = (plain.len() - burst..last).step_by(burst / 4);
        for start in (0..last).step_by(last / 7).chain(around_parity).chain([last]) {
            let mut damaged = whole.clone();
            spoil(&mut damaged[start..start + burst]);
            assert_mended(&sandbox, &damaged, &whole);
        }
    }
}

#[test]
fn scattered_sectors_and_bursts_are_mended_across_stripes() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    for (len, rounds) in [(500_000, 10), (18 << 20, 1)] {
        let whole = protected(len);
        for _ in 0..rounds {
            let mut damaged = whole.clone();
            for sector in random.choose_multiple(0..whole.len() / 4096, whole.len() / 4096 / 40) {
                damaged[sector * 4096..][..4096].fill(0);
            }
            assert_mended(&sandbox, &damaged, &whole);
        }
        let mut damaged = whole.clone();
        spoil(&mut damaged[len - whole.len() / 80..][..whole.len() / 40]);
        assert_mended(&sandbox, &damaged, &whole);
    }
}

#[test]
fn any_byte_of_a_small_archive_is_mended_and_so_is_a_lost_end() {
    let (sandbox, whole) = (Sandbox::new(), protected(40));
    for offset in 0..whole.len() {
        let mut damaged = whole.clone();
        spoil(&mut damaged[offset..=offset]);
        assert_mended(&sandbox, &damaged, &whole);
    }
    for len in (forge::sections_of(PARITY, &whole)[0].end..whole.len()).step_by(7) {
        assert_mended(&sandbox, &whole[..len], &whole);
    }
}

#[test]
fn the_commands_say_whether_repair_helps_and_keep_the_mode() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack --recovery 5% - logs | cat > a.stz; chmod 440 a.stz").ok();
    let whole = sandbox.read("a.stz");
    sandbox.stz("repair a.stz").ends(0, &["nothing to repair"]);
    sandbox.chmod("a.stz", 0o640);
    sandbox.damage("a.stz", 500);
    sandbox.stz("verify a.stz").ends(2, &["damaged block", "`stz repair` can restore"]);
    sandbox.stz("repair a.stz").ends(0, &["mended 1 bad place"]);
    assert_eq!((sandbox.read("a.stz"), sandbox.status("a.stz").mode() & 0o777), (whole, 0o640));
}

#[test]
fn what_cannot_be_mended_is_left_as_it_is() {
    let sandbox = Sandbox::new();
    for mut bytes in
        [protected(200_000), archive_of(&codec("store"), &[("noise", &noise(1, 200_000))])]
    {
        spoil(&mut bytes[50_000..80_000]);
        sandbox.write("a.stz", &bytes);
        sandbox.stz("verify a.stz").ends(2, &["cannot mend", "--salvage"]);
        sandbox.stz("repair a.stz").ends(2, &["cannot be mended", "nothing was changed"]);
        assert!(sandbox.read("a.stz") == bytes);
        assert_eq!(sandbox.names(""), ["a.stz"]);
    }
}

#[test]
fn parity_that_lies_is_not_believed() {
    let (sandbox, mut bytes) = (Sandbox::new(), protected(60_000));
    for section in forge::sections_of(PARITY, &bytes) {
        bytes[section.end - 8..section.end].copy_from_slice(&noise(section.end as u64, 8));
        forge::reseal(&mut bytes, section);
    }
    bytes[5000] ^= 1;
    sandbox.write("a.stz", &bytes);
    sandbox.stz("repair a.stz").ends(2, &["nothing was changed"]);
    assert!(sandbox.read("a.stz") == bytes);
}

#[test]
fn add_and_merge_keep_up_the_parity() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack --recovery 10 a.stz logs/a.log && stz add a.stz logs && stz merge m.stz a.stz").ok();
    for name in ["a.stz", "m.stz"] {
        let whole = sandbox.read(name);
        assert_eq!(
            ReadOptions::new().open(sandbox.path(name)).unwrap().recovery().unwrap(),
            Some(10)
        );
        let mut damaged = whole.clone();
        forge::sections_of(forge::BLOCK, &whole)
            .into_iter()
            .for_each(|block| damaged[block.start + 50] ^= 1);
        assert_mended(&Sandbox::new(), &damaged, &whole);
    }
}

#[test]
fn salvage_uses_the_parity_of_one_add_where_another_is_beyond_mending() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz add --recovery 5 a.stz logs/a.log; stz add a.stz logs/sub; stz add a.stz logs/b.log").ok();
    let mut bytes = sandbox.read("a.stz");
    let blocks = forge::sections_of(forge::BLOCK, &bytes);
    bytes[100] ^= 1;
    bytes[blocks[1].start..blocks[2].start - 19].fill(0);
    sandbox.write("a.stz", bytes);
    sandbox.stz("repair a.stz").ends(2, &[&format!("offset {}:", blocks[1].start)]);
    sandbox.stz("unpack --salvage a.stz -C out").ends(2, &["damaged"]);
    assert_eq!(sandbox.names("out/logs"), ["a.log", "b.log"]);
}

#[test]
fn a_missing_tmpdir_is_named() {
    Sandbox::with_logs()
        .sh("TMPDIR=absent \"$STZ\" pack --recovery 5 - logs")
        .ends(2, &["absent", "TMPDIR"]);
}
