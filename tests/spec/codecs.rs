//! spec/codecs/README.md: the codec IDs, and the three codecs that it describes itself.

use std::io::Read;

use crate::dictionary::Dictionary;
use crate::{classic, columns, mixed, predict, records, repeats};

pub const STORE: u8 = 0;
pub const DEFLATE: u8 = 1;
pub const ZSTD: u8 = 2;
pub const FIRST_COLUMNS: u8 = 3;
pub const FIRST_PREDICT: u8 = 4;
pub const PREDICT: u8 = 5;
pub const REPEATS: u8 = 6;
pub const RECORDS: u8 = 7;
pub const MIXED: u8 = 8;
pub const MIXED_BEST: u8 = 9;
pub const COLUMNS: u8 = 40;

/// Decodes a stream that must give exactly `len` bytes.
pub fn decode_with(codec: u8, stream: &[u8], dictionary: &Dictionary, len: usize) -> Vec<u8> {
    let output = decode_up_to(codec, stream, dictionary, len);
    assert_eq!(output.len(), len, "the length that codec {codec} gives");
    output
}

/// The same, with a dictionary that holds only a primer.
pub fn decode(codec: u8, stream: &[u8], primer: &[u8], len: usize) -> Vec<u8> {
    decode_with(codec, stream, &Dictionary::of_primer(primer), len)
}

pub fn decode_up_to(codec: u8, stream: &[u8], dictionary: &Dictionary, limit: usize) -> Vec<u8> {
    let output = match codec {
        STORE => stream.to_vec(),
        DEFLATE => deflate(stream),
        ZSTD => zstd(stream, &dictionary.primer, limit),
        FIRST_COLUMNS | COLUMNS => {
            columns::decode(stream, &dictionary.primer, limit, codec == COLUMNS)
        }
        FIRST_PREDICT | PREDICT => {
            predict::decode(stream, &dictionary.primer, limit, codec == PREDICT)
        }
        REPEATS => repeats::decode(stream, limit),
        RECORDS => records::decode(stream, limit),
        MIXED | MIXED_BEST => mixed::decode(stream, &dictionary.primer, codec == MIXED_BEST),
        _ => classic::decode(codec, stream, dictionary, limit),
    };
    assert!(output.len() <= limit);
    output
}

fn deflate(stream: &[u8]) -> Vec<u8> {
    let mut decoder = flate2::bufread::DeflateDecoder::new(stream);
    let mut output = Vec::new();
    decoder.read_to_end(&mut output).unwrap();
    assert!(decoder.into_inner().is_empty(), "no byte follows the last block");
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
