//! Predicts the lengths of a Huffman code from how often its symbols occur.
//!
//! Compressors all build Huffman's tree, and differ in how they break ties.

use std::collections::VecDeque;

/// A way to pick the two lightest nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Builder {
    /// From a binary heap, with the lower tree first, as zlib and GNU gzip do.
    #[default]
    Heap = 0,
    /// From sorted queues, with a leaf before a tree of the same weight, as libdeflate does.
    LeafFirst = 1,
    /// The same with the tree first, as Go does.
    TreeFirst = 2,
}

#[derive(Clone, Copy)]
struct Node {
    weight: u32,
    height: u16,
    /// A leaf's symbol. Trees are numbered on from the size of the alphabet.
    id: u16,
}

impl Node {
    fn join(self, other: Self, id: usize) -> Self {
        let height = self.height.max(other.height) + 1;
        Self { weight: self.weight + other.weight, height, id: id as u16 }
    }

    #[inline]
    fn key(self) -> u64 {
        u64::from(self.weight) << 16 | u64::from(self.height)
    }
}

impl Builder {
    pub const ALL: [Self; 3] = [Self::Heap, Self::LeafFirst, Self::TreeFirst];

    /// The length for each symbol, none over `longest`.
    pub fn lengths<const N: usize>(self, counts: &[u32; N], longest: u8) -> [u8; N] {
        let leaf = |(id, &weight): (usize, &u32)| Node { weight, height: 0, id: id as u16 };
        let leaves: Vec<_> = counts.iter().enumerate().map(leaf).filter(|n| n.weight > 0).collect();
        let mut lengths = [0; N];
        if leaves.len() < 2 {
            let only = leaves.first().map_or(0, |leaf| usize::from(leaf.id));
            lengths[only] = 1;
            lengths[if only < 2 { only + 1 } else { 0 }] = 1;
            return lengths;
        }
        let taken = match self {
            Self::Heap => by_heap(leaves, N),
            _ => by_queues(leaves, N, self == Self::LeafFirst),
        };
        // The nodes taken at `2 * n` and `2 * n + 1` are the children of tree `N + n`.
        let mut depths = vec![0u16; 2 * N];
        for (index, &id) in taken.iter().enumerate().rev() {
            depths[id] = depths[N + index / 2] + 1;
        }
        for (length, &depth) in lengths.iter_mut().zip(&depths) {
            *length = depth.min(longest.into()) as u8;
        }
        if depths.iter().any(|&depth| depth > longest.into()) {
            shorten(&mut lengths, &taken, longest.into());
        }
        lengths
    }
}

/// The nodes in the order that they are joined.
fn by_heap(mut heap: Vec<Node>, first_tree: usize) -> Vec<usize> {
    let mut taken = Vec::with_capacity(2 * heap.len());
    (0..heap.len() / 2).rev().for_each(|slot| sink(&mut heap, slot));
    while heap.len() > 1 {
        let first = heap.swap_remove(0);
        sink(&mut heap, 0);
        let second = heap[0];
        heap[0] = first.join(second, first_tree + taken.len() / 2);
        sink(&mut heap, 0);
        taken.extend([usize::from(first.id), usize::from(second.id)]);
    }
    taken
}

fn sink(heap: &mut [Node], mut slot: usize) {
    let node = heap[slot];
    while let Some(left) = heap.get(2 * slot + 1) {
        let right = heap.get(2 * slot + 2).is_some_and(|right| right.key() <= left.key());
        let child = 2 * slot + 1 + usize::from(right);
        if node.key() <= heap[child].key() {
            break;
        }
        heap[slot] = heap[child];
        slot = child;
    }
    heap[slot] = node;
}

/// The nodes in the order that they are joined.
fn by_queues(mut leaves: Vec<Node>, first_tree: usize, leaf_first: bool) -> Vec<usize> {
    leaves.sort_by_key(|leaf| leaf.weight);
    let (mut leaves, mut trees) = (VecDeque::from(leaves), VecDeque::<Node>::new());
    let mut taken = Vec::with_capacity(2 * leaves.len());
    loop {
        let mut lightest = || match (leaves.front(), trees.front()) {
            (Some(leaf), Some(tree)) if leaf.weight >= tree.weight + u32::from(leaf_first) => {
                trees.pop_front()
            }
            _ => leaves.pop_front().or_else(|| trees.pop_front()),
        };
        let (Some(first), Some(second)) = (lightest(), lightest()) else { return taken };
        trees.push_back(first.join(second, first_tree + taken.len() / 2));
        taken.extend([usize::from(first.id), usize::from(second.id)]);
    }
}

/// Makes a code again of lengths that were cut down to `longest`.
fn shorten(lengths: &mut [u8], taken: &[usize], longest: usize) {
    let mut counts = [0usize; 16];
    lengths.iter().for_each(|&length| counts[usize::from(length)] += 1);
    let used: usize = (1..=longest).map(|length| counts[length] << (longest - length)).sum();
    // Each step pairs a longest word with a shorter one, which frees the room of one longest word.
    for _ in 1 << longest..used {
        let Some(shorter) = (1..longest).rfind(|&length| counts[length] > 0) else { break };
        counts[shorter] -= 1;
        counts[shorter + 1] += 2;
        counts[longest] -= 1;
    }
    let falling =
        (1..=longest).rev().flat_map(|length| std::iter::repeat_n(length, counts[length]));
    let symbols = lengths.len();
    for (&id, length) in taken.iter().filter(|&&id| id < symbols).zip(falling) {
        lengths[id] = length as u8;
    }
}
