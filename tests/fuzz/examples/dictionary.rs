//! Fuzzes dictionary files, with their checksum made right.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let file = [input, &crc32fast::hash(input).to_le_bytes()].concat();
    let Ok(dictionary) = stz::Dictionary::from_bytes(&file) else { return };
    let text = &stz_fuzz::SAMPLES[0][..200];
    for name in ["star-a", "star-b", "huffman", "huffman-word"] {
        let chain: stz::Chain = name.parse().unwrap();
        let stream = chain.encode(text, Some(&dictionary)).unwrap();
        assert!(chain.decode(&stream, Some(&dictionary)).unwrap() == text);
    }
});
