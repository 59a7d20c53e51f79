//! Signs an archive file that exists.

use std::path::Path;

use super::locked::LockedArchive;
use crate::error::Result;
use crate::progress::{Event, Tally};
use crate::read::{Archive, Depth, ReadOptions, advise};
use crate::seal::{KeyFile, PublicKey, Signing};

/// Appends a signature over all that the archive holds now. Returns false if this key has signed all of
/// it already.
///
/// It refuses an archive that is damaged, and without `force` one whose newest signature does not hold.
/// The observer gets a notice if others have signed it, or if a part of it was left unsigned.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("logs.stz");
/// # std::fs::copy("fixtures/v1/good/logs.stz", &path)?;
/// assert!(stz::sign(&path, &stz::KeyFile::new("fixtures/v2/keys/ssh"), false, |_| ())?);
/// assert!(stz::Archive::open(&path)?.info()?.seal.is_some());
/// # Ok::<(), stz::Error>(())
/// ```
pub fn sign(
    path: impl AsRef<Path>,
    key: &KeyFile,
    force: bool,
    mut observer: impl FnMut(Event<'_>),
) -> Result<bool> {
    let (path, mut tally) = (path.as_ref(), Tally::new(&mut observer));
    let (own, locked) = (key.public_key()?, LockedArchive::open(path, &mut tally)?);
    let (reading, file) = (ReadOptions::new(), || locked.file.try_clone());
    if let Some(damage) = reading.verify_source(file()?, Depth::Quick, |_| ())?.damage.first() {
        return Err(damage.clone().into());
    }
    let archive = reading.open_source(file()?)?;
    match earlier_signers(&archive, &mut tally) {
        Ok(keys) => {
            let (other, is_whole) =
                (keys.iter().find(|it| **it != own), archive.whole_chain().is_ok());
            if is_whole && other.is_none() {
                return Ok(false);
            }
            if let Some(other) = other {
                let text = format!("it was signed by another key, {}", other.fingerprint());
                tally.notice(Some(path), &text);
            }
            if !is_whole && !keys.is_empty() {
                tally.notice(Some(path), "what was appended with no signature is now signed too");
            }
        }
        Err(error) if force => tally.notice(Some(path), &format!("signed all the same: {error}")),
        Err(error) => return Err(advise(error, "if you trust it all the same, use --force")),
    }

    let mut signing = Signing::new(key, None);
    tally.begin([archive.size()]);
    archive.pour(0..archive.size(), &mut tally, |piece| signing.update(piece))?;
    locked.append_sections(&archive, Some(signing), |_| Ok(())).map(|()| true)
}

/// Checks the newest signature, and those that it builds on.
fn earlier_signers(archive: &Archive, tally: &mut Tally) -> Result<Vec<PublicKey>> {
    let Some(newest) = archive.links().next().transpose()? else { return Ok(Vec::new()) };
    archive.check_links(&archive.chain_from(newest)?, tally)
}
