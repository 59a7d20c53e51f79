//! spec/codecs/README.md: the codec IDs that the three levels choose from.

use std::io::Read;

use crate::{columns, predict};

pub const STORE: u8 = 0;
pub const ZSTD: u8 = 2;
pub const COLUMNS: u8 = 3;
pub const PREDICT: u8 = 4;

/// Decodes a stream that must give exactly `len` bytes.
pub fn decode(codec: u8, stream: &[u8], primer: &[u8], len: usize) -> Vec<u8> {
    let output = match codec {
        STORE => stream.to_vec(),
        ZSTD => zstd(stream, primer, len),
        COLUMNS => columns::decode(stream, primer, len),
        PREDICT => predict::decode(stream, primer, len),
        _ => panic!("no level chooses codec {codec}"),
    };
    assert_eq!(output.len(), len, "the length that codec {codec} gives");
    output
}

pub fn zstd(stream: &[u8], primer: &[u8], limit: usize) -> Vec<u8> {
    use zstd::zstd_safe::{
        find_frame_compressed_size, get_dict_id_from_frame, get_frame_content_size,
    };
    assert_eq!(find_frame_compressed_size(stream), Ok(stream.len()), "exactly one frame");
    assert_eq!(get_dict_id_from_frame(stream), None);
    let size = get_frame_content_size(stream).ok().flatten().expect("a stated content size");
    assert!(size <= limit as u64);

    // A prefix is always raw content, while a dictionary is parsed if it starts with zstd's magic.
    let mut decoder = zstd::Decoder::with_ref_prefix(stream, primer).unwrap();
    let mut output = Vec::new();
    decoder.read_to_end(&mut output).unwrap();
    output
}
