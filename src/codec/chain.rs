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
        let (name, effort) = match text.split_once(':') {
            Some((name, effort)) => (name, Some(effort)),
            None => (text, None),
        };
        let name = name.trim().replace('_', "-");
        let Some(codec) = Codec::all().find(|codec| codec.name.eq_ignore_ascii_case(&name)) else {
            let known = Codec::all().map(Codec::name).collect::<Vec<_>>().join(", ");
            return Err(Error::Invalid(format!("unknown codec {name:?}; the codecs are {known}")));
        };
        let Some(effort) = effort else { return Ok(Self::usual(codec)) };
        let (name, (least, most)) = (codec.name, codec.efforts.0.clone().into_inner());
        match effort.trim().parse() {
            _ if least == most => {
                Err(Error::Invalid(format!("{name} takes no effort after a colon")))
            }
            Ok(effort) if (least..=most).contains(&effort) => Ok(Self { codec, effort }),
            _ => Err(Error::Invalid(format!(
                "the effort of {name} is a number from {least} to {most}"
            ))),
        }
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
        let step = |&id| match Codec::by_id(id) {
            Some(codec) => Ok(Step::usual(codec)),
            None => Err(Error::TooNew(format!(
                "the archive uses codec {id}, which this version does not know"
            ))),
        };
        ids.iter().map(step).collect::<Result<_>>().map(Self)
    }

    /// The name of that chain, even with codecs that this version does not know.
    pub(crate) fn name_of(ids: &[u8]) -> String {
        let name =
            |&id| Codec::by_id(id).map_or_else(|| format!("codec-{id}"), |codec| codec.name.into());
        ids.iter().map(name).collect::<Vec<_>>().join("+")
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
