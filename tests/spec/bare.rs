//! Bare streams, given to both the command and the reader, which must agree on them.

use std::panic::catch_unwind;

use crate::codecs;
use crate::dictionary::Dictionary;
use crate::workspace::Workspace;

/// From spec/codecs/README.md: `deflate`, and the classic codecs.
pub const CODECS: [(&str, u8); 15] = [
    ("deflate", 1),
    ("star-a", 16),
    ("star-b", 17),
    ("huffman", 18),
    ("huffman-word", 19),
    ("arithmetic", 20),
    ("lzw", 21),
    ("pack5", 22),
    ("pack6", 23),
    ("baudot", 24),
    ("numeric", 25),
    ("front", 26),
    ("bwt", 27),
    ("mtf", 28),
    ("rle", 29),
];

/// Less than the limit of a bare stream, which a slow reader takes too long to reach.
const LIMIT: usize = 1 << 20;

pub fn id(codec: &str) -> u8 {
    CODECS.iter().find(|(name, _)| *name == codec).unwrap().1
}

pub struct Bare {
    space: Workspace,
    dictionary: Option<Vec<u8>>,
}

impl Bare {
    pub fn new() -> Self {
        Self { space: Workspace::new(), dictionary: None }
    }

    pub fn with_dictionary(file: Vec<u8>) -> Self {
        let space = Workspace::new();
        space.write("d.stzd", &file);
        Self { space, dictionary: Some(file) }
    }

    pub fn trained_on(text: &[u8]) -> Self {
        let space = Workspace::new();
        space.write("typical", text);
        space.stz("dict train d.stzd typical");
        Self::with_dictionary(space.read("d.stzd"))
    }

    fn command(&self, action: &str, codec: &str, input: &[u8]) -> Result<Vec<u8>, String> {
        let option = if self.dictionary.is_some() { "--dict d.stzd" } else { "" };
        self.space.try_filter(&format!("codec {action} {codec} {option}"), input)
    }

    fn reader(&self, codec: &str, stream: &[u8], limit: usize) -> Option<Vec<u8>> {
        let (id, file) = (id(codec), self.dictionary.as_deref());
        let dictionary = || file.map(Dictionary::read).unwrap_or_default();
        catch_unwind(|| codecs::decode_up_to(id, stream, &dictionary(), limit)).ok()
    }

    /// The stream that the command makes of `text`, which the reader must turn back into it.
    #[track_caller]
    pub fn encode(&self, codec: &str, text: &[u8]) -> Vec<u8> {
        let stream = self.command("encode", codec, text).unwrap();
        let decoded = self.reader(codec, &stream, text.len());
        assert!(decoded.as_deref() == Some(text), "{codec} on {} bytes", text.len());
        stream
    }

    /// What both make of `stream`, or `None` if both refuse it.
    #[track_caller]
    pub fn decode(&self, codec: &str, stream: &[u8]) -> Option<Vec<u8>> {
        let ours = self.reader(codec, stream, LIMIT);
        let theirs = self.command("decode", codec, stream);
        let show = |bytes: &Vec<u8>| bytes.escape_ascii().to_string();
        assert!(
            ours.as_ref() == theirs.as_ref().ok().filter(|text| text.len() <= LIMIT),
            "{codec} on {}: the reader gives {:?}, and the command {:?}",
            stream.escape_ascii(),
            ours.as_ref().map(show),
            theirs.as_ref().map(show),
        );
        ours
    }
}
