//! Makes the signature section of a segment that is being written.

use sha2::{Digest, Sha256};

use super::KeyFile;
use crate::error::Result;
use crate::format::parity::Plan;
use crate::format::signature::{Seal, Statement};

pub struct Signing {
    key: KeyFile,
    previous: Option<Seal>,
    bytes: Sha256,
}

impl Signing {
    /// With no `previous`, it must be given the file from its start.
    pub fn new(key: &KeyFile, previous: Option<Seal>) -> Self {
        Self { key: key.clone(), previous, bytes: Sha256::new() }
    }

    pub fn update(&mut self, bytes: &[u8]) {
        self.bytes.update(bytes);
    }

    /// The directory lists the section that signs it, so that section's length is needed first. All
    /// signatures of one key are equally long.
    pub fn payload_len(&self) -> Result<usize> {
        self.payload(Statement::default()).map(|payload| payload.len())
    }

    /// The payload, for a segment that will end with this directory and parity.
    pub fn finish(self, directory: &[u8], parity: Option<Plan>) -> Result<Vec<u8>> {
        self.payload(Statement {
            parity: parity.map_or([0; 2], |plan| [plan.percent, plan.shard_log]),
            previous: self.previous,
            bytes: self.bytes.clone().finalize().into(),
            directory: Sha256::digest(directory).into(),
        })
    }

    fn payload(&self, statement: Statement) -> Result<Vec<u8>> {
        let mut payload = statement.to_bytes();
        payload.extend(self.key.sign(&payload)?.into_bytes());
        Ok(payload)
    }
}
