//! spec/container.md: the entries section.

use crate::codecs;
use crate::input::Input;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Type {
    #[default]
    File,
    Directory,
    Symlink,
    HardLink,
}

#[derive(Clone, Default)]
pub struct Owner {
    pub uid: u32,
    pub gid: u32,
    pub user: Vec<u8>,
    pub group: Vec<u8>,
}

#[derive(Default)]
pub struct Entry {
    pub path: Vec<u8>,
    pub target: Vec<u8>,
    pub kind: Type,
    pub mode: u32,
    pub owner: Owner,
    pub seconds: i64,
    pub nanoseconds: i64,
    /// For each hole, the stored bytes before it and its length.
    pub holes: Vec<(usize, usize)>,
    /// With the holes put in.
    pub content: Vec<u8>,
}

/// `stream` is the content stream as far as the blocks before this section hold it.
pub fn read(payload: &[u8], stream: &[u8]) -> Vec<Entry> {
    let mut input = Input(payload);
    let base = input.up_to(1 << 62);
    let count = input.up_to(65536);
    let mut pack = || {
        let (codec, len) = (input.u8(), input.up_to((256 << 20).min(1024 * payload.len())));
        let encoded = input.string();
        (codecs::decode(codec, encoded, &[], len), encoded.len())
    };
    let ((names, names_len), (numbers, numbers_len)) = (pack(), pack());
    let (mut names, mut numbers) = (Input(&names), Input(&numbers));
    let weight_limit = 1024 * (names_len + numbers_len + input.0.len());

    // The types say which names have a target, so the numbers come first.
    let mut entries: Vec<Entry> = (0..count).map(|_| Entry::default()).collect();
    read_metadata(&mut numbers, &mut entries);
    read_contents(&mut numbers, &mut entries, base, stream);
    read_names(&mut names, &mut entries);
    for entry in entries.iter().filter(|entry| !entry.content.is_empty()) {
        assert_eq!(input.u32(), crc32fast::hash(&entry.content));
    }
    assert!(names.is_empty() && numbers.is_empty() && input.is_empty());

    let weight = |e: &Entry| 128 + e.path.len() + e.target.len() + 16 * e.holes.len();
    assert!(entries.iter().map(weight).sum::<usize>() <= weight_limit);
    entries
}

fn read_metadata(input: &mut Input, entries: &mut [Entry]) {
    let mut owners = Vec::new();
    for _ in 0..input.up_to(entries.len()) {
        let (uid, gid) = (input.varint().try_into().unwrap(), input.varint().try_into().unwrap());
        let (user, group) = (input.string().to_vec(), input.string().to_vec());
        assert!(user.len() <= 255 && group.len() <= 255);
        owners.push(Owner { uid, gid, user, group });
    }
    for entry in &mut *entries {
        let types = [Type::File, Type::Directory, Type::Symlink, Type::HardLink];
        entry.kind = types[usize::from(input.u8())];
    }
    for entry in &mut *entries {
        entry.mode = input.up_to(0o7777) as u32;
    }
    for entry in &mut *entries {
        entry.owner = owners[input.varint() as usize].clone();
    }
    let mut seconds = 0i64;
    for entry in &mut *entries {
        seconds = seconds.wrapping_add(input.zigzag());
        entry.seconds = seconds;
    }
    for entry in entries {
        entry.nanoseconds = input.up_to(999_999_999) as i64;
    }
}

fn read_contents(input: &mut Input, entries: &mut [Entry], base: usize, stream: &[u8]) {
    let has_content = |entry: &&mut Entry| matches!(entry.kind, Type::File | Type::HardLink);
    let entries: Vec<_> = entries.iter_mut().filter(has_content).collect();
    let sizes: Vec<_> = entries.iter().map(|_| input.up_to(1 << 62)).collect();
    let starts: Vec<_> = entries.iter().map(|_| input.zigzag()).collect();
    let hole_counts: Vec<_> = entries.iter().map(|_| input.up_to(65536)).collect();

    let mut end = base;
    for (i, entry) in entries.into_iter().enumerate() {
        let start = end.checked_add_signed(starts[i] as isize).unwrap();
        let mut stored = Input(&stream[start..]);
        for _ in 0..hole_counts[i] {
            let (distance, len) = (input.up_to(sizes[i]), input.up_to(sizes[i]));
            assert!(len >= 1);
            entry.content.extend(stored.take(distance));
            entry.content.extend(vec![0; len]);
            entry.holes.push((distance, len));
        }
        entry.content.extend(stored.take(sizes[i] - entry.content.len()));
        end = stream.len() - stored.0.len();
    }
}

fn read_names(input: &mut Input, entries: &mut [Entry]) {
    let mut path = Vec::new();
    for entry in entries {
        path.truncate(path.len() - input.up_to(path.len()));
        path.extend(input.until_nul());
        assert!(path.len() <= 4096);
        assert!(path.split(|&byte| byte == b'/').all(|name| !matches!(name, b"" | b"." | b"..")));
        entry.path = path.clone();
        if matches!(entry.kind, Type::Symlink | Type::HardLink) {
            entry.target = input.until_nul().to_vec();
            assert!((1..=4096).contains(&entry.target.len()));
        }
    }
}
