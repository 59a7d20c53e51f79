//! Where the sections are: by the directories, or by scanning.

pub mod identify;
pub mod layout;
pub mod lookahead;
pub mod section;
pub mod survey;
