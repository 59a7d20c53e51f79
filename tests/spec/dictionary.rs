//! spec/dictionary.md, as far as the primer.

use crate::codecs;
use crate::input::Input;

/// The primer of a dictionary file, which is empty if it has none.
pub fn primer(file: &[u8]) -> Vec<u8> {
    assert!(file.len() <= 64 << 20);
    let (body, check) = file.split_at(file.len() - 4);
    let mut input = Input(body);
    assert_eq!(input.take(5), b"\xC3STZD");
    assert_eq!(Input(check).u32(), crc32fast::hash(body));
    assert_eq!(input.u8(), 1, "the version");

    let mut primer = Vec::new();
    let mut previous = 0;
    while !input.is_empty() {
        let (kind, content) = (input.u8(), input.string());
        assert!(kind > previous, "parts are in rising order");
        assert!(!(5..=127).contains(&kind), "part {kind} is too new");
        if kind == 4 && !content.is_empty() {
            primer = codecs::zstd(content, &[], 16 << 20);
        }
        previous = kind;
    }
    primer
}
