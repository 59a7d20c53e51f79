//! Decides which `.gz` files are stored as their text.

use super::input::{Input, Place, has_any_under};
use crate::escape::Escaped;
use crate::format::entry::EntryKind;
use crate::format::path::MemberPath;
use crate::fs::open_file::OpenFile;
use crate::progress::Tally;

/// Gives whole `.gz` files the names of their text. The inputs are sorted by path, and stay so.
pub fn rename(inputs: &mut [Input], tally: &mut Tally) {
    let taken: Vec<MemberPath> = inputs.iter().map(|input| input.path.clone()).collect();
    tally
        .begin(inputs.iter().filter(|input| plain_name(input).is_some()).map(|input| input.weight));
    for input in inputs.iter_mut() {
        let Some(plain) = plain_name(input) else { continue };
        tally.advance(input.weight);
        // One that cannot be opened is reported when its turn comes.
        let Ok(file) = OpenFile::new(&input.disk()) else { continue };
        let size = if taken.binary_search(&plain).is_ok() || has_any_under(&taken, &plain) {
            Err(format!("the name {} is taken", Escaped(&plain)))
        } else {
            file.fingerprint(true).map_err(|error| format!("it is not a whole gzip file ({error})"))
        };
        match size {
            Ok((size, _)) => {
                input.place = Place::At(input.disk().into());
                input.path = plain;
                input.weight = size;
                input.gunzip = true;
                input.is_linked = false;
            }
            Err(reason) => tally.warn(&input.disk(), &format!("stored as it is, because {reason}")),
        }
    }
    inputs.sort_by(|a, b| a.path.cmp(&b.path));
}

fn plain_name(input: &Input) -> Option<MemberPath> {
    let plain = input.path.strip_suffix(b".gz").filter(|_| input.kind == EntryKind::File)?;
    MemberPath::new(plain).ok()
}
