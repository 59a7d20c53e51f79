//! Trees on disk to archives.
//!
//! Each group builds on those before it.
//!
//! | Files | Give |
//! |---|---|
//! | `input`, `selection`, `walk`, `decompress`, `privacy` | the inputs, their names, and who may read them |
//! | `order`, `known`, `splitter`, `feed` | their content, stored once |
//! | `unchanged`, `replace` | what an archive that exists has of them |
//! | `needs`, `home`, `retire` | the removal of the sources |
//! | `packer`, `run` | what programs call |

mod decompress;
mod feed;
mod home;
mod input;
mod known;
mod needs;
mod order;
mod packer;
mod privacy;
mod replace;
mod retire;
mod run;
mod selection;
mod splitter;
mod unchanged;
mod walk;

pub use packer::Packer;
