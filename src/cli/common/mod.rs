//! What several commands share.

pub mod archives;
pub mod bar;
pub mod colour;
pub mod dry_run;
pub mod explain;
pub mod file_list;
pub mod history;
pub mod input;
pub mod keys;
pub mod output;
pub mod reading;
pub mod samples;
pub mod searching;
pub mod signals;
pub mod slips;
pub mod suggest;
pub mod ui;
pub mod values;
pub mod window;
pub mod writing;
