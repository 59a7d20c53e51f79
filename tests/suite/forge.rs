//! Takes archives apart and builds them by hand, from the spec and with none of the crate's code.

use std::ops::Range;

use crc32fast::hash;

const MAGIC: [u8; 7] = [0xC3, 0xBD, 0xBB, 0xC4, 0xBB, 0xBD, 0xC3];
pub const BLOCK: u8 = 1;
pub const ENTRIES: u8 = 2;
pub const TABLE: u8 = 3;
pub const DIRECTORY: u8 = 5;
pub const COMPOSITE_ENTRIES: u8 = 6;
pub const PARITY: u8 = 128;
pub const INDEX: u8 = 130;
pub const SIGNATURE: u8 = 132;

pub fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 128 {
        bytes.push(value as u8 | 128);
        value >>= 7;
    }
    [bytes, vec![value as u8]].concat()
}

fn varints(values: impl IntoIterator<Item = u64>) -> Vec<u8> {
    values.into_iter().flat_map(varint).collect()
}

fn sealed(offset: usize, bytes: Vec<u8>) -> Vec<u8> {
    let check = hash(&[&(offset as u64).to_le_bytes()[..], &bytes].concat());
    [bytes, check.to_le_bytes().into()].concat()
}

fn section_header(offset: usize, kind: u8, payload: &[u8]) -> Vec<u8> {
    sealed(
        offset,
        [&b"*Z"[..], &[kind], &(payload.len() as u32).to_le_bytes(), &hash(payload).to_le_bytes()]
            .concat(),
    )
}

/// The kind and the bytes, header included, of each section, as far as they follow one another.
pub fn sections(archive: &[u8]) -> Vec<(u8, Range<usize>)> {
    let (mut found, mut offset) = (Vec::new(), 14);
    while let Some(rest) = archive.get(offset..).filter(|rest| rest.len() >= 19) {
        if rest[12..19] == MAGIC {
            offset += 19;
            continue;
        }
        let end = offset + 15 + u32::from_le_bytes(rest[3..7].try_into().unwrap()) as usize;
        found.extend((end <= archive.len()).then_some((rest[2], offset..end)));
        offset = end;
    }
    found
}

pub fn sections_of(kind: u8, archive: &[u8]) -> Vec<Range<usize>> {
    sections(archive)
        .into_iter()
        .filter(|section| section.0 == kind)
        .map(|section| section.1)
        .collect()
}

/// The length of the head with which a block's payload starts.
fn head_len(payload: &[u8]) -> usize {
    let after_varint =
        |at: usize| at + 1 + payload[at..].iter().take_while(|&&byte| byte >= 128).count();
    let (chain, codecs) = (after_varint(0) + 1, usize::from(payload[after_varint(0)]));
    (0..codecs + 2).fold(chain + codecs, |at, _| after_varint(at))
}

/// The data of a block section.
pub fn stored_data(section: &[u8]) -> &[u8] {
    &section[15 + head_len(&section[15..]) + 4..]
}

/// Makes every checksum of the framing right again, where it stood in `original`.
pub fn reseal_all(archive: &mut [u8], original: &[u8]) {
    let check = hash(&archive[..10]).to_le_bytes();
    archive[10..14].copy_from_slice(&check);
    for (_, section) in sections(original) {
        if original[section.end..].get(12..19) == Some(&MAGIC) {
            let trailer = sealed(section.end, archive[section.end..][..8].into());
            archive[section.end..][..12].copy_from_slice(&trailer);
        }
        reseal(archive, section);
    }
}

/// Makes a section's checksums right again after its payload was changed.
pub fn reseal(archive: &mut [u8], section: Range<usize>) {
    let header = section_header(
        section.start,
        archive[section.start + 2],
        &archive[section.start + 15..section.end],
    );
    archive[section.start..][..15].copy_from_slice(&header);
}

/// A member as an entries section would state it, true or not.
#[derive(Clone, Default)]
pub struct Claim<'a> {
    pub path: &'a str,
    pub kind: u8,
    pub target: &'a str,
    pub start: u64,
    pub size: u64,
    pub crc: u32,
}

/// A file whose content is all of the stream, which must be `content`.
pub fn file<'a>(path: &'a str, content: &[u8]) -> Claim<'a> {
    Claim { path, size: content.len() as u64, crc: hash(content), ..Claim::default() }
}

pub fn symlink<'a>(path: &'a str, target: &'a str) -> Claim<'a> {
    Claim { path, kind: 2, target, ..Claim::default() }
}

pub struct Forge {
    bytes: Vec<u8>,
    directory: Vec<u8>,
    table: u8,
    stream_len: u64,
}

