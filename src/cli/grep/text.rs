//! A member as the searcher reads it: past damage, and past long holes.

use std::io::{self, Read, Seek, SeekFrom};

use stz::{Error, Member};

/// Of a longer hole in a sparse file, only the last bytes are searched. A line of gigabytes of
/// zeros would not fit in memory.
const LONGEST_HOLE: u64 = 1 << 20;

/// A line end stands for each damaged part.
pub struct Text<'a> {
    pub member: Member<'a>,
    pub damage: Vec<Error>,
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (holes, position) = (self.member.entry().holes(), self.member.stream_position()?);
        if let Some(hole) = holes.get(holes.partition_point(|hole| hole.start < position))
            && hole.start == position
            && hole.end - position > LONGEST_HOLE
        {
            self.member.seek(SeekFrom::Start(hole.end - 2))?;
        }
        match self.member.read(buffer).map_err(Error::from) {
            Err(error @ Error::Damaged(_)) => {
                self.damage.push(error);
                self.member.skip_damage();
                (&b"\n"[..]).read(buffer)
            }
            other => Ok(other?),
        }
    }
}
