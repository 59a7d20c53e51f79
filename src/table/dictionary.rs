//! A dictionary and its identity.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::codec::Tables;
use crate::error::{OnFile, Result};

/// The BLAKE3 hash of a dictionary file. Displays as 64 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DictionaryId(pub(crate) [u8; 32]);

impl DictionaryId {
    pub(crate) fn of(file: &[u8]) -> Self {
        Self(blake3::hash(file).into())
    }
}

impl fmt::Display for DictionaryId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        blake3::Hash::from(self.0).fmt(f)
    }
}

/// Tables that many blocks or archives share. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Dictionary {
    id: DictionaryId,
    file: Arc<[u8]>,
    tables: Arc<Tables>,
}

impl Dictionary {
    /// Reads a dictionary file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_bytes(&std::fs::read(&path).on("read", path.as_ref())?)
    }

    /// Parses the bytes of a dictionary file.
    pub fn from_bytes(file: &[u8]) -> Result<Self> {
        let tables = Arc::new(Tables::from_primer(file.to_vec()));
        Ok(Self { id: DictionaryId::of(file), file: file.into(), tables })
    }

    /// The ID that archives know this dictionary by.
    pub fn id(&self) -> DictionaryId {
        self.id
    }

    /// The bytes of the dictionary file.
    pub fn as_bytes(&self) -> &[u8] {
        &self.file
    }

    pub(crate) fn tables(&self) -> &Arc<Tables> {
        &self.tables
    }
}
