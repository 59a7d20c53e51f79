//! What the format allows and no encoder writes yet.

use crate::workspace::Workspace;

/// Four sheets with random forms, plans and table sizes, as `improvise` in the library's tests
/// makes them. The stream is frozen: never make it again.
const FREEDOMS: &[u8] = include_bytes!("freedoms.bin");

#[test]
fn the_command_and_the_reader_agree_on_sheets_of_random_forms_and_plans() {
    let output = super::decode(FREEDOMS, &[], 1 << 20);
    assert_eq!((output.len(), crc32fast::hash(&output)), (53_336, 0x3C6A_3ACC));
    assert!(Workspace::new().try_filter("codec decode columns", FREEDOMS) == Ok(output));
}
