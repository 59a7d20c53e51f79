//! Training, storing and finding dictionaries.

mod dictionary;
mod primer;
mod word;

pub use dictionary::{Dictionary, DictionaryId};
pub use word::Word;
