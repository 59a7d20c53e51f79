//! One member, open for reading and seeking.

use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;

use crate::work::watched;

type Reader<'a> = stz::Member<'a>;

self_cell::self_cell! {
    struct Open {
        owner: Arc<stz::Archive>,
        #[not_covariant]
        dependent: Reader,
    }
}

#[pyclass(frozen, module = "stz._native")]
pub struct Member {
    archive: PathBuf,
    open: Mutex<Open>,
    #[pyo3(get)]
    size: u64,
}

impl Member {
    pub fn new(name: PathBuf, archive: Arc<stz::Archive>, path: &[u8]) -> stz::Result<Self> {
        let size = archive.entry(path)?.size();
        let open = Open::try_new(archive, |archive| archive.member(path))?;
        Ok(Self { archive: name, open: Mutex::new(open), size })
    }
}

#[pymethods]
impl Member {
    /// Fewer than `len` bytes only at the end.
    fn read_at(&self, py: Python<'_>, offset: u64, len: u64) -> PyResult<Vec<u8>> {
        watched(py, &self.archive, |_| {
            let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
            open.with_dependent_mut(|_, member| {
                let mut bytes = Vec::new();
                member.seek(SeekFrom::Start(offset))?;
                member.take(len).read_to_end(&mut bytes)?;
                Ok(bytes)
            })
        })
    }
}
