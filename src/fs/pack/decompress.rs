//! Decides which compressed files are stored as their text, under the name of their text.

use std::collections::HashSet;

use super::input::{Input, Place, has_any_under};
use crate::compression::Compression;
use crate::escape::Escaped;
use crate::format::entry::EntryKind;
use crate::format::path::MemberPath;
use crate::fs::file_text::FileText;
use crate::progress::Tally;

/// Which files are decompressed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Those called `.gz`.
    Gzip,
    /// All that are compressed, whatever they are called.
    All,
}

/// The inputs are sorted by path, and stay so.
pub fn rename(inputs: &mut [Input], scope: Scope, tally: &mut Tally) {
    let taken: Vec<MemberPath> = inputs.iter().map(|input| input.path.clone()).collect();
    let (mut given, mut left) = (HashSet::new(), Vec::new());
    tally.begin(inputs.iter().map(|input| input.weight));
    for input in inputs.iter_mut().filter(|input| input.kind == EntryKind::File) {
        tally.advance(input.weight);
        // One that cannot be opened is reported when its turn comes.
        let Ok(file) = input.open() else { continue };
        let plain =
            MemberPath::new(Compression::plain_name(&input.path)).unwrap_or(input.path.clone());
        let is_renamed = plain != input.path;
        let format = match (scope, file.compression()) {
            (Scope::Gzip, _) if is_renamed && input.path.ends_with(b".gz") => Compression::Gzip,
            (Scope::All, Some(format)) => format,
            (_, found) => {
                left.extend(found.map(|_| input.disk()));
                continue;
            }
        };
        let is_taken = taken.binary_search(&plain).is_ok() || has_any_under(&taken, &plain);
        let marks = if is_renamed && (is_taken || given.contains(&plain)) {
            Err(format!("the name {} is taken", Escaped(&plain)))
        } else {
            let text = FileText { file: &file, format: Some(format) };
            text.marks().map_err(|error| format!("it is not a whole {format} file ({error})"))
        };
        match marks {
            Ok((size, _)) => {
                given.insert(plain.clone());
                input.place = Place::At(input.disk().into());
                (input.path, input.weight, input.format, input.is_linked) =
                    (plain, size, Some(format), false);
            }
            Err(reason) => tally.warn(&input.disk(), &format!("stored as it is, because {reason}")),
        }
    }
    tally.notice_of_several(
        &left,
        "is compressed, and --gunzip leaves it so; --decompress stores its text",
    );
    inputs.sort_by(|a, b| a.path.cmp(&b.path));
}
