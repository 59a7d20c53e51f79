//! ACLs between the text that tar holds and the binary form that Linux and archives hold.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::escape::Escaped;
use crate::format::acl::{self, GROUP, OWNING_GROUP, Rule, USER};
use crate::format::entry::Metadata;

const OWNER: u16 = 0x01;
const MASK: u16 = 0x10;
const OTHER: u16 = 0x20;
/// The ID in a rule that names nobody.
const NO_ID: u32 = u32::MAX;

/// A list, as far as it could be read.
pub struct List {
    /// In the order that Linux demands.
    rules: Vec<Rule>,
    /// Why it cannot be kept.
    pub problem: Option<String>,
}

impl List {
    /// Reads lines such as `user:ada:r--`, or `user:ada:r--:1000` with the number. `None` if they
    /// are malformed. `member` is the file that has the list.
    pub fn parse(text: &[u8], member: &Metadata) -> Option<Self> {
        let mut list = Self { rules: Vec::new(), problem: None };
        let lines = text.split(|&byte| byte == b'\n');
        let lines = lines.filter_map(|line| line.split(|&byte| byte == b'#').next());
        for rule in lines.flat_map(|line| line.split(|&byte| byte == b',')) {
            if !rule.trim_ascii().is_empty() {
                list.add(rule, member)?;
            }
        }
        let is_named = |rule: &Rule| matches!(rule.tag, USER | GROUP);
        if list.rules.iter().any(is_named) && list.permissions(MASK).is_none() {
            let masked =
                list.rules.iter().filter(|rule| is_named(rule) || rule.tag == OWNING_GROUP);
            let permissions = masked.fold(0, |all, rule| all | rule.permissions);
            list.rules.push(Rule { tag: MASK, permissions, id: NO_ID });
        }
        list.rules.sort_by_key(|rule| (rule.tag, rule.id));
        [OWNER, OWNING_GROUP, OTHER]
            .iter()
            .all(|&tag| list.permissions(tag).is_some())
            .then_some(list)
    }

    fn add(&mut self, rule: &[u8], member: &Metadata) -> Option<()> {
        let fields: Vec<_> = rule.split(|&byte| byte == b':').map(<[u8]>::trim_ascii).collect();
        let (kind, name, letters, number) = match fields[..] {
            [kind, letters] => (kind, &b""[..], letters, None),
            [kind, name, letters] => (kind, name, letters, None),
            [kind, name, letters, number] => (kind, name, letters, Some(number)),
            _ => return None,
        };
        let tag = match (kind, name) {
            (b"user" | b"u", b"") => OWNER,
            (b"user" | b"u", _) => USER,
            (b"group" | b"g", b"") => OWNING_GROUP,
            (b"group" | b"g", _) => GROUP,
            (b"mask" | b"m", b"") => MASK,
            (b"other" | b"o", b"") => OTHER,
            _ => return None,
        };
        let permissions = letters.iter().try_fold(0, |all, letter| match letter {
            b'r' => Some(all | 4),
            b'w' => Some(all | 2),
            b'x' => Some(all | 1),
            b'-' => Some(all),
            _ => None,
        })?;
        let mut id = NO_ID;
        if !name.is_empty() {
            let stated = str::from_utf8(number.unwrap_or(name)).ok().and_then(|it| it.parse().ok());
            match stated.or_else(|| look_up(tag, &unquote(name), member)) {
                Some(found) => id = found,
                None => {
                    self.problem = Some(format!("names {}, who is unknown here", Escaped(name)))
                }
            }
        }
        self.rules.push(Rule { tag, permissions, id });
        Some(())
    }

    fn permissions(&self, tag: u16) -> Option<u32> {
        self.rules.iter().find(|rule| rule.tag == tag).map(|rule| rule.permissions.into())
    }

    /// Whether it says no more than a mode can.
    pub fn is_plain(&self) -> bool {
        self.rules.len() == 3
    }

    /// The mode of a file with this list. bsdtar's header has the owning group's permissions where
    /// Linux has the mask.
    pub fn mode(&self, stated: u32) -> u32 {
        self.permissions(MASK).map_or(stated, |mask| stated & !0o070 | mask << 3)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = acl::VERSION.to_le_bytes().to_vec();
        for rule in &self.rules {
            bytes.extend(rule.tag.to_le_bytes());
            bytes.extend(rule.permissions.to_le_bytes());
            bytes.extend(rule.id.to_le_bytes());
        }
        bytes
    }
}

/// GNU tar gives only names. The member's own header tells the numbers of two of them.
fn look_up(tag: u16, name: &[u8], member: &Metadata) -> Option<u32> {
    match tag {
        USER if name == member.user() => Some(member.uid()),
        USER => uzers::get_user_by_name(OsStr::from_bytes(name)).map(|user| user.uid()),
        _ if name == member.group() => Some(member.gid()),
        _ => uzers::get_group_by_name(OsStr::from_bytes(name)).map(|group| group.gid()),
    }
}

/// In names, a space is `\040` and a backslash is `\\`.
fn unquote(mut name: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    loop {
        let (byte, rest) = match name {
            [] => return plain,
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', rest @ ..] => {
                ((a & 7) << 6 | (b & 7) << 3 | c & 7, rest)
            }
            [b'\\', byte @ b'\\', rest @ ..] | [byte, rest @ ..] => (*byte, rest),
        };
        plain.push(byte);
        name = rest;
    }
}

/// The text for a list in binary form. `None` unless reading the text gives the same bytes again.
pub fn spell(value: &[u8], member: &Metadata) -> Option<String> {
    let spell_rule = |rule: &Rule| {
        let who = match rule.tag {
            OWNER => "user:".into(),
            USER => format!("user:{}", rule.id),
            OWNING_GROUP => "group:".into(),
            GROUP => format!("group:{}", rule.id),
            MASK => "mask:".into(),
            _ => "other:".into(),
        };
        let letter = |bit: u16, letter| if rule.permissions & bit != 0 { letter } else { '-' };
        format!("{who}:{}{}{}", letter(4, 'r'), letter(2, 'w'), letter(1, 'x'))
    };
    let text = acl::parse(value)?.iter().map(spell_rule).collect::<Vec<_>>().join(",");
    (List::parse(text.as_bytes(), member)?.to_bytes() == value).then_some(text)
}
