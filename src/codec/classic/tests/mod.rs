//! Tests that go through chains, as archives and bare streams do.

mod bad_input;
mod known_answers;
mod round_trips;

use std::sync::{Arc, LazyLock};

use crate::codec::{Codec, Engine, Shared, Tables};
use crate::format::wire::Parsed;

/// Its commonest words are "the", "I", "and", "to" and "of", in that order.
const PROSE: &str = "\
    I went to the top of the hill and I sat, and the wind came to the edge of the wood.\n\
    I said to the crow and the hare: I can't stay, and I won't. The end of 2024-02-29, 18 to 7.\n\
    I left, and the day was done.\n";

fn train(text: &str) -> Arc<Tables> {
    Arc::new(Tables::parse(&Tables::train(&[text.as_bytes()], b"").unwrap()).unwrap())
}

static TRAINED: LazyLock<Arc<Tables>> = LazyLock::new(|| train(PROSE));

fn names() -> impl Iterator<Item = &'static str> {
    classic_codecs().map(|codec| codec.name)
}

/// Decodes a bare stream.
fn decode(chain: &str, stream: &[u8], tables: Shared) -> Parsed<Vec<u8>> {
    let mut out = Vec::new();
    Engine::default().decode(&chain.parse().unwrap(), stream, None, tables, &mut out).map(|()| out)
}

fn classic_codecs() -> impl Iterator<Item = &'static Codec> {
    Codec::all().filter(|codec| (16..=29).contains(&codec.id))
}
