//! spec/container.md: the entries section.

use crate::input::Input;
use crate::{codecs, recipe};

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
    /// The number of runs that its text lies in.
    pub runs: usize,
    pub has_recipe: bool,
    pub xattrs: Vec<(Vec<u8>, Vec<u8>)>,
}

/// `stream` is the content stream as far as the blocks before this section hold it.
pub fn read(payload: &[u8], is_composite: bool, stream: &[u8]) -> Vec<Entry> {
    let mut input = Input(payload);
    let base = input.up_to(1 << 62);
    let count = input.up_to(65536);
    let mut pack = || {
        let (codec, len) = (input.u8(), input.up_to((256 << 20).min(1024 * payload.len())));
        let encoded = input.string();
        (codecs::decode(codec, encoded, &[], len), encoded.len())
    };
    let ((names, names_len), (numbers, numbers_len)) = (pack(), pack());
    let parts = is_composite.then(|| pack().0);
    let mut parts = parts.as_deref().map(Input);
    let (mut names, mut numbers) = (Input(&names), Input(&numbers));
    let weight_limit = 1024 * (names_len + numbers_len + input.0.len());

    // The types say which names have a target, so the numbers come first.
    let mut entries: Vec<Entry> = (0..count).map(|_| Entry::default()).collect();
    read_metadata(&mut numbers, &mut entries);
    let gzips = read_contents(&mut numbers, parts.as_mut(), &mut entries, base, stream);
    read_names(&mut names, &mut entries);
    for entry in entries.iter().filter(|entry| !entry.content.is_empty()) {
        assert_eq!(input.u32(), crc32fast::hash(&entry.content));
    }
    for (entry, gzip) in entries.iter_mut().filter(|entry| entry.has_recipe).zip(gzips) {
        entry.content = recipe::rebuild(&entry.content, gzip.recipe);
        assert_eq!((entry.content.len(), crc32fast::hash(&entry.content)), (gzip.size, gzip.check));
    }
    assert!(parts.is_none_or(|parts| parts.is_empty()));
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

struct Gzip<'a> {
    recipe: &'a [u8],
    size: usize,
    check: u32,
}

/// Gives each entry its text, and returns what is said of those that have a recipe.
fn read_contents<'a>(
    input: &mut Input,
    mut parts: Option<&mut Input>,
    entries: &mut [Entry],
    base: usize,
    stream: &'a [u8],
) -> Vec<Gzip<'a>> {
    let has_content = |entry: &&mut Entry| matches!(entry.kind, Type::File | Type::HardLink);
    let entries: Vec<_> = entries.iter_mut().filter(has_content).collect();
    let sizes: Vec<_> = entries.iter().map(|_| input.up_to(1 << 62)).collect();
    let starts: Vec<_> = entries.iter().map(|_| input.zigzag()).collect();
    let hole_counts: Vec<_> = entries.iter().map(|_| input.up_to(65536)).collect();

    let (mut end, mut recipe_end, mut gzips) = (base, base, Vec::new());
    for (i, entry) in entries.into_iter().enumerate() {
        let mut start = end.checked_add_signed(starts[i] as isize).unwrap();
        entry.holes =
            (0..hole_counts[i]).map(|_| (input.up_to(sizes[i]), input.up_to(sizes[i]))).collect();
        let stored_len = sizes[i] - entry.holes.iter().map(|hole| hole.1).sum::<usize>();
        end = start + stored_len;

        let mut stored: Vec<u8> = Vec::new();
        entry.runs = 1;
        if let Some(parts) = &mut parts {
            entry.runs += parts.up_to(65535);
            for _ in 1..entry.runs {
                let len = parts.up_to(stored_len - stored.len() - 1);
                assert!(len >= 1);
                stored.extend(&stream[start..][..len]);
                start = (start + len).checked_add_signed(parts.zigzag() as isize).unwrap();
            }
            if let len @ 1.. = parts.up_to(1 << 62) {
                let start = recipe_end.checked_add_signed(parts.zigzag() as isize).unwrap();
                (recipe_end, entry.has_recipe) = (start + len, true);
                gzips.push(Gzip {
                    recipe: &stream[start..recipe_end],
                    size: parts.up_to(1 << 62),
                    check: parts.u32(),
                });
            }
        }
        stored.extend(&stream[start..][..stored_len - stored.len()]);

        let mut stored = Input(&stored);
        for &(distance, len) in &entry.holes {
            assert!(len >= 1);
            entry.content.extend(stored.take(distance));
            entry.content.extend(vec![0; len]);
        }
        entry.content.extend(stored.rest());
    }
    gzips
}

/// Reads the extended attributes of the entries of one section.
pub fn read_xattrs(payload: &[u8], entries: &mut [Entry]) {
    let mut input = Input(payload);
    let (codec, len) = (input.u8(), input.up_to((256 << 20).min(1024 * payload.len())));
    let pack = codecs::decode(codec, input.string(), &[], len);
    let (mut pack, mut sets) = (Input(&pack), vec![Vec::new()]);
    for entry in entries {
        let number = pack.up_to(sets.len());
        if number == sets.len() {
            let (mut set, mut pairs) = (Input(pack.string()), Vec::new());
            while !set.is_empty() {
                pairs.push((set.string().to_vec(), set.string().to_vec()));
            }
            assert!(!pairs.is_empty() && pairs.is_sorted_by(|a, b| a.0 < b.0));
            assert!(
                pairs.iter().all(|(name, _)| (1..=255).contains(&name.len()) && !name.contains(&0))
            );
            sets.push(pairs);
        }
        entry.xattrs = sets[number].clone();
    }
    assert!(input.is_empty() && pack.is_empty());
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
