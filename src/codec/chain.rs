//! Codecs in a row, and how they are spelled.

use std::fmt;
use std::str::FromStr;

use super::registry::{Codec, STORE, Uses};
use crate::error::{Error, Result};
use crate::format::limits;

/// Codecs applied one after another, written `star-b+deflate`.
///
/// A number after a colon sets the effort of `zstd` or `deflate`.
///
/// ```
/// let chain: stz::Chain = "Deflate + zstd:19".parse()?;
/// assert_eq!(chain.to_string(), "deflate+zstd:19");
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Chain(pub(super) Vec<Step>);

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub codec: &'static Codec,
    pub effort: u8,
}

impl Step {
    fn usual(codec: &'static Codec) -> Self {
        Self { codec, effort: codec.efforts.1 }
    }

    fn parse(text: &str) -> Result<Self> {
        let (name, effort) =
            text.split_once(':').map_or((text, None), |(name, effort)| (name, Some(effort)));
        let name = name.trim().replace('_', "-");
        let codec =
            Codec::all().find(|codec| codec.name.eq_ignore_ascii_case(&name)).ok_or_else(|| {
                let known = Codec::all().map(Codec::name).collect::<Vec<_>>().join(", ");
                Error::Invalid(format!("unknown codec {name:?}; the codecs are {known}"))
            })?;
        let Some(effort) = effort else { return Ok(Self::usual(codec)) };
        let (range, name) = (&codec.efforts.0, codec.name);
        if range.start() == range.end() {
            return Err(Error::Invalid(format!("{name} takes no effort after a colon")));
        }
        let effort =
            effort.trim().parse().ok().filter(|effort| range.contains(effort)).ok_or_else(
                || {
                    Error::Invalid(format!(
                        "the effort of {name} is a number from {} to {}",
                        range.start(),
                        range.end()
                    ))
                },
            )?;
        Ok(Self { codec, effort })
    }
}

impl Chain {
    pub(super) fn of(codec: &'static Codec) -> Self {
        Self(vec![Step::usual(codec)])
    }

    pub(super) fn with_effort(codec: &'static Codec, effort: u8) -> Self {
        Self(vec![Step { codec, effort }])
    }

    pub(crate) fn store() -> Self {
        Self::of(&STORE)
    }

    /// The chain that an archive's codec IDs stand for.
    pub(crate) fn from_ids(ids: &[u8]) -> Result<Self> {
        let step = |&id| {
            let unknown = || {
                Error::TooNew(format!(
                    "the archive uses codec {id}, which this version does not know"
                ))
            };
            Codec::by_id(id).map(Step::usual).ok_or_else(unknown)
        };
        ids.iter().map(step).collect::<Result<_>>().map(Self)
    }

    pub(crate) fn ids(&self) -> Vec<u8> {
        self.0.iter().map(|step| step.codec.id).collect()
    }

    pub(crate) fn is_store(&self) -> bool {
        self.0.iter().all(|step| step.codec.id == STORE.id)
    }

    /// Whether, given no dictionary, it builds a table that blocks could share.
    pub(crate) fn builds_table(&self) -> bool {
        self.uses().any(|uses| uses != Uses::Primer)
    }

    /// The parts of a dictionary that its codecs read.
    pub(crate) fn uses(&self) -> impl Iterator<Item = Uses> {
        self.0.iter().map(|step| step.codec.uses).filter(|&uses| uses != Uses::Nothing)
    }
}

impl FromStr for Chain {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let steps = text.split('+').map(Step::parse).collect::<Result<Vec<_>>>()?;
        Error::check_limit("the length of the codec chain", steps.len(), limits::CHAIN)?;
        Ok(Self(steps))
    }
}

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (i, step) in self.0.iter().enumerate() {
            write!(f, "{}{}", if i == 0 { "" } else { "+" }, step.codec.name)?;
            if step.effort != step.codec.efforts.1 {
                write!(f, ":{}", step.effort)?;
            }
        }
        Ok(())
    }
}
