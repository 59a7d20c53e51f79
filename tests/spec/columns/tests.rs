//! What the format allows and no encoder writes yet.

use crate::workspace::Workspace;

/// Four sheets with random forms, plans and table sizes, as `improvise` in the library's tests
/// makes them. The stream is frozen: never make it again.
const FREEDOMS: &[u8] = include_bytes!("freedoms.bin");

#[test]
fn the_command_and_the_reader_agree_on_sheets_of_random_forms_and_plans() {
    let output = super::decode(FREEDOMS, &[], 1 << 20, false);
    assert_eq!((output.len(), crc32fast::hash(&output)), (53_336, 0x3C6A_3ACC));
    assert!(Workspace::new().try_filter("codec decode columns", FREEDOMS) == Ok(output));
}

/// Sixteen such sheets in `columns2`, with sums and ratios. It is frozen too.
const SECOND_FREEDOMS: &[u8] = include_bytes!("freedoms2.bin");

#[test]
fn they_agree_on_sheets_of_random_sums_and_ratios() {
    let output = super::decode(SECOND_FREEDOMS, &[], 1 << 20, true);
    assert_eq!((output.len(), crc32fast::hash(&output)), (320_324, 0x4A29_7E92));
    assert!(Workspace::new().try_filter("codec decode columns2", SECOND_FREEDOMS) == Ok(output));
}
