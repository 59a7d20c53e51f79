//! The one place where archives are opened, with the options of `stz.open`.

use std::env;
use std::path::PathBuf;

use pyo3::prelude::*;
use stz::{Depth, Escaped, KeyFile, ReadOptions, Remedy};

use crate::archive::Archive;
use crate::batch::os_string;
use crate::work::watched;

#[pyclass(frozen, module = "stz._native")]
pub struct Reading(ReadOptions);

/// The offset, the problem, and the members that it costs.
type Damage = (u64, String, Vec<std::ffi::OsString>);

#[pymethods]
impl Reading {
    #[new]
    #[pyo3(signature = (*, dictionaries = Vec::new(), identity = None, previous = 0, threads = 0))]
    fn new(
        dictionaries: Vec<PathBuf>,
        identity: Option<PathBuf>,
        previous: usize,
        threads: usize,
    ) -> Self {
        // With a map, a file that shrinks would end the interpreter.
        let options = ReadOptions::new().mmap(false).previous(previous).threads(threads);
        let usual = || env::var_os("STZ_IDENTITY").filter(|it| !it.is_empty()).map(PathBuf::from);
        let key = identity.or_else(usual).map(KeyFile::new);
        let options = key.into_iter().fold(options, ReadOptions::identity);
        Self(dictionaries.into_iter().fold(options, ReadOptions::dictionary_path))
    }

    /// An archive that has lost its end is refused, since it would look whole.
    fn open(&self, py: Python<'_>, name: PathBuf) -> PyResult<Archive> {
        let archive = watched(py, &name, |watch| {
            let archive = self.0.open(&name)?;
            for damage in archive.damage() {
                if !damage.is_unfinished() {
                    return Err(damage.clone().into());
                }
                let (name, rest) = (Escaped::path(&name), "only the members before them are read");
                watch.warnings.push(format!("{name}: {damage}; {rest}"));
            }
            Ok(archive)
        })?;
        Ok(Archive::new(name, archive, self.0.clone()))
    }

    /// The damage, and whether `stz repair` will mend it.
    fn verify(&self, py: Python<'_>, name: PathBuf, quick: bool) -> PyResult<(Vec<Damage>, bool)> {
        let depth = if quick { Depth::Quick } else { Depth::Full };
        let report =
            watched(py, &name, |watch| self.0.verify(&name, depth, |event| watch.observe(event)))?;
        let damage = report.damage.iter().map(|damage| {
            (damage.offset(), damage.to_string(), damage.members().map(os_string).collect())
        });
        Ok((damage.collect(), matches!(report.remedy, Some(Remedy::Repair | Remedy::Close))))
    }
}
