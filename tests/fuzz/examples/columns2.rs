//! Fuzzes the `columns2` codec.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| stz_fuzz::exercise(stz_fuzz::named("columns2"), input));
