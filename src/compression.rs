//! The formats that other programs compress single files in: how to tell them, and their text.

use std::fmt;
use std::io::{self, BufRead, ErrorKind, Read};

/// A format in which another program compresses one file.
///
/// ```
/// use std::io::Read;
/// use stz::Compression;
///
/// let file = b"\x1F\x8B\x08\0\0\0\0\0\0\x03\x2B\x2D\xE0\x02\0\x41\xE3\x91\x62\x03\0\0\0";
/// let compression = Compression::of(file).unwrap();
/// assert_eq!(compression.to_string(), "gzip");
///
/// let mut text = String::new();
/// compression.decoder(&file[..])?.read_to_string(&mut text)?;
/// assert_eq!(text, "up\n");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// gzip, as in RFC 1952.
    Gzip,
    /// xz. Decoding it needs the `formats` feature.
    Xz,
    /// Zstandard, as in RFC 8878.
    Zstd,
    /// bzip2. Decoding it needs the `formats` feature.
    Bzip2,
}

impl Compression {
    /// How many of a file's first bytes [`of`](Self::of) needs.
    pub const START: usize = 10;

    /// The format of a file that starts with these bytes. Give it [`START`](Self::START) of them or
    /// more, or the whole file if that is shorter.
    pub fn of(start: &[u8]) -> Option<Self> {
        // What follows bzip2's own mark, which a text might well begin with.
        const BLOCK: &[u8] = b"\x31\x41\x59\x26\x53\x59";
        const NO_BLOCK: &[u8] = b"\x17\x72\x45\x38\x50\x90";
        match start {
            [0x1F, 0x8B, 8, 0..0x20, ..] => Some(Self::Gzip),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                (rest.starts_with(BLOCK) || rest.starts_with(NO_BLOCK)).then_some(Self::Bzip2)
            }
            _ => None,
        }
    }

    /// The endings that the names of its files have.
    pub(crate) fn suffixes(self) -> &'static [&'static str] {
        match self {
            Self::Gzip => &[".gz"],
            Self::Xz => &[".xz"],
            Self::Zstd => &[".zst", ".zstd"],
            Self::Bzip2 => &[".bz2"],
        }
    }

    pub(crate) fn all_suffixes() -> impl Iterator<Item = &'static &'static str> {
        [Self::Gzip, Self::Xz, Self::Zstd, Self::Bzip2].into_iter().flat_map(Self::suffixes)
    }

    /// The path for the text of the compressed file at `path`: without its suffix, if it has one.
    ///
    /// The suffix of any format goes, since logrotate calls its files `.gz` whatever compresses them.
    pub(crate) fn plain_name(path: &[u8]) -> &[u8] {
        let is_name = |stem: &&[u8]| {
            !matches!(stem.rsplit(|&byte| byte == b'/').next(), None | Some(b"" | b"." | b".."))
        };
        Self::all_suffixes()
            .find_map(|suffix| path.strip_suffix(suffix.as_bytes()).filter(is_name))
            .unwrap_or(path)
    }

    /// A reader of the text of `input`, which holds one or more streams in this format. Zeros may
    /// follow a stream, since tapes and some copying programs pad with them.
    ///
    /// The text is known to be right only once the reader has reached its end. It fails with
    /// [`ErrorKind::UnexpectedEof`] if the input is cut short, and with [`ErrorKind::InvalidData`] if
    /// it is damaged or goes on with other bytes. An error of `input` itself is passed on as it is.
    /// This call fails with [`ErrorKind::Unsupported`] if the format needs a feature that is off.
    pub fn decoder<'a, R: BufRead + 'a>(self, input: R) -> io::Result<impl Read + use<'a, R>> {
        let stream = Stream::new(self, Input { reader: input, failure: None })?;
        Ok(Decoder { format: self, state: State::Reading(Box::new(stream)) })
    }

    fn can_start_with(self, byte: u8) -> bool {
        matches!(
            (self, byte),
            (Self::Gzip, 0x1F)
                | (Self::Xz, 0xFD)
                | (Self::Zstd, 0x28 | 0x50..=0x5F)
                | (Self::Bzip2, b'B')
        )
    }

    /// Each library has its own words and kinds for the same two faults.
    fn reword(self, error: io::Error) -> io::Error {
        match error.kind() {
            ErrorKind::UnexpectedEof => {
                io::Error::new(ErrorKind::UnexpectedEof, format!("the {self} stream is cut short"))
            }
            kind @ (ErrorKind::OutOfMemory | ErrorKind::Unsupported) => {
                io::Error::new(kind, format!("the {self} stream cannot be decoded: {error}"))
            }
            _ => io::Error::new(
                ErrorKind::InvalidData,
                format!("the {self} stream is damaged: {error}"),
            ),
        }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
        })
    }
}

