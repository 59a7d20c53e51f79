//! Builds tar headers by hand, also those that no program of today would write.

pub const END: [u8; 1024] = [0; 1024];
pub const MTIME: u64 = 1_700_000_000;

/// Where the fields of a header start.
pub mod at {
    pub const MODE: usize = 100;
    pub const UID: usize = 108;
    pub const SIZE: usize = 124;
    pub const MTIME: usize = 136;
    pub const MAGIC: usize = 257;
    pub const PREFIX: usize = 345;
}

/// A ustar header.
#[derive(Clone)]
pub struct Head([u8; 512]);

pub fn head(name: impl AsRef<[u8]>, flag: u8) -> Head {
    Head([0; 512])
        .set(0, name)
        .set(at::MODE, "0000644\x000000000\x000000000")
        .size(0)
        .set(at::MTIME, format!("{MTIME:011o}"))
        .set(156, [flag])
        .set(at::MAGIC, "ustar\x0000")
}

impl Head {
    pub fn set(mut self, offset: usize, bytes: impl AsRef<[u8]>) -> Self {
        self.0[offset..][..bytes.as_ref().len()].copy_from_slice(bytes.as_ref());
        self
    }

    pub fn size(self, size: usize) -> Self {
        self.set(at::SIZE, format!("{size:011o}"))
    }

    pub fn target(self, target: &str) -> Self {
        self.set(157, target)
    }

    pub fn gnu(self) -> Self {
        self.set(at::MAGIC, "ustar  \0")
    }

    pub fn v7(self) -> Self {
        self.set(at::MAGIC, [0; 8])
    }

    pub fn star(self) -> Self {
        self.set(476, "00000000005 00000000005 ").set(508, "tar")
    }

    /// With nothing after it, whatever size it states.
    pub fn alone(self) -> Vec<u8> {
        self.summed(i32::from)
    }

    /// With a checksum in which each byte has this value.
    pub fn summed(self, value: fn(u8) -> i32) -> Vec<u8> {
        let blank = self.set(148, [b' '; 8]);
        let sum: i32 = blank.0.into_iter().map(value).sum();
        blank.set(148, format!("{sum:06o}\0")).0.into()
    }

    pub fn with(self, body: impl AsRef<[u8]>) -> Vec<u8> {
        [self.size(body.as_ref().len()).alone(), padded(body)].concat()
    }
}

pub fn padded(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut bytes = bytes.as_ref().to_vec();
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

pub fn file(name: impl AsRef<[u8]>, content: impl AsRef<[u8]>) -> Vec<u8> {
    head(name, b'0').with(content)
}

pub fn link(name: &str, target: &str) -> Vec<u8> {
    head(name, b'1').target(target).alone()
}

pub fn symlink(name: &str, target: &str) -> Vec<u8> {
    head(name, b'2').target(target).alone()
}

/// Each line is `KEY=VALUE`.
pub fn records(lines: &[&str]) -> String {
    let record = |line: &&str| {
        (1..)
            .map(|len| (len, format!("{len} {line}\n")))
            .find(|(len, it)| it.len() == *len)
            .unwrap()
            .1
    };
    lines.iter().map(record).collect()
}

pub fn pax(lines: &[&str]) -> Vec<u8> {
    head("PaxHeader", b'x').with(records(lines))
}

pub fn global(lines: &[&str]) -> Vec<u8> {
    head("GlobalHead", b'g').with(records(lines))
}

pub fn long_name(name: &str) -> Vec<u8> {
    head("././@LongLink", b'L').gnu().with(format!("{name}\0"))
}

/// A sparse file in pax's format 1.0, with the offset and the bytes of each part.
pub fn sparse(name: &str, size: usize, parts: &[(usize, &[u8])]) -> Vec<u8> {
    let (name, size) = (format!("GNU.sparse.name={name}"), format!("GNU.sparse.realsize={size}"));
    let map: String = parts.iter().map(|(at, bytes)| format!("{at}\n{}\n", bytes.len())).collect();
    let mut body = padded(format!("{}\n{map}", parts.len()));
    parts.iter().for_each(|(_, bytes)| body.extend(*bytes));
    let records = pax(&["GNU.sparse.major=1", "GNU.sparse.minor=0", &name, &size]);
    [records, file("GNUSparseFile.0/data", body)].concat()
}

/// These pieces, and the end.
pub fn tar(pieces: &[&[u8]]) -> Vec<u8> {
    [&pieces.concat(), &END[..]].concat()
}
