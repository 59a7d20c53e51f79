//! Fuzzes the rebuilding of gzip files. The input is the length of a recipe in two bytes, the recipe,
//! and the text.
#![no_main]

use std::io::Read;

use stz::Archive;
use stz_fuzz::forge::Forge;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((len, rest)) = input.split_first_chunk() else { return };
    let Some((recipe, text)) = rest.split_at_checked(u16::from_le_bytes(*len).into()) else {
        return;
    };
    // The size is too large on purpose, so that the rebuilding runs to the recipe's own end.
    let Ok(archive) = Archive::from_source(Forge::new().gzip(text, recipe, 1 << 20, 0).finish())
    else {
        return;
    };
    if let Ok(mut member) = archive.member("a.gz") {
        assert!(member.read_to_end(&mut Vec::new()).is_err());
    }
});