impl Forge {
    pub fn new() -> Self {
        Self::with_header(1, 0)
    }

    pub fn with_header(version: u8, features: u16) -> Self {
        let header = [&MAGIC[..], &[version], &features.to_le_bytes()].concat();
        Self {
            bytes: [&header[..], &hash(&header).to_le_bytes()].concat(),
            directory: Vec::new(),
            table: 0,
            stream_len: 0,
        }
    }

    /// Goes on with another segment of an archive.
    pub fn after(archive: &[u8]) -> Self {
        Self { bytes: archive.into(), ..Self::new() }
    }

    pub fn section(mut self, kind: u8, payload: &[u8]) -> Self {
        self.bytes.extend(section_header(self.bytes.len(), kind, payload));
        self.bytes.extend(payload);
        self.directory.extend([vec![kind], varint(payload.len() as u64)].concat());
        self
    }

    /// A section of another archive, with its header.
    pub fn copied(self, section: &[u8]) -> Self {
        let (kind, payload) = (section[2], &section[15..]);
        let mut forge = self.section(kind, payload);
        if kind == BLOCK {
            forge.directory.extend(&payload[..head_len(payload)]);
        }
        forge
    }

    /// Embeds a dictionary for the block to use.
    pub fn table(self, file: &[u8]) -> Self {
        Self { table: 1, ..self.section(TABLE, &[&[1], file].concat()) }
    }

    /// The next block, with one codec.
    pub fn block(self, codec: u8, len: u64, crc: u32, data: &[u8]) -> Self {
        let head =
            [&varint(self.stream_len)[..], &[1, codec], &varint(len), &[self.table, 0]].concat();
        let mut forge = self.section(BLOCK, &[&head[..], &crc.to_le_bytes(), data].concat());
        forge.directory.extend(head);
        forge.stream_len += len;
        forge
    }

    pub fn stored(self, content: &[u8]) -> Self {
        self.block(0, content.len() as u64, hash(content), content)
    }

    /// Stores a text and a recipe, as the member `a.gz` that is claimed to have this size and CRC-32.
    pub fn gzip(self, text: &[u8], recipe: &[u8], size: u64, crc: u32) -> Self {
        let parts = [
            varints([0, recipe.len() as u64, 2 * text.len() as u64, size]),
            crc.to_le_bytes().into(),
        ];
        self.stored(&[text, recipe].concat()).described(&[file("a.gz", text)], Some(parts.concat()))
    }

    pub fn entries(self, claims: &[Claim]) -> Self {
        self.described(claims, None)
    }

    fn described(self, claims: &[Claim], parts: Option<Vec<u8>>) -> Self {
        let (mut names, mut previous) = (Vec::new(), 0);
        for claim in claims {
            names.extend([&varint(previous)[..], claim.path.as_bytes(), &[0]].concat());
            if claim.kind >= 2 {
                names.extend([claim.target.as_bytes(), &[0]].concat());
            }
            previous = claim.path.len() as u64;
        }
        let files: Vec<_> = claims.iter().filter(|claim| [0, 3].contains(&claim.kind)).collect();
        let mut end = 0;
        let starts = files.iter().map(|file| {
            let delta = file
                .start
                .wrapping_sub(std::mem::replace(&mut end, file.start.wrapping_add(file.size)))
                as i64;
            (delta << 1 ^ delta >> 63) as u64
        });
        let numbers = [
            vec![1, 0, 0, 0, 0],
            claims.iter().map(|claim| claim.kind).collect(),
            varints(claims.iter().map(|_| 0o755)),
            vec![0; 3 * claims.len()],
            varints(files.iter().map(|file| file.size)),
            varints(starts),
            vec![0; files.len()],
        ];
        let pack = |bytes: Vec<u8>| [vec![0], varints([bytes.len() as u64; 2]), bytes].concat();
        let checks = files
            .iter()
            .filter(|file| file.size > 0)
            .flat_map(|file| file.crc.to_le_bytes())
            .collect();
        let kind = if parts.is_some() { COMPOSITE_ENTRIES } else { ENTRIES };
        let packs = [names, numbers.concat()].into_iter().chain(parts).flat_map(pack).collect();
        self.section(kind, &[varints([0, claims.len() as u64]), packs, checks].concat())
    }

    pub fn finish(self) -> Vec<u8> {
        let (offset, directory) = (self.bytes.len() as u64, self.directory.clone());
        let bytes = self.section(DIRECTORY, &directory).bytes;
        let trailer = sealed(bytes.len(), offset.to_le_bytes().into());
        [bytes, trailer, MAGIC.into()].concat()
    }
}
