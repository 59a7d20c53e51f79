//! The classic codecs, IDs 16 to 29. A file for each page of spec/codecs/.

mod adaptive;
mod bits;
mod block_sorting;
pub mod huffman;
mod packing;
mod star;

use crate::dictionary::Dictionary;

pub fn decode(codec: u8, stream: &[u8], dictionary: &Dictionary, limit: usize) -> Vec<u8> {
    match codec {
        16 => star::decode_a(stream, dictionary),
        17 => star::decode_b(stream, dictionary),
        18 => huffman::decode_bytes(stream, dictionary, limit),
        19 => huffman::decode_words(stream, dictionary, limit),
        20 => adaptive::arithmetic(stream, limit),
        21 => adaptive::lzw(stream, limit),
        22 => packing::pack5(stream),
        23 => packing::pack6(stream),
        24 => packing::baudot(stream),
        25 => packing::numeric(stream),
        26 => packing::front(stream),
        27 => block_sorting::bwt(stream),
        28 => block_sorting::mtf(stream),
        29 => block_sorting::rle(stream, limit),
        _ => panic!("codec {codec} is too new"),
    }
}
