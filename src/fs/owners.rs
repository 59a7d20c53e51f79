//! Users and groups by number and by name, each looked up once.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use rustix::fs::{Gid, Uid};

use crate::format::entry::{Metadata, Owner};
use crate::format::limits;
use crate::format::xattrs::Xattrs;

#[derive(Default)]
pub struct Owners {
    by_number: HashMap<(u32, u32), Arc<Owner>>,
    local: HashMap<Arc<Owner>, (Option<Uid>, Option<Gid>)>,
}

impl Owners {
    /// What an archive keeps of a file's status.
    pub fn metadata(&mut self, status: &fs::Metadata, xattrs: Xattrs) -> Metadata {
        let (uid, gid) = (status.uid(), status.gid());
        let owner = self.by_number.entry((uid, gid)).or_insert_with(|| {
            let fit = |name: &OsStr| {
                if name.len() <= limits::NAME { name.as_bytes().to_vec() } else { Vec::new() }
            };
            let user = uzers::get_user_by_uid(uid).map(|user| fit(user.name())).unwrap_or_default();
            let group =
                uzers::get_group_by_gid(gid).map(|group| fit(group.name())).unwrap_or_default();
            Arc::new(Owner { uid, gid, user, group })
        });
        let mode = (status.mode() & Metadata::MODE_BITS) as u16;
        Metadata {
            mode,
            mtime: status.modified().unwrap_or(UNIX_EPOCH),
            owner: Arc::clone(owner),
            xattrs,
        }
    }

    /// The owner on this machine: by name where the name is known here, or else by number.
    pub fn local(&mut self, owner: &Arc<Owner>) -> (Option<Uid>, Option<Gid>) {
        *self.local.entry(Arc::clone(owner)).or_insert_with(|| {
            let uid = uzers::get_user_by_name(OsStr::from_bytes(&owner.user))
                .map_or(owner.uid, |user| user.uid());
            let gid = uzers::get_group_by_name(OsStr::from_bytes(&owner.group))
                .map_or(owner.gid, |group| group.gid());
            // To the system, -1 means no change.
            (
                (uid != u32::MAX).then(|| Uid::from_raw(uid)),
                (gid != u32::MAX).then(|| Gid::from_raw(gid)),
            )
        })
    }
}
