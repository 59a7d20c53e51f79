//! A gzip file as its text and a recipe, and back bit for bit, as in `spec/recipe.md`.
//!
//! A deflate stream is its text plus the choices of its compressor. Both directions predict those
//! choices from the text, and the recipe holds the places where the prediction is wrong.
//!
//! | Files | Give |
//! |---|---|
//! | `token`, `code`, `header`, `window` | the parts of a gzip file, and the text around a position |
//! | `input`, `inflate`, `emit` | gzip's bits to those parts, and back |
//! | `model`, `chains`, `matcher`, `lengths` | the prediction of tokens and of code lengths |
//! | `odds`, `fields`, `code_fields` | the recipe's bitstream, written once for both directions |
//! | `survey`, `split` | the choice of a model, and the writing of a recipe |
//! | `rebuild` | the reading of one |

mod chains;
mod code;
mod code_fields;
mod emit;
mod fields;
mod header;
mod inflate;
mod input;
mod lengths;
mod matcher;
mod model;
mod odds;
mod rebuild;
mod split;
mod survey;
#[cfg(test)]
mod tests;
mod token;
mod window;

use std::io;

pub use {rebuild::Rebuild, split::split};

use crate::format::wire::Malformed;

/// Why [`split`] gave no recipe.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// The file could not be read, or the text or the recipe was not taken.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file is not a series of whole, sound gzip members.
    #[error("{0}")]
    Unsuitable(&'static str),
}

impl From<Malformed> for Refusal {
    fn from(problem: Malformed) -> Self {
        Self::Unsuitable(problem.0)
    }
}
