//! Signatures and encryption, in the formats of OpenSSH and age. See `spec/signature.md` and
//! `spec/encryption.md`.
//!
//! | Files | Give |
//! |---|---|
//! | `keys/` | private keys, recipients and allowed signers; `no_keys` stands in where the feature is off |
//! | `signing` | a segment's signature section |
//! | `envelope`, `wrapping`, `decrypted` | an age file's chunks: one, all in order, and any of them |

// With no keys, the compiler sees that much of this is never reached.
#![cfg_attr(not(feature = "seal"), allow(unused))]

mod decrypted;
mod envelope;
#[cfg_attr(not(feature = "seal"), path = "no_keys.rs")]
mod keys;
mod signing;
mod wrapping;

pub use decrypted::Decrypted;
pub use envelope::{Envelope, LastEnvelope, is_encrypted};
#[cfg(feature = "seal")]
pub use keys::Signers;
pub use keys::{KeyFile, PublicKey, Recipients};
pub use signing::Signing;
pub use wrapping::Wrapping;
