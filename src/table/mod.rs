//! Dictionaries and their training.

mod dictionary;
mod primer;
mod word;

pub use dictionary::Dictionary;
pub use word::Word;
