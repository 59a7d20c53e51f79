//! The search index. The reader checks every record of every archive against its block.

use fastrand::Rng;

use super::{count, with_texts};
use crate::container::{Archive, INDEX};

fn passing(archive: &Archive, literal: &str) -> usize {
    archive.records.values().filter(|record| record.may_have(literal.as_bytes())).count()
}

#[test]
fn filters_pass_what_a_block_has_in_any_spelling_and_little_else() {
    let space = with_texts(1, 1);
    let line = "the \u{212A}ernel of 198.51.100.27 lo\u{17F}es 0123abcd-4567\n";
    let units = || "\u{FEFF}".encode_utf16().chain(line.encode_utf16());
    let spellings = [
        line.as_bytes().to_vec(),
        units().flat_map(u16::to_le_bytes).collect(),
        units().flat_map(u16::to_be_bytes).collect(),
    ];
    for spelling in spellings {
        space.write("tree/odd", spelling);
        let archive = space.pack("--fast --index --block-size 16k");
        assert_eq!((count(&archive, INDEX), archive.records.len()), (1, archive.blocks.len()));
        assert!(passing(&archive, "Kernel of 198.51.100.27 loses 0123ABCD-4567") > 0);

        let mut rng = Rng::with_seed(1);
        let absent = (0..100).map(|_| passing(&archive, &format!("{:032x}", rng.u128(..))));
        assert!(absent.sum::<usize>() <= archive.blocks.len());
    }
}

#[test]
fn records_follow_their_blocks_through_index_merge_and_remove() {
    let space = with_texts(2, 1);
    space.write("tree/gone", "a line that goes\n");
    space.stz("pack --fast --block-size 16k one.stz tree");
    space.stz("index one.stz");
    space.stz("merge a.stz one.stz one.stz");
    let merged = space.check(&[]);
    assert_eq!((count(&merged, INDEX), merged.records.len()), (2, merged.blocks.len()));

    space.stz("remove a.stz tree/gone");
    let pruned = Archive::read(&space.read("a.stz"), &[]);
    assert_eq!((count(&pruned, INDEX), pruned.records.len()), (1, pruned.blocks.len()));
}
