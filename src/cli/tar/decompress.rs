//! Undoes the compression around a tar, which its first bytes tell.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

pub fn decompressed(mut input: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let mut magic = Vec::new();
    input.by_ref().take(10).read_to_end(&mut magic)?;
    let whole = BufReader::with_capacity(256 << 10, io::Cursor::new(magic.clone()).chain(input));
    let plain: Box<dyn Read> = match &magic[..] {
        [0x1F, 0x8B, ..] => Box::new(Gunzip(Some(GzDecoder::new(whole)))),
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Box::new(lzma_rust2::XzReader::new(whole, true)),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(whole)?;
            decoder.window_log_max(31)?;
            Box::new(decoder)
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', b'S', b'Y'] => {
            return Err(io::Error::other("it is a bzip2 file; pipe it through `bzip2 -dc`"));
        }
        _ => return Ok(Box::new(whole)),
    };
    Ok(Box::new(BufReader::with_capacity(64 << 10, NamingCuts(plain))))
}

/// Gzip streams one after another. As for gzip itself, zeros may follow: tapes pad with them.
struct Gunzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut decoder) = self.0.take() {
            let len = decoder.read(buffer);
            if !matches!(len, Ok(0)) || buffer.is_empty() {
                self.0 = Some(decoder);
                return len;
            }
            let mut rest = decoder.into_inner();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            if !rest.fill_buf()?.is_empty() {
                self.0 = Some(GzDecoder::new(rest));
            }
        }
        Ok(0)
    }
}

/// Each decompressor has its own words for a stream that ends too early, and not all say so.
struct NamingCuts(Box<dyn Read>);

impl Read for NamingCuts {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => super::cut_short(),
            _ => error,
        })
    }
}
