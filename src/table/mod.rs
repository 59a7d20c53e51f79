//! Training, storing and finding dictionaries.

mod dictionary;

pub use dictionary::{Dictionary, DictionaryId};
