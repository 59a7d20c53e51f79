//! Builds zips by hand.

/// 2023-11-14 22:13:20, as DOS has the time and the date.
const DOS_TIME: [u16; 2] = [22 << 11 | 13 << 5 | 10, 43 << 9 | 11 << 5 | 14];

#[derive(Clone, Default)]
pub struct ZipEntry {
    pub name: Vec<u8>,
    pub content: Vec<u8>,
    /// What stands in the zip, if it is not the content.
    pub stored: Option<Vec<u8>>,
    pub method: u16,
    pub flags: u16,
    /// 0 for DOS, and 3 for Unix.
    pub system: u8,
    pub attributes: u32,
    pub extra: Vec<u8>,
}

/// As DOS would store it.
pub fn entry(name: impl AsRef<[u8]>, content: impl AsRef<[u8]>) -> ZipEntry {
    ZipEntry { name: name.as_ref().into(), content: content.as_ref().into(), ..ZipEntry::default() }
}

impl ZipEntry {
    pub fn unix(self, mode: u32) -> Self {
        Self { system: 3, attributes: mode << 16, ..self }
    }

    pub fn field(mut self, id: u16, bytes: &[u8]) -> Self {
        self.extra.extend([&id.to_le_bytes(), &(bytes.len() as u16).to_le_bytes(), bytes].concat());
        self
    }
}

pub fn zip(entries: &[ZipEntry]) -> Vec<u8> {
    let short =
        |numbers: &[u16]| numbers.iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<_>>();
    let long = |numbers: &[usize]| {
        numbers.iter().flat_map(|&it| (it as u32).to_le_bytes()).collect::<Vec<_>>()
    };
    let (mut bytes, mut directory) = (Vec::new(), Vec::new());
    for entry in entries {
        let ZipEntry { name, content, extra, .. } = entry;
        let stored = entry.stored.as_ref().unwrap_or(content);
        let shared = [
            short(&[20, entry.flags, entry.method, DOS_TIME[0], DOS_TIME[1]]),
            long(&[crc32fast::hash(content) as usize, stored.len(), content.len()]),
            short(&[name.len() as u16, extra.len() as u16]),
        ]
        .concat();
        let (made_by, place) =
            ([20, entry.system], long(&[entry.attributes as usize, bytes.len()]));
        directory
            .extend([&b"PK\x01\x02"[..], &made_by, &shared, &[0; 6], &place, name, extra].concat());
        bytes.extend([&b"PK\x03\x04"[..], &shared, name, extra, stored].concat());
    }
    let counts = short(&[0, 0, entries.len() as u16, entries.len() as u16]);
    let place = long(&[directory.len(), bytes.len()]);
    [&bytes[..], &directory, b"PK\x05\x06", &counts, &place, &[0, 0]].concat()
}
