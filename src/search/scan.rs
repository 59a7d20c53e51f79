//! Every line of an archive with its time, in portions that can be read apart from each other.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::ops::{ControlFlow, Range};
use std::str::FromStr;
use std::time::SystemTime;

use super::dating::{Stretch, each_line, summarise};
use super::gate::{Gate, Verdict, bounds_at_most, has_no_stamp};
use super::lines::{Chunk, Lines};
use super::needle::without_end;
use super::window::system_time;
use super::{Choice, Needle, Window};
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::read::{Archive, Piece, Times};

/// Reads lines as the rows of a table, for a program that spreads the work over processes.
///
/// It takes the text of all members, and of their older versions as
/// [`all_versions`](Archive::all_versions) takes them. Each line is in exactly one [`Portion`].
///
/// ```
/// use std::ops::ControlFlow;
/// use stz::search::{Needle, Scan};
/// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
///
/// let (scan, mut lines) = (Scan::new().needle(Needle::new("^down")?), Vec::new());
/// for portion in scan.split(&archive, 128 << 20)? {
///     let sent = portion.to_string();
///     scan.read(&archive, &sent.parse()?, |row| {
///         lines.push(row.text.to_vec());
///         ControlFlow::Continue(())
///     })?;
/// }
/// assert_eq!(lines, [b"down"]);
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Scan {
    window: Window,
    needles: Vec<Needle>,
    choice: Choice,
}

/// A line, as [`Scan::read`] gives it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The member, or the older version of one, that it is in.
    pub entry: &'a Entry,
    /// That of its event; `None` if the member has no timestamp. In an hour that is repeated, it is
    /// the first of the two.
    pub time: Option<SystemTime>,
    /// Without its LF. A line that is too long to hold comes as several rows.
    pub text: &'a [u8],
}

/// The lines that start in a run of blocks. It displays as a text that the same version of this crate
/// parses, in any process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Portion {
    /// Of the texts and of how they are cut, so that all portions are of the same archive.
    digest: u64,
    blocks: Range<u64>,
    size: u64,
    /// The places of the older versions that are taken. It may take decoding to choose them.
    older: Vec<u64>,
}

/// A version, with each of its pieces and the block in which that starts.
struct Cut<'a> {
    entry: &'a Entry,
    pieces: Vec<Piece>,
    homes: Vec<u64>,
}

/// What to read of a version.
struct Plan<'a> {
    entry: &'a Entry,
    /// The number and the range of each piece that may have a row.
    wanted: Vec<(usize, Range<u64>)>,
    clock: Clock,
}

enum Clock {
    None,
    Known(Box<Gate>),
    /// The text has to be read once for its times, before it is read for its rows.
    Unknown,
}

impl Scan {
    /// Every line, with times that name no zone read in the machine's.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads times in the zone of this window. If that has a start or an end, takes only the lines
    /// whose time is in it.
    pub fn window(self, window: Window) -> Self {
        Self { window, ..self }
    }

    /// Takes only the lines that match this, and each needle that was given before.
    pub fn needle(mut self, needle: Needle) -> Self {
        self.needles.push(needle);
        self
    }

    /// Takes only the lines of these members.
    pub fn choice(self, choice: Choice) -> Self {
        Self { choice, ..self }
    }

    /// Cuts the work into portions that decode about `size` bytes each, and leaves out the blocks that
    /// the index rules out. Only the index tells where a member can be cut.
    pub fn split(&self, archive: &Archive, size: u64) -> Result<Vec<Portion>> {
        if !self.needles.iter().all(|needle| archive.may_match(needle.query()))
            || self.is_outside(&[archive.times()], None)
        {
            return Ok(Vec::new());
        }
        let older = self.older_versions(archive)?;
        let (cuts, digest) = self.cut(archive, &older)?;
        let mut loads = BTreeMap::<u64, u64>::new();
        for cut in &cuts {
            let Some(plan) = self.plan(archive, cut, 0..u64::MAX)? else { continue };
            for (piece, _) in plan.wanted {
                let range = &cut.pieces[piece].range;
                let load = loads.entry(cut.homes[piece]).or_default();
                *load = load.saturating_add(range.end - range.start);
            }
        }
        let mut portions: Vec<Portion> = Vec::new();
        for (block, load) in loads {
            let head = archive.layout().blocks.get(block as usize).map(|(_, head)| head);
            let load = load.max(head.map_or(0, |head| head.decoded_len() as u64));
            match portions.last_mut() {
                Some(last) if last.size.saturating_add(load) <= size => {
                    (last.blocks.end, last.size) = (block + 1, last.size.saturating_add(load));
                }
                _ => {
                    let (blocks, older) = (block..block + 1, older.clone());
                    portions.push(Portion { digest, blocks, size: load, older });
                }
            }
        }
        Ok(portions)
    }

