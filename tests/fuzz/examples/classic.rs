//! Fuzzes the classic codecs. The first byte is the codec's ID.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [id @ 16..40, rest @ ..] = input
        && let Some(codec) = stz::Codec::all().find(|codec| codec.id() == *id)
    {
        stz_fuzz::exercise(codec, rest);
    }
});
