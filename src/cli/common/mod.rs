//! What several commands share.

pub mod bar;
pub mod explain;
pub mod file_list;
pub mod input;
pub mod output;
pub mod reading;
pub mod samples;
pub mod signals;
pub mod slips;
pub mod ui;
pub mod values;
pub mod writing;
