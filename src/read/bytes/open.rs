//! The one place where a name becomes bytes to read: those of a file, or of an object.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::error::{OnFile, Result};
#[cfg(feature = "remote")]
use crate::remote::Object;
use crate::source::Source;

/// What a path or a URL leads to.
pub enum Named {
    File(File),
    #[cfg(feature = "remote")]
    Object(Object),
}

impl Named {
    pub fn open(name: &Path) -> Result<Self> {
        #[cfg(feature = "remote")]
        if crate::url::is_url(name) {
            return Object::open(name).map(Self::Object);
        }
        let file = File::open(name).on("open", name)?;
        if file.metadata()?.is_dir() {
            return Err(io::ErrorKind::IsADirectory).on("open", name);
        }
        Ok(Self::File(file))
    }

    /// `of_file` says how a file is to be read.
    pub fn into_source(
        self,
        of_file: impl FnOnce(File) -> Result<Box<dyn Source>>,
    ) -> Result<Box<dyn Source>> {
        match self {
            Self::File(file) => of_file(file),
            #[cfg(feature = "remote")]
            Self::Object(object) => Ok(Box::new(object)),
        }
    }
}
