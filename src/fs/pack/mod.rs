//! Trees on disk to archives.

mod feed;
mod gunzip;
mod input;
mod order;
mod packer;
mod retire;
mod run;
mod walk;

pub use packer::Packer;
