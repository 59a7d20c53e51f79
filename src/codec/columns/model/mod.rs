//! The adaptive models that turn a sheet into decisions and back, written once for both ways.

pub mod cells;
pub mod layout;
pub mod mixer;
pub mod side;
pub mod text;
pub mod trail;
