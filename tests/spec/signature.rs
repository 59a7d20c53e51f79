//! spec/signature.md: which seals a file's signatures give, and that they hold.

use std::ops::Range;

use sha2::{Digest, Sha256};
use ssh_key::{PublicKey, SshSig};

use crate::input::Input;

/// What a segment's signature is checked against.
pub struct Signed<'a> {
    /// From the start of the segment to the header of its signature section.
    pub covered: Range<usize>,
    pub payload: &'a [u8],
    pub directory: &'a [u8],
    /// The percent and the shard log of its parity, or zeros.
    pub parity: [u8; 2],
}

/// Returns the seal. `before` is that of the segment before, if it has one.
pub fn check(file: &[u8], signed: &Signed, before: Option<[u8; 32]>) -> [u8; 32] {
    assert!(signed.payload.len() <= 16 << 10);
    let (statement, armoured) = signed.payload.split_at(99);
    let signature = SshSig::from_pem(armoured).unwrap();
    assert!(signature.public_key().is_ed25519());
    let key = PublicKey::from(signature.public_key().clone());
    key.verify("stz-archive", statement, &signature).unwrap();

    let mut input = Input(statement);
    assert_eq!((input.u8(), input.take(2)), (1, &signed.parity[..]));
    let (previous, mut covered) = (input.take(32), signed.covered.clone());
    if previous == [0; 32] {
        covered.start = 0;
    } else {
        assert_eq!(previous, before.expect("a signature before"));
    }
    assert_eq!(input.take(32), &Sha256::digest(&file[covered])[..]);
    assert_eq!(input.take(32), &Sha256::digest(signed.directory)[..]);
    Sha256::digest(statement).into()
}
