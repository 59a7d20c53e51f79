//! OpenSSH's list of allowed signers.

use std::path::Path;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::{NAMESPACE, PublicKey, is_private, lines, read, tidy, unusable};
use crate::error::{Error, Result};
use crate::glob::Pattern;

/// The keys whose signatures count, in the format that `man ssh-keygen` gives under ALLOWED SIGNERS.
///
/// The options `namespaces`, `valid-after` and `valid-before` hold. A signature carries no time, so the
/// last two are compared with the time of the check. Certificate authorities, and keys of other types
/// than Ed25519, allow nothing.
///
/// ```
/// let signers = stz::Signers::open("fixtures/v2/keys/allowed_signers")?;
/// let archive = stz::Archive::open("fixtures/v2/good/signed.stz")?;
/// assert_eq!(archive.check_signatures(Some(&signers), None, |_| ())?.signers, ["logs@example.org"]);
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Signers(Vec<Allowed>);

#[derive(Clone, Debug)]
struct Allowed {
    principals: String,
    key: PublicKey,
    is_for_archives: bool,
    valid: [Timestamp; 2],
}

impl Signers {
    /// Reads the file at `path`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&read(path)?).map_err(|problem| unusable(path, problem))
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let (text, mut all) = (tidy(bytes), Vec::new());
        for (number, line) in lines(&text) {
            all.extend(Allowed::parse(line).map_err(|problem| format!("line {number} {problem}"))?);
        }
        if all.is_empty() { Err("it allows no Ed25519 key".into()) } else { Ok(Self(all)) }
    }

    /// The principals of a key that is allowed, or else why it is not.
    pub(crate) fn principals(&self, key: &PublicKey) -> Result<&str, &'static str> {
        let (now, mut refusal) = (Timestamp::now(), "is not among the allowed signers");
        for allowed in self.0.iter().filter(|allowed| allowed.key == *key) {
            refusal = match allowed.valid {
                _ if !allowed.is_for_archives => "is allowed only for other namespaces",
                [after, _] if now < after => "is not valid yet",
                [_, before] if now > before => "is no longer valid",
                _ => return Ok(&allowed.principals),
            };
        }
        Err(refusal)
    }
}

impl FromStr for Signers {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse = |problem| Error::Invalid(format!("cannot use the signers: {problem}"));
        Self::parse(text.as_bytes()).map_err(refuse)
    }
}

impl Allowed {
    /// `None` for a line that allows no key of ours.
    fn parse(line: &str) -> Result<Option<Self>, &'static str> {
        let is_type =
            |field: &str| ["ssh-", "ecdsa-", "sk-"].iter().any(|it| field.starts_with(it));
        let fields = split_unquoted(line, char::is_whitespace);
        let (principals, options, kind, key) = match fields[..] {
            _ if is_private(line) => return Err("is a private key, and the public one is needed"),
            [principals, kind, key, ..] if is_type(kind) => (principals, "", kind, key),
            [principals, options, kind, key, ..] if is_type(kind) => {
                (principals, options, kind, key)
            }
            [kind, ..] if is_type(kind) => {
                return Err(
                    "needs a name before the key, as in `logs@example.org ssh-ed25519 AAAA...`",
                );
            }
            _ => return Err("is not a name, options if any, and a public key"),
        };
        let (mut is_plain, mut is_for_archives) = (kind == "ssh-ed25519", true);
        let mut valid = [Timestamp::MIN, Timestamp::MAX];
        for option in split_unquoted(options, |letter| letter == ',') {
            let (name, value) = option.split_once('=').unwrap_or((option, ""));
            let value = value.trim_matches('"');
            match name.to_ascii_lowercase().as_str() {
                "cert-authority" => is_plain = false,
                "namespaces" => is_for_archives = names_ours(value),
                "valid-after" => valid[0] = time(value).ok_or("has a bad time")?,
                "valid-before" => valid[1] = time(value).ok_or("has a bad time")?,
                _ => return Err("has an unknown option"),
            }
        }
        if !is_plain {
            return Ok(None);
        }
        let key = ssh_key::PublicKey::from_openssh(&format!("{kind} {key}"));
        let key = PublicKey(key.map_err(|_| "has a damaged key")?.key_data().clone());
        Ok(Some(Self { principals: principals.replace('"', ""), key, is_for_archives, valid }))
    }
}

fn split_unquoted(text: &str, is_separator: impl Fn(char) -> bool) -> Vec<&str> {
    let mut is_quoted = false;
    let fields = text.split(|letter| {
        is_quoted ^= letter == '"';
        !is_quoted && is_separator(letter)
    });
    fields.filter(|field| !field.is_empty()).collect()
}

/// Whether some pattern of the list matches our namespace, and none after a `!` does.
fn names_ours(list: &str) -> bool {
    let matches = |glob: &str| {
        // OpenSSH knows only `*` and `?`, and our namespace has none of the other special characters.
        !glob.contains(['[', '{', '\\', '/'])
            && glob.parse::<Pattern>().is_ok_and(|glob| glob.matches(NAMESPACE.as_bytes()))
    };
    let mut negated = list.split(',').filter_map(|glob| glob.strip_prefix('!'));
    list.split(',').any(matches) && !negated.any(matches)
}

/// `YYYYMMDD`, perhaps with `HHMM` or `HHMMSS`, in local time or with a `Z` in UTC.
fn time(text: &str) -> Option<Timestamp> {
    let digits = text.strip_suffix(['Z', 'z']);
    let zone = if digits.is_some() { TimeZone::UTC } else { TimeZone::system() };
    let digits = digits.unwrap_or(text);
    [8, 12, 14].contains(&digits.len()).then_some(())?;
    zone.to_timestamp(DateTime::strptime("%Y%m%d%H%M%S", format!("{digits:0<14}")).ok()?).ok()
}
