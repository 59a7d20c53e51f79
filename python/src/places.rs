//! Names of archives and of objects.

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use pyo3::prelude::*;
use stz::remote::{self, Object};
use stz::{Escaped, Source};

use crate::batch::{micros, os_string};
use crate::work::watched;

/// What one request of a download asks for.
const PIECE: u64 = 16 << 20;

#[pyfunction]
pub fn is_url(name: PathBuf) -> bool {
    stz::is_url(name)
}

/// The name without the secrets of a URL.
#[pyfunction]
pub fn shown(name: PathBuf) -> OsString {
    os_string(Escaped::path(&name).0)
}

#[pyfunction]
pub fn find(py: Python<'_>, name: PathBuf) -> PyResult<Vec<OsString>> {
    watched(py, &name, |_| stz::find_archives(&name).into_iter().map(|it| Ok(it?.into())).collect())
}

/// The URL, the size and the time of each object under a prefix.
#[pyfunction]
pub fn objects(py: Python<'_>, prefix: PathBuf) -> PyResult<Vec<(String, u64, i64)>> {
    let all = watched(py, &prefix, |_| remote::list(&prefix))?;
    Ok(all.into_iter().map(|it| (it.url, it.size, micros(it.modified))).collect())
}

/// Copies one version of an object to a new file, and gives its size.
#[pyfunction]
pub fn download(py: Python<'_>, url: PathBuf, path: PathBuf) -> PyResult<u64> {
    watched(py, &url, |watch| {
        let (object, mut file) = (Object::open(&url)?, File::create_new(&path)?);
        let (size, mut piece) = (object.size()?, Vec::new());
        for start in (0..size).step_by(PIECE as usize) {
            piece.resize((size - start).min(PIECE) as usize, 0);
            object.read_into(start, &mut piece)?;
            file.write_all(&piece)?;
            watch.pulse();
        }
        Ok(size)
    })
}
