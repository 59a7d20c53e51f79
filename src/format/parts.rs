//! What a composite entries section says beyond a plain one: further runs, and recipes.

use super::content::{Content, Gzip};
use super::entry::Entry;
use super::limits;
use super::wire::{Cursor, Parsed, Put, ensure, unzigzag, zigzag};

const OUT_OF_RANGE: &str = "a run or a recipe is empty or out of range";

/// The decoded pack; `None` if a plain section can describe these entries.
pub fn to_bytes(entries: &[Entry], base: u64) -> Option<Vec<u8>> {
    let contents =
        || entries.iter().filter(|entry| entry.kind.has_content()).map(|entry| &entry.content);
    contents().find(|content| content.is_composite())?;
    let (mut out, mut recipe_end) = (Vec::new(), base);
    for content in contents() {
        out.put_varint(content.runs.len().saturating_sub(1) as u64);
        for pair in content.runs.windows(2) {
            out.put_varint(pair[0].end - pair[0].start);
            out.put_varint(zigzag(pair[1].start.wrapping_sub(pair[0].end) as i64));
        }
        let Some(Gzip { size, crc, recipe }) = content.gzip.as_deref() else {
            out.put_varint(0);
            continue;
        };
        out.put_varint(recipe.end - recipe.start);
        out.put_varint(zigzag(recipe.start.wrapping_sub(recipe_end) as i64));
        out.put_varint(*size);
        out.put_u32(*crc);
        recipe_end = recipe.end;
    }
    Some(out)
}

/// Completes the entries of one section.
pub fn apply(pack: &[u8], base: u64, entries: &mut [Entry]) -> Parsed<()> {
    let (mut cursor, mut recipe_end) = (Cursor::new(pack), base);
    for entry in entries.iter_mut().filter(|entry| entry.kind.has_content()) {
        read_runs(&mut cursor, &mut entry.content)?;
        let len = cursor.varint()?;
        if len > 0 {
            let start = recipe_end.wrapping_add_signed(unzigzag(cursor.varint()?));
            let (size, crc) = (cursor.varint()?, cursor.u32()?);
            ensure(size > 0 && start.max(len).max(size) <= limits::POSITION, OUT_OF_RANGE)?;
            recipe_end = start + len;
            entry.content.gzip = Some(Box::new(Gzip { size, crc, recipe: start..recipe_end }));
        }
    }
    cursor.finish()
}

fn read_runs(cursor: &mut Cursor, content: &mut Content) -> Parsed<()> {
    let (mut start, mut left, mut runs) = (content.start, content.stored_len(), Vec::new());
    for _ in 0..cursor.length(limits::RUNS - 1)? {
        let len = cursor.varint()?;
        ensure((1..left).contains(&len), OUT_OF_RANGE)?;
        runs.push(start..start + len);
        (start, left) = ((start + len).wrapping_add_signed(unzigzag(cursor.varint()?)), left - len);
        ensure(start <= limits::POSITION, OUT_OF_RANGE)?;
    }
    runs.push(start..start + left);
    content.set_runs(runs);
    Ok(())
}
