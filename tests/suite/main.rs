//! The command and the public API, from outside.

mod appending;
mod codecs;
mod compression;
mod damage;
mod faults;
mod forge;
mod frozen;
mod grep;
mod hostile;
mod library;
mod packing;
mod parity;
mod reading;
mod recipes;
mod retention;
mod slips;
mod support;
mod tar;
mod tar_export;
mod tar_forge;
mod tar_import;
mod unpacking;
mod zip;
mod zip_forge;
