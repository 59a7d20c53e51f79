//! What every match of a pattern must hold, in terms that filters can answer.

use std::mem;

use regex_syntax::hir::{Class, Hir, HirKind, Repetition};

use super::filter::Filter;
use super::keys::{self, FOLDED, Key};

/// Stands in a spelling for any bytes, or none. No key spans it.
const GAP: u8 = 0;
/// The most spellings of one stretch of a pattern that are followed.
const SPELLINGS: usize = 32;
/// A class of more characters is a gap.
const CLASS_SIZE: usize = 8;
/// The most bytes that a counted repetition is written out to.
const REPEATED: usize = 64;

/// An and/or of literals. It holds for every line that the pattern matches, in UTF-8, in UTF-16 with
/// a byte-order mark, or as bytes. It says nothing about text that is decoded in any other way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query(Node);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Node {
    /// Those of a literal with no gap, and so with no newline.
    Keys(Vec<Key>),
    And(Vec<Node>),
    Or(Vec<Node>),
}

const ALL: Node = Node::And(Vec::new());

impl Query {
    /// One that rules nothing out.
    pub fn all() -> Self {
        Self(ALL)
    }

    pub fn of(pattern: &Hir) -> Self {
        Self(Node::of(pattern))
    }

    /// Whether it rules nothing out.
    pub fn is_all(&self) -> bool {
        self.0 == ALL
    }

    /// Whether a line may match, each of whose literals lies whole in one of these filters' blocks.
    pub fn passes<'a>(&self, filters: impl Iterator<Item = &'a Filter> + Clone) -> bool {
        self.0.holds(&|keys| {
            filters.clone().any(|filter| keys.iter().all(|&key| filter.may_hold(key)))
        })
    }
}

impl Node {
    fn holds(&self, has: &impl Fn(&[Key]) -> bool) -> bool {
        match self {
            Self::Keys(keys) => has(keys),
            Self::And(nodes) => nodes.iter().all(|node| node.holds(has)),
            Self::Or(nodes) => nodes.iter().any(|node| node.holds(has)),
        }
    }

    fn and(nodes: impl IntoIterator<Item = Self>) -> Self {
        Self::And(nodes.into_iter().filter(|node| *node != ALL).collect())
    }

    fn or(nodes: impl IntoIterator<Item = Self>) -> Self {
        let nodes: Vec<_> = nodes.into_iter().collect();
        if nodes.is_empty() || nodes.contains(&ALL) { ALL } else { Self::Or(nodes) }
    }

    fn of(pattern: &Hir) -> Self {
        match pattern.kind() {
            HirKind::Capture(capture) => Self::of(&capture.sub),
            HirKind::Alternation(choices) => Self::or(choices.iter().map(Self::of)),
            HirKind::Concat(items) => Self::of_concat(items),
            _ => match (spellings(pattern), pattern.kind()) {
                (Some(spellings), _) => Self::of_spellings(&spellings),
                (None, HirKind::Repetition(Repetition { min: 1.., sub, .. })) => Self::of(sub),
                (None, _) => ALL,
            },
        }
    }

    fn of_concat(items: &[Hir]) -> Self {
        let (mut needs, mut open) = (Vec::new(), vec![Vec::new()]);
        for item in items {
            let next = spellings(item).unwrap_or_else(|| {
                needs.push(Self::of(item));
                vec![vec![GAP]]
            });
            if next == [[GAP]] || open.len() * next.len() > SPELLINGS {
                needs.push(Self::of_spellings(&mem::replace(&mut open, next)));
            } else {
                open = product(open, &next);
            }
        }
        needs.push(Self::of_spellings(&open));
        Self::and(needs)
    }

    fn of_spellings(spellings: &[Vec<u8>]) -> Self {
        let of_literal = |literal: &[u8]| {
            let mut found = Vec::new();
            keys::of_text(literal, &mut |key| found.push(key));
            // The classes with the most bits come first, and so end most tests soonest.
            found.sort_unstable_by(|a, b| b.cmp(a));
            found.dedup();
            if found.is_empty() { ALL } else { Self::Keys(found) }
        };
        let of_one = |one: &Vec<u8>| Self::and(one.split(|&byte| byte == GAP).map(of_literal));
        Self::or(spellings.iter().map(of_one))
    }
}

/// Texts, in lower case and with gaps, one of which every match is. `None` if there are too many.
fn spellings(pattern: &Hir) -> Option<Vec<Vec<u8>>> {
    let mut all = match pattern.kind() {
        HirKind::Empty | HirKind::Look(_) => vec![Vec::new()],
        HirKind::Literal(literal) => vec![literal.0.iter().copied().map(spell_byte).collect()],
        HirKind::Class(class) => spell_class(class).into_iter().map(|byte| vec![byte]).collect(),
        HirKind::Capture(capture) => spellings(&capture.sub)?,
        HirKind::Repetition(repetition) => spell_repetition(repetition)?,
        HirKind::Alternation(choices) => {
            choices.iter().map(spellings).collect::<Option<Vec<_>>>()?.concat()
        }
        HirKind::Concat(items) => items.iter().try_fold(vec![Vec::new()], |open, item| {
            let next = spellings(item).filter(|next| open.len() * next.len() <= SPELLINGS)?;
            Some(product(open, &next))
        })?,
    };
    all.sort_unstable();
    all.dedup();
    (all.len() <= SPELLINGS).then_some(all)
}

fn spell_repetition(Repetition { min, max, sub, .. }: &Repetition) -> Option<Vec<Vec<u8>>> {
    let (min, is_exact) = (*min as usize, *max == Some(*min));
    if min == 0 {
        let optional = (*max == Some(1)).then(|| spellings(sub)).flatten();
        return Some(optional.map_or(vec![vec![GAP]], |once| [once, vec![Vec::new()]].concat()));
    }
    Some(match &spellings(sub)?[..] {
        [only] if only.len().saturating_mul(min) <= REPEATED => {
            let least = only.repeat(min);
            vec![if is_exact { least } else { [&least[..], &[GAP], &least].concat() }]
        }
        once => product(once.to_vec(), &[vec![GAP]]),
    })
}

fn spell_byte(byte: u8) -> u8 {
    if keys::is_run(byte) || byte == b'.' { byte.to_ascii_lowercase() } else { GAP }
}

fn spell_class(class: &Class) -> Vec<u8> {
    let spell = |character: char| match FOLDED.iter().find(|(wide, _)| *wide == character) {
        Some(&(_, letter)) => letter,
        None => u8::try_from(character).map_or(GAP, spell_byte),
    };
    let bytes: Vec<u8> = match class {
        Class::Unicode(class) => {
            let all = class.iter().flat_map(|range| range.start()..=range.end());
            all.take(CLASS_SIZE + 1).map(spell).collect()
        }
        Class::Bytes(class) => {
            let all = class.iter().flat_map(|range| range.start()..=range.end());
            all.take(CLASS_SIZE + 1).map(spell_byte).collect()
        }
    };
    if (1..=CLASS_SIZE).contains(&bytes.len()) && !bytes.contains(&GAP) { bytes } else { vec![GAP] }
}

/// Each head with each tail.
fn product(mut heads: Vec<Vec<u8>>, tails: &[Vec<u8>]) -> Vec<Vec<u8>> {
    if let [tail] = tails {
        heads.iter_mut().for_each(|head| head.extend(tail));
        return heads;
    }
    heads.iter().flat_map(|head| tails.iter().map(move |tail| [&head[..], tail].concat())).collect()
}
