//! What the entries sections say of the members.

pub mod copies;
pub mod listing;
pub mod paths;
pub mod sorted;