/// Keeps its reader's error aside, where no library can reword it or take it for damage.
struct Input<R> {
    reader: R,
    failure: Option<io::Error>,
}

impl<R: BufRead> BufRead for Input<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.failure.is_none() {
            match self.reader.fill_buf() {
                Ok([]) => return Ok(&[]),
                // The second call only borrows what the first one has read.
                Ok(_) => return self.reader.fill_buf(),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => self.failure = Some(error),
            }
        }
        Err(ErrorKind::Other.into())
    }

    fn consume(&mut self, len: usize) {
        self.reader.consume(len);
    }
}

impl<R: BufRead> Read for Input<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

/// Decodes one stream, and reads nothing past its end.
#[allow(clippy::large_enum_variant)]
enum Stream<R: BufRead> {
    Gzip(flate2::bufread::GzDecoder<R>),
    Zstd(zstd::Decoder<'static, R>),
    #[cfg(feature = "formats")]
    Xz(lzma_rust2::XzReader<R>),
    #[cfg(feature = "formats")]
    Bzip2(bzip2::bufread::BzDecoder<R>),
}

/// Evaluates `$body` for whichever decoder a [`Stream`] holds.
macro_rules! with_decoder {
    ($stream:expr, $decoder:ident => $body:expr) => {
        match $stream {
            Stream::Gzip($decoder) => $body,
            Stream::Zstd($decoder) => $body,
            #[cfg(feature = "formats")]
            Stream::Xz($decoder) => $body,
            #[cfg(feature = "formats")]
            Stream::Bzip2($decoder) => $body,
        }
    };
}

impl<R: BufRead> Stream<R> {
    fn new(format: Compression, input: R) -> io::Result<Self> {
        Ok(match format {
            Compression::Gzip => Self::Gzip(flate2::bufread::GzDecoder::new(input)),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                // As far as `zstd --long` goes.
                decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 })?;
                Self::Zstd(decoder)
            }
            #[cfg(feature = "formats")]
            Compression::Xz => Self::Xz(lzma_rust2::XzReader::new(input, false)),
            #[cfg(feature = "formats")]
            Compression::Bzip2 => Self::Bzip2(bzip2::bufread::BzDecoder::new(input)),
            #[cfg(not(feature = "formats"))]
            Compression::Xz | Compression::Bzip2 => {
                let text = format!("{format} needs the `formats` feature of stz, which is off");
                return Err(io::Error::new(ErrorKind::Unsupported, text));
            }
        })
    }
}

enum State<R: BufRead> {
    Reading(Box<Stream<Input<R>>>),
    Ended,
    Failed,
}

struct Decoder<R: BufRead> {
    format: Compression,
    state: State<R>,
}

impl<R: BufRead> Decoder<R> {
    /// What comes after the end of a stream.
    fn after_stream(&self, mut input: Input<R>) -> io::Result<State<R>> {
        let format = self.format;
        loop {
            let rest = match input.fill_buf() {
                Ok(rest) => rest,
                Err(error) => return Err(input.failure.unwrap_or(error)),
            };
            match rest.first() {
                None => return Ok(State::Ended),
                Some(0) => {
                    let zeros = rest.iter().take_while(|&&byte| byte == 0).count();
                    input.consume(zeros);
                }
                Some(&byte) if format.can_start_with(byte) => {
                    return Ok(State::Reading(Box::new(Stream::new(format, input)?)));
                }
                Some(_) => {
                    let text = format!("there are other bytes after the {format} stream");
                    return Err(io::Error::new(ErrorKind::InvalidData, text));
                }
            }
        }
    }
}

impl<R: BufRead> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            let mut stream = match std::mem::replace(&mut self.state, State::Failed) {
                State::Reading(stream) => stream,
                State::Ended => {
                    self.state = State::Ended;
                    break;
                }
                // An error must not turn into a clean end for a caller that reads on.
                State::Failed => {
                    return Err(io::Error::other(format!("the {} stream has failed", self.format)));
                }
            };
            let outcome = with_decoder!(&mut *stream, decoder => decoder.read(buffer));
            if let Ok(len @ 1..) = outcome {
                self.state = State::Reading(stream);
                return Ok(len);
            }
            let input = with_decoder!(*stream, decoder => decoder.into_inner());
            self.state = match outcome {
                Ok(_) => self.after_stream(input)?,
                Err(error) => {
                    return Err(input.failure.unwrap_or_else(|| self.format.reword(error)));
                }
            };
        }
        Ok(0)
    }
}
