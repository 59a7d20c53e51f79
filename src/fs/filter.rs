//! One file or pipe to an archive of one member.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::file_text::FileText;
use super::open_file::{OpenFile, Stamp};
use super::owners::Owners;
use super::readers::Readers;
use super::writers::Writers;
use super::xattrs;
use crate::error::{Error, OnFile, Result};
use crate::format::entry::Metadata;
use crate::progress::{Event, Summary, Tally};
use crate::write::{Draft, WriteOptions, Writer};

/// How often a file that keeps growing is caught up with.
const CATCH_UPS: usize = 3;

/// Compresses one file or pipe to an archive of one member, for callers such as logrotate that
/// delete the input if this succeeds.
///
/// Every block is decoded and compared, and an output that is a file is synced. An input that is a
/// file keeps its holes and metadata, and lends the output its privacy.
/// [`ReadOptions::unfilter`](crate::ReadOptions::unfilter) is the way back.
///
/// ```
/// let (input, output) = (std::fs::File::open("fixtures/sample/web/access.log")?, tempfile::tempfile()?);
/// stz::Filter::new(stz::WriteOptions::new()).name("today").compress(&input, &output, |_| ())?;
///
/// let mut text = Vec::new();
/// stz::ReadOptions::new().unfilter(output, &mut text)?;
/// assert_eq!(text, std::fs::read("fixtures/sample/web/access.log")?);
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Filter {
    options: WriteOptions,
    name: Option<Vec<u8>>,
    stop: Option<OwnedFd>,
}

impl Filter {
    /// A filter that writes with these options.
    pub fn new(options: WriteOptions) -> Self {
        Self { options: options.self_check(true), name: None, stop: None }
    }

    /// The member's name. The default is that of the input file if the system tells, or else `data`.
    pub fn name(self, name: impl AsRef<[u8]>) -> Self {
        Self { name: Some(name.as_ref().into()), ..self }
    }

    /// Stops reading once this pipe or socket is readable, as a signal handler can make it. What has
    /// been received is then written, the archive is left unclosed, and the call fails.
    pub fn stop_on(self, stop: impl Into<OwnedFd>) -> Self {
        Self { stop: Some(stop.into()), ..self }
    }

