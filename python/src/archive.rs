//! An open archive: its members, their content, and the start of each search.

use std::ffi::OsString;
use std::io::BufRead;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use stz::{Entry, EntryKind, Error, Escaped, ReadOptions};

use crate::batch::{micros, os_string};
use crate::error::exception;
use crate::member::Member;
use crate::query::Query;
use crate::stream::Stream;
use crate::work::{Watch, watched};

#[pyclass(frozen, module = "stz._native")]
pub struct Archive {
    name: PathBuf,
    archive: Arc<stz::Archive>,
    options: ReadOptions,
}

/// The fields of `stz.Entry`, with the time in microseconds.
type Fields = (OsString, &'static str, u64, i64, u32, u32, Option<OsString>);

impl Archive {
    pub fn new(name: PathBuf, archive: stz::Archive, options: ReadOptions) -> Self {
        Self { name, archive: Arc::new(archive), options }
    }

    /// The library reads a directory or a link as empty, which a program would take for the truth.
    fn file(&self, path: &OsString) -> stz::Result<&Entry> {
        let entry = self.archive.entry(path.as_bytes())?;
        let kind = match entry.target() {
            _ if entry.kind().has_content() => return Ok(entry),
            Some(target) => format!("a symbolic link to {}", Escaped(target)),
            None => "a directory".into(),
        };
        Err(Error::Invalid(format!("{}: is {kind}", Escaped(entry.path()))))
    }
}

#[pymethods]
impl Archive {
    fn list(&self, py: Python<'_>, names: Vec<OsString>) -> PyResult<Vec<Fields>> {
        let names: Vec<_> = names.iter().map(|name| name.as_bytes()).collect();
        watched(py, &self.name, |_| {
            Ok(self.archive.select(&names)?.into_iter().map(fields).collect())
        })
    }

    fn read<'py>(
        &self,
        py: Python<'py>,
        path: OsString,
        decompress: bool,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let content = watched(py, &self.name, |watch| {
            let mut content = Vec::new();
            for member in self.archive.sequence([self.file(&path)?])? {
                match decompress {
                    true => append(member.into_text()?, &mut content, watch)?,
                    false => append(member, &mut content, watch)?,
                }
            }
            Ok(content)
        })?;
        PyBytes::new_with(py, content.len(), |bytes| {
            bytes.copy_from_slice(&content);
            Ok(())
        })
    }

    fn open(&self, py: Python<'_>, path: OsString) -> PyResult<Member> {
        watched(py, &self.name, |_| {
            Member::new(self.name.clone(), Arc::clone(&self.archive), self.file(&path)?.path())
        })
    }

    fn grep(&self, query: &Query, all_versions: bool) -> PyResult<Stream> {
        let grep = query.grep().map_err(exception)?.all_versions(all_versions);
        let archive = Arc::clone(&self.archive);
        Stream::start(&self.name, move |out| out.grep(&grep, &archive))
    }

    fn logs(&self, query: &Query, tail: Option<u64>) -> PyResult<Stream> {
        let timeline = query.timeline().read_options(self.options.clone());
        let timeline = tail.into_iter().fold(timeline, |timeline, tail| timeline.tail(tail));
        let name = self.name.clone();
        Stream::start(&self.name, move |out| out.events(timeline.events([name])))
    }

    /// Each portion, with its size.
    fn split(&self, py: Python<'_>, query: &Query, size: u64) -> PyResult<Vec<(String, u64)>> {
        let portions = watched(py, &self.name, |_| query.scan().split(&self.archive, size))?;
        Ok(portions.iter().map(|portion| (portion.to_string(), portion.size())).collect())
    }

    /// Those of one portion, or else all.
    fn lines(&self, query: &Query, portion: Option<&str>) -> PyResult<Stream> {
        let portion = portion.map(str::parse).transpose().map_err(exception)?;
        let (scan, archive) = (query.scan(), Arc::clone(&self.archive));
        Stream::start(&self.name, move |out| {
            let portions =
                portion.map_or_else(|| scan.split(&archive, u64::MAX), |it| Ok(vec![it]));
            portions?.iter().try_for_each(|portion| out.lines(&scan, &archive, portion))
        })
    }
}

fn fields(entry: &Entry) -> Fields {
    let kind = match entry.kind() {
        EntryKind::Dir => "directory",
        EntryKind::Symlink => "symlink",
        EntryKind::Hardlink => "hardlink",
        _ => "file",
    };
    let (path, target) = (os_string(entry.path()), entry.target().map(os_string));
    let (mtime, mode) = (micros(entry.metadata().mtime()), entry.metadata().mode());
    (path, kind, entry.size(), mtime, mode, entry.crc32(), target)
}

/// A sparse member may claim more bytes than any machine has, which must not end the interpreter.
fn append(mut from: impl BufRead, to: &mut Vec<u8>, watch: &mut Watch) -> stz::Result<()> {
    while let bytes @ [_, ..] = from.fill_buf()? {
        let len = bytes.len();
        to.try_reserve(len).map_err(std::io::Error::from)?;
        to.extend_from_slice(bytes);
        from.consume(len);
        watch.pulse();
    }
    Ok(())
}
