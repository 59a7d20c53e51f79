//! Fuzzes what signatures and encryption parse. The first byte says what the rest is.
#![no_main]

use std::sync::LazyLock;
use std::{env, fs, process};

use stz::{Archive, Depth, KeyFile, ReadOptions, Recipients, Signers};
use stz_fuzz::forge::{Forge, SIGNATURE};
use stz_fuzz::{ENCRYPTED, KEYS, SIGNED};

static SIGNERS: LazyLock<Signers> =
    LazyLock::new(|| Signers::open(format!("{KEYS}/allowed_signers")).unwrap());
static OPTIONS: LazyLock<ReadOptions> = LazyLock::new(|| {
    let keys = ["age.txt", "ssh"].map(|name| KeyFile::new(format!("{KEYS}/{name}")));
    keys.into_iter().fold(ReadOptions::new().threads(1), ReadOptions::identity)
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((what, rest)) = input.split_first() else { return };
    match what % 5 {
        0 => {
            let bytes = Forge::after(SIGNED).section(SIGNATURE, rest).finish();
            let archive = Archive::from_source(bytes).unwrap();
            drop(archive.info());
            assert!(archive.check_signatures(Some(&SIGNERS), None, |_| ()).is_err());
        }
        1 => {
            let report = OPTIONS.verify_source(rest.to_vec(), Depth::Quick, |_| ());
            let is_whole = report.is_ok_and(|report| report.damage.is_empty());
            assert!(!is_whole || !rest.starts_with(b"age") || rest == ENCRYPTED);
        }
        2 => drop(String::from_utf8_lossy(rest).parse::<Signers>()),
        3 => drop(String::from_utf8_lossy(rest).parse::<Recipients>()),
        _ => {
            let path = env::temp_dir().join(format!("stz-fuzz-key-{}", process::id()));
            fs::write(&path, rest).unwrap();
            drop(ReadOptions::new().identity(KeyFile::new(&path)).open_source(ENCRYPTED));
            fs::remove_file(path).unwrap();
        }
    }
});
