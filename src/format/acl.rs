//! POSIX access control lists, as Linux spells them in two extended attributes.

use super::wire::Cursor;

/// Says who may use the file.
pub const ACCESS: &[u8] = b"system.posix_acl_access";
/// Says what new files in the directory inherit.
pub const DEFAULT: &[u8] = b"system.posix_acl_default";

pub const VERSION: u32 = 2;

pub const USER: u16 = 0x02;
pub const OWNING_GROUP: u16 = 0x04;
pub const GROUP: u16 = 0x08;

/// One line of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    /// Whom it is for, such as [`USER`].
    pub tag: u16,
    /// As the three bits of a mode.
    pub permissions: u16,
    /// Of the user or group that it names.
    pub id: u32,
}

/// `None` if the value is no such list.
pub fn parse(value: &[u8]) -> Option<Vec<Rule>> {
    let (mut cursor, mut rules) = (Cursor::new(value), Vec::new());
    (cursor.u32().ok()? == VERSION).then_some(())?;
    while !cursor.is_empty() {
        let (tag, permissions, id) = (cursor.u16().ok()?, cursor.u16().ok()?, cursor.u32().ok()?);
        rules.push(Rule { tag, permissions, id });
    }
    Some(rules)
}

/// The mode that gives nobody more than `mode` does together with this access list.
///
/// Beside a list, a mode's group bits are only the most that the list may grant. A user or group
/// that the list names may get less than the mode's own bits would give them.
pub fn mode_without(list: &[u8], mode: u32) -> u32 {
    let Some(rules) = parse(list) else { return mode & !0o077 };
    let (mask, mut allowed) = (mode >> 3 & 0o7, 0o7777);
    for rule in rules {
        let lacking = !(u32::from(rule.permissions) & mask) & 0o7;
        allowed &= !match rule.tag {
            USER => lacking << 3 | lacking,
            OWNING_GROUP => lacking << 3,
            GROUP => lacking,
            _ => 0,
        };
    }
    mode & allowed
}