    /// Tells `visit` the rows of a portion that an equal scan has made, until it breaks. Those of one
    /// member come in order. Damage is an error, and so is an archive that has changed since.
    pub fn read(
        &self,
        archive: &Archive,
        portion: &Portion,
        mut visit: impl FnMut(Row<'_>) -> ControlFlow<()>,
    ) -> Result<()> {
        let (cuts, digest) = self.cut(archive, &portion.older)?;
        if digest != portion.digest {
            let problem = "the archive has changed since it was split, or its index cannot be read";
            return Err(Error::Io(std::io::Error::other(problem)));
        }
        let plans = cuts.iter().map(|cut| self.plan(archive, cut, portion.blocks.clone()));
        let plans = plans.filter_map(Result::transpose).collect::<Result<Vec<_>>>()?;
        let passes = plans.iter().flat_map(|plan| {
            let ranges = plan.wanted.iter().map(|(_, range)| range.clone()).collect();
            vec![(plan.entry, ranges); if matches!(plan.clock, Clock::Unknown) { 2 } else { 1 }]
        });
        let mut members = archive.sequence_of(passes.collect())?;
        for Plan { entry, wanted, clock } in plans {
            let mut next_pass = || -> Result<_> {
                let member = members.next().unwrap_or_else(|| archive.open_entry(entry));
                Ok(Lines::new(member.into_text()?, None))
            };
            let mut gate = match clock {
                Clock::None => None,
                Clock::Known(gate) => Some(*gate),
                Clock::Unknown => Gate::new(&self.window, entry, &[summarise(&mut next_pass()?)?]),
            };
            let mut lines = next_pass()?;
            for (piece, range) in wanted {
                gate.iter_mut().for_each(|gate| gate.enter(piece));
                lines.seek(range);
                while let Some(chunk) = lines.next_chunk()? {
                    if self.give(chunk, entry, gate.as_mut(), &mut visit).is_break() {
                        return Ok(());
                    }
                    refuse(lines.take_damage())?;
                }
                refuse(lines.take_damage())?;
            }
        }
        Ok(())
    }

    fn give(
        &self,
        Chunk { bytes, repeated, .. }: Chunk<'_>,
        entry: &Entry,
        mut gate: Option<&mut Gate>,
        visit: &mut impl FnMut(Row<'_>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for line in each_line(bytes).map(|line| &bytes[line]) {
            let time = gate.as_deref_mut().map(|gate| {
                if repeated == 0 {
                    gate.starts_event(line);
                }
                gate.time()
            });
            if time.map_or(self.window.is_everything(), |time| self.window.has(time))
                && self.needles.iter().all(|needle| needle.is_match(line))
            {
                let text = without_end(&line[repeated..]);
                visit(Row { entry, time: time.map(system_time), text })?;
            }
        }
        ControlFlow::Continue(())
    }

    fn chosen<'a>(&self, archive: &'a Archive) -> Result<Vec<&'a Entry>> {
        Ok(archive.entries()?.iter().filter(|entry| self.choice.wants(entry.path())).collect())
    }

    /// Their places among all versions.
    fn older_versions(&self, archive: &Archive) -> Result<Vec<u64>> {
        let may_have_rows = |entry: &Entry| {
            archive.pieces(entry).map_or(true, |pieces| {
                let times: Vec<_> = pieces.iter().map(Piece::times).collect();
                !self.is_outside(&times, None) && pieces.iter().any(|piece| self.may_match(piece))
            })
        };
        let name = |entry: &Entry| (entry.path().to_vec(), entry.previous());
        let taken = archive.versions_among(self.chosen(archive)?, may_have_rows)?;
        let is_older = |entry: &&Entry| {
            archive.entry(entry.path()).is_ok_and(|member| member.previous() != entry.previous())
        };
        let older: HashSet<_> = taken.into_iter().filter(is_older).map(name).collect();
        let places = archive.versions()?.zip(0..).filter(|_| !older.is_empty());
        Ok(places.filter(|(entry, _)| older.contains(&name(entry))).map(|(_, at)| at).collect())
    }

    /// The versions that have text, in the order to read them in, and their digest.
    fn cut<'a>(&self, archive: &'a Archive, older: &[u64]) -> Result<(Vec<Cut<'a>>, u64)> {
        let mut taken = self.chosen(archive)?;
        let places = archive.versions()?.zip(0..);
        taken.extend(places.filter(|(_, at)| older.binary_search(at).is_ok()).map(|(it, _)| it));
        taken.retain(|entry| entry.kind().has_content() && entry.content.size > 0);
        taken.sort_by_key(|entry| (entry.path(), Reverse(entry.previous())));
        let (mut cuts, mut digest) = (Vec::new(), blake3::Hasher::new());
        for entry in archive.in_easy_order(taken) {
            let (pieces, mut homes) = (archive.pieces(entry)?, Vec::new());
            digest.update(entry.path()).update(&entry.content.crc.to_le_bytes());
            for piece in &pieces {
                let home =
                    Stretch::of(piece, true).block(archive, entry).map_or(0, |it| it.0) as u64;
                digest.update(&piece.range.end.to_le_bytes()).update(&home.to_le_bytes());
                homes.push(home);
            }
            cuts.push(Cut { entry, pieces, homes });
        }
        let mut short = [0; 8];
        digest.finalize_xof().fill(&mut short);
        Ok((cuts, u64::from_le_bytes(short)))
    }

    /// `None` if no piece that starts in these blocks may have a row.
    fn plan<'a>(
        &self,
        archive: &Archive,
        Cut { entry, pieces, homes }: &Cut<'a>,
        blocks: Range<u64>,
    ) -> Result<Option<Plan<'a>>> {
        let is_wanted = |&at: &usize| blocks.contains(&homes[at]) && self.may_match(&pieces[at]);
        let mut wanted: Vec<_> = (0..pieces.len()).filter(is_wanted).collect();
        if wanted.is_empty() {
            return Ok(None);
        }
        let times: Vec<_> = pieces.iter().map(Piece::times).collect();
        let clock = match &times[..] {
            _ if self.is_outside(&times, Some(entry)) => return Ok(None),
            [only @ (Times::Unknown | Times::AtMost(_))] if !has_no_stamp(only) => Clock::Unknown,
            _ => {
                let mut damage = Vec::new();
                let verdict = Gate::of(archive, entry, pieces, None, &self.window, &mut damage)?;
                refuse(damage)?;
                match verdict {
                    Verdict::Timed(gate) => {
                        wanted.retain(|&piece| gate.wants(piece));
                        Clock::Known(gate)
                    }
                    _ if self.window.is_everything() => Clock::None,
                    _ => return Ok(None),
                }
            }
        };
        // The length of a text that has to be decompressed is not known.
        let end = |at: usize| if at + 1 == pieces.len() { u64::MAX } else { pieces[at].range.end };
        let wanted: Vec<_> =
            wanted.into_iter().map(|at| (at, pieces[at].range.start..end(at))).collect();
        Ok((!wanted.is_empty()).then_some(Plan { entry, wanted, clock }))
    }

    fn may_match(&self, piece: &Piece) -> bool {
        self.needles.iter().all(|needle| piece.may_match(needle.query()))
    }

    fn is_outside(&self, times: &[Times], member: Option<&Entry>) -> bool {
        !self.window.is_everything() && bounds_at_most(&self.window, times, member).is_none()
    }
}

fn refuse(damage: Vec<Error>) -> Result<()> {
    damage.into_iter().next().map_or(Ok(()), Err)
}

impl Portion {
    /// About how many bytes it takes decoding.
    pub fn size(&self) -> u64 {
        self.size
    }
}

impl fmt::Display for Portion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {} {}", self.digest, self.blocks.start, self.blocks.end, self.size)?;
        self.older.iter().try_for_each(|place| write!(f, " {place}"))
    }
}

impl FromStr for Portion {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split(' ').map(str::parse).collect::<Result<Vec<u64>, _>>().as_deref() {
            Ok(&[digest, start, end, size, ref older @ ..]) => {
                Ok(Self { digest, blocks: start..end, size, older: older.into() })
            }
            _ => Err(Error::Invalid("that is no portion of a scan".into())),
        }
    }
}
