//! What the search index says of an archive, and what it lacks.

pub mod catalog;
pub mod pieces;
pub mod reindex;
