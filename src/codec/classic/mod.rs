//! The `classic` family of codecs.

use super::registry::Codec;

pub(super) const CODECS: &[Codec] = &[];
