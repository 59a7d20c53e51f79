//! Reads extended attributes from files on disk.

use std::io;
use std::os::fd::AsFd;
use std::path::Path;

use rustix::fs as sys;
use rustix::io::Errno;

use crate::format::limits;
use crate::format::xattrs::Xattrs;

/// What asking for an attribute that is not there gives.
#[cfg(target_os = "linux")]
const ABSENT: Errno = Errno::NODATA;
#[cfg(not(target_os = "linux"))]
const ABSENT: Errno = Errno::NOATTR;

/// Those of the thing at `path`, or with `follow` of what it leads to.
pub fn at(path: &Path, follow: bool) -> io::Result<Xattrs> {
    if follow {
        read(|names| sys::listxattr(path, names), |name, value| sys::getxattr(path, name, value))
    } else {
        read(|names| sys::llistxattr(path, names), |name, value| sys::lgetxattr(path, name, value))
    }
}

pub fn of(file: impl AsFd) -> io::Result<Xattrs> {
    read(|names| sys::flistxattr(&file, names), |name, value| sys::fgetxattr(&file, name, value))
}

fn read(
    list: impl Fn(&mut [u8]) -> Result<usize, Errno>,
    get: impl Fn(&[u8], &mut [u8]) -> Result<usize, Errno>,
) -> io::Result<Xattrs> {
    let names = match sized(list) {
        Err(Errno::NOTSUP | Errno::NOSYS) => Vec::new(),
        other => other?,
    };
    let mut pairs = Vec::new();
    for name in names.split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        match sized(|value| get(name, value)) {
            Err(ABSENT | Errno::NOTSUP) => {}
            value => pairs.push((name, value?)),
        }
    }
    Ok(Xattrs::new(pairs.iter().map(|(name, value)| (*name, &value[..]))))
}

/// Offers more room until the bytes fit.
fn sized(fetch: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> Result<Vec<u8>, Errno> {
    let mut bytes = vec![0; 256];
    loop {
        match fetch(&mut bytes) {
            Err(Errno::RANGE) if bytes.len() < limits::XATTRS => bytes.resize(16 * bytes.len(), 0),
            len => return len.map(|len| bytes[..len].to_vec()),
        }
    }
}
