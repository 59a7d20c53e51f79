//! A member's bytes, and its text.

pub mod member;
pub mod rebuilt;
pub mod stored;
pub mod text;
