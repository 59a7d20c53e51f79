//! Extended attributes and ACLs as pax records, in the spellings of star, GNU tar and bsdtar.

use std::collections::{BTreeMap, HashSet};

use super::acl::{self as text_acl, List};
use super::pax::{self, InForce};
use crate::escape::Escaped;
use crate::format::entry::Metadata;
use crate::format::xattrs::Xattrs;
use crate::format::{acl, limits};

/// Before a name. The value is as it is.
const PLAIN: &str = "SCHILY.xattr.";
/// Before a name with `%XX` escapes. The value is in base 64.
const ENCODED: &str = "LIBARCHIVE.xattr.";
const ACLS: [(&str, &[u8]); 2] =
    [("SCHILY.acl.access", acl::ACCESS), ("SCHILY.acl.default", acl::DEFAULT)];
/// Its value lacks the NUL that ends the attribute.
const SELINUX: (&str, &[u8]) = ("RHT.security.selinux", b"security.selinux");
const BASE64: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

pub fn is_key(key: &[u8]) -> bool {
    [PLAIN, ENCODED].iter().any(|prefix| key.starts_with(prefix.as_bytes()))
        || ACLS.iter().chain(&[SELINUX]).any(|(known, _)| known.as_bytes() == key)
}

/// Gives `metadata` the attributes in the records. `warn` is told of each that cannot be kept.
pub fn read(mut metadata: Metadata, records: InForce, mut warn: impl FnMut(&str)) -> Metadata {
    let (mut found, mut encoded) = (BTreeMap::new(), HashSet::new());
    for (key, value) in records.under(ENCODED) {
        match from_base64(value) {
            Some(value) => {
                found.insert(unescape(key, |_| true), value);
                encoded.insert(key);
            }
            None => warn(&format!("its attribute {} is malformed, and left out", Escaped(key))),
        }
    }
    // bsdtar writes each attribute in both ways, under one key. GNU tar escapes only two bytes.
    for (key, value) in records.under(PLAIN).filter(|(key, _)| !encoded.contains(key)) {
        found.insert(unescape(key, |byte| b"%=".contains(&byte)), value.to_vec());
    }
    found.retain(|name, _| {
        let is_valid = (1..=limits::NAME).contains(&name.len()) && !name.contains(&0);
        if !is_valid {
            warn(&format!(
                "its attribute \"{}\" has no valid name, and is left out",
                Escaped(name)
            ));
        }
        is_valid
    });
    if let Some(label) = records.get(SELINUX.0) {
        let label = label.strip_suffix(b"\0").unwrap_or(label);
        found.entry(SELINUX.1.into()).or_insert_with(|| [label, b"\0"].concat());
    }
    for (key, name) in ACLS {
        // Where there are both, the binary form has the numbers of the machine it came from.
        if let Some(text) = records.get(key).filter(|_| !found.contains_key(name)) {
            let list = read_acl(text, name == acl::ACCESS, &mut metadata, &mut warn);
            found.extend(list.map(|list| (name.into(), list)));
        }
    }
    metadata.xattrs = Xattrs::new(found.iter().map(|(name, value)| (&name[..], &value[..])));
    metadata
}

/// The attribute for an ACL, if it needs one and can have one. Brings the mode into line.
fn read_acl(
    text: &[u8],
    is_access: bool,
    metadata: &mut Metadata,
    warn: &mut impl FnMut(&str),
) -> Option<Vec<u8>> {
    let list = List::parse(text, metadata);
    let problem = list.as_ref().map_or(Some("is malformed"), |list| list.problem.as_deref());
    let bytes = list.as_ref().map(List::to_bytes).unwrap_or_default();
    if is_access {
        let mode = list.as_ref().map_or(metadata.mode(), |list| list.mode(metadata.mode()));
        // Without the list, the mode alone must not let in anybody whom the list kept out.
        let mode = if problem.is_some() { acl::mode_without(&bytes, mode) } else { mode };
        metadata.mode = mode as u16;
    }
    match (problem, is_access) {
        (None, true) if list.as_ref().is_some_and(List::is_plain) => {}
        (None, _) => return Some(bytes),
        (Some(problem), true) => warn(&format!(
            "its ACL {problem}, and is left out; its mode is stored as {:04o}",
            metadata.mode()
        )),
        (Some(problem), false) => warn(&format!("its default ACL {problem}, and is left out")),
    }
    None
}

/// Adds the records for a member's attributes.
pub fn write(metadata: &Metadata, records: &mut Vec<u8>) {
    for (name, value) in metadata.xattrs() {
        if let Some((key, _)) = ACLS.iter().find(|(_, known)| *known == name)
            && let Some(text) = text_acl::spell(value, metadata)
        {
            pax::put(records, key, text);
            continue;
        }
        if name == SELINUX.1 {
            pax::put(records, SELINUX.0, value.strip_suffix(b"\0").unwrap_or(value));
        }
        // bsdtar takes a plain key as it is, so names are escaped only where GNU tar needs it. It
        // learns such a name from the other key, of which GNU tar warns.
        let mut key = name.to_vec();
        if name.contains(&b'=') || unescape(name, |byte| b"%=".contains(&byte)) != name {
            key = escape(name);
            pax::put(records, [ENCODED.as_bytes(), &key].concat(), to_base64(value));
        }
        pax::put(records, [PLAIN.as_bytes(), &key].concat(), value);
    }
}

fn escape(name: &[u8]) -> Vec<u8> {
    let spell = |&byte: &u8| match byte {
        b'%' | b'=' => format!("%{byte:02X}").into_bytes(),
        _ => vec![byte],
    };
    name.iter().flat_map(spell).collect()
}

/// Undoes each `%XX` that stands for a byte that `is_escaped`.
fn unescape(mut key: &[u8], is_escaped: impl Fn(u8) -> bool) -> Vec<u8> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let mut name = Vec::new();
    while let [first, rest @ ..] = key {
        key = rest;
        if let (b'%', [high, low, rest @ ..]) = (first, rest)
            && let Some(byte) =
                digit(high).zip(digit(low)).map(|(high, low)| (high << 4 | low) as u8)
            && is_escaped(byte)
        {
            name.push(byte);
            key = rest;
        } else {
            name.push(*first);
        }
    }
    name
}

/// With no padding, as bsdtar writes it.
fn to_base64(value: &[u8]) -> Vec<u8> {
    let spell = |group: &[u8]| {
        let bits =
            group.iter().zip([16, 8, 0]).fold(0, |bits, (&b, at)| bits | usize::from(b) << at);
        [18, 12, 6, 0].map(|at| BASE64[bits >> at & 63]).into_iter().take(group.len() + 1)
    };
    value.chunks(3).flat_map(spell).collect()
}

fn from_base64(text: &[u8]) -> Option<Vec<u8>> {
    let (mut value, mut bits, mut count) = (Vec::new(), 0_usize, 0);
    for &letter in text.iter().take_while(|&&letter| letter != b'=') {
        bits = (bits & 0xFF) << 6 | memchr::memchr(letter, BASE64)?;
        count += 6;
        if count >= 8 {
            count -= 8;
            value.push((bits >> count) as u8);
        }
    }
    Some(value)
}