    /// Compresses all that `input` has left. What is appended to a file meanwhile is taken too. It
    /// fails if, at the very end, the file has anything that the archive lacks.
    pub fn compress(
        &self,
        mut input: &File,
        output: &File,
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Summary> {
        let (status, tally) = (input.metadata()?, &mut Tally::new(&mut observer));
        let is_whole_file = status.is_file() && input.stream_position()? == 0;
        let (path, metadata) = describe(input, &status)?;
        let own_name =
            path.as_ref().and_then(|path| path.file_name()).map(|name| name.as_encoded_bytes());
        let name = self.name.as_deref().or(own_name).unwrap_or(b"data");
        Readers::of_file(input)?.restrict(output)?;

        let mut writer = Writer::new(output, &self.options)?;
        let backlog = writer.backlog();
        let mut draft = writer.begin_file(name, metadata)?;
        let file = is_whole_file.then(|| OpenFile::of(input.try_clone()?)).transpose()?;
        if let Some(file) = &file {
            tally.begin([
                status.len() - file.holes.iter().map(|hole| hole.end - hole.start).sum::<u64>()
            ]);
        }
        tally.wait_for(backlog);
        let read = match &file {
            Some(file) => self.take_file(file, &mut draft, tally),
            None => draft.append(tally.watch(Stoppable { input, filter: self, left: None })),
        };
        let content = draft.finish()?;
        let stopped =
            || Error::Invalid("stopped; what was received is in an unclosed archive".into());
        if let Some(error) = read.err().or(self.is_stopped()?.then(stopped)) {
            if !writer.is_broken() {
                writer.leave_unclosed(tally)?;
                sync(output)?;
            }
            return Err(error);
        }
        tally.summary.archive_size = writer.close(tally)?.size;
        sync(output)?;
        if let Some(file) = &file {
            input.seek(io::SeekFrom::Start(content.size))?;
            check_complete(file, (content.size, content.crc), path.as_deref(), tally)?;
        }
        tally.done(name, content.size);
        Ok(tally.summary.clone())
    }

    fn take_file(
        &self,
        file: &OpenFile,
        draft: &mut Draft<impl Write>,
        tally: &mut Tally,
    ) -> Result<()> {
        let mut now = OpenFile::of(file.file.try_clone()?)?;
        for _ in 0..CATCH_UPS {
            let data = FileText::plain(&now).data(draft.marks().0)?;
            draft.append_sparse(&now.holes, tally.watch(UntilStopped(data, self)))?;
            draft.flush(tally)?;
            now = OpenFile::of(now.file)?;
            if now.status.len() <= draft.marks().0 || self.is_stopped()? {
                break;
            }
        }
        Ok(())
    }

    fn is_stopped(&self) -> io::Result<bool> {
        let Some(stop) = &self.stop else { return Ok(false) };
        let mut waiting = [PollFd::new(stop, PollFlags::IN)];
        Ok(rustix::io::retry_on_intr(|| poll(&mut waiting, Some(&Timespec::default())))? > 0)
    }
}

/// The path and metadata of the input, as far as it is a file and the system tells.
fn describe(input: &File, status: &fs::Metadata) -> Result<(Option<PathBuf>, Metadata)> {
    if !status.is_file() || status.nlink() == 0 {
        return Ok((None, Metadata::new(0o644, UNIX_EPOCH)));
    }
    let path = fs::read_link(format!("/proc/self/fd/{}", input.as_raw_fd())).ok();
    let xattrs =
        xattrs::of(input).on("read the extended attributes", path.clone().unwrap_or_default())?;
    Ok((path, Owners::default().metadata(status, xattrs)))
}

fn sync(output: &File) -> io::Result<()> {
    if output.metadata()?.is_file() { output.sync_all() } else { Ok(()) }
}

/// `stored` is the size and CRC-32 of the member.
fn check_complete(
    file: &OpenFile,
    stored: (u64, u32),
    path: Option<&Path>,
    tally: &mut Tally,
) -> Result<()> {
    if Writers::default().have(file) {
        let text = "a process still has the input open for writing; what it writes from now on is not in the archive";
        tally.notice(path, text);
    }
    if file.is_still(Stamp::of(&file.status)) {
        return Ok(());
    }
    let now = OpenFile::of(file.file.try_clone()?)?;
    if FileText::plain(&now).marks()? == stored && now.is_still(Stamp::of(&now.status)) {
        return Ok(());
    }
    let problem = "the input went on changing while it was read, so the archive lacks some of it; keep the input";
    Err(Error::Invalid(problem.into()))
}

/// Ends early once the filter is stopped.
struct UntilStopped<'a, R>(R, &'a Filter);

impl<R: Read> Read for UntilStopped<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.1.is_stopped()? { Ok(0) } else { self.0.read(buffer) }
    }
}

/// A pipe that, once the filter is stopped, gives what waits in it and then ends.
struct Stoppable<'a> {
    input: &'a File,
    filter: &'a Filter,
    /// How much that is, from then on.
    left: Option<u64>,
}

impl Read for Stoppable<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let (Some(stop), None) = (&self.filter.stop, self.left) {
            let mut waiting =
                [PollFd::new(stop, PollFlags::IN), PollFd::new(self.input, PollFlags::IN)];
            rustix::io::retry_on_intr(|| poll(&mut waiting, None))?;
            if !waiting[0].revents().is_empty() {
                let is_file = self.input.metadata()?.is_file();
                self.left = Some(if is_file {
                    0
                } else {
                    rustix::io::ioctl_fionread(self.input).unwrap_or(0)
                });
            }
        }
        let len = self.input.take(self.left.unwrap_or(u64::MAX)).read(buffer)?;
        self.left = self.left.map(|left| left - len as u64);
        Ok(len)
    }
}
