//! Narrows a policy's URL patterns down to the few that may match a path, so that a decision
//! takes as long among a thousand rules as among ten.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::pattern::{Segment, UrlPattern};

/// A tree of segments. Its nodes refer to each other by position, and the first is the root.
pub(super) struct Index(Vec<Node>);

#[derive(Default)]
struct Node {
    /// By the whole segment, by its start and by its end.
    edges: [Edges; 3],
    /// Where a `**` leads. That node also leads to itself.
    deep: Option<usize>,
    is_deep: bool,
    rules: Vec<usize>,
}

#[derive(Default)]
struct Edges {
    targets: HashMap<Box<str>, usize>,
    lengths: Vec<usize>,
}

pub(super) type Positions = SmallVec<[usize; 8]>;

impl Index {
    pub fn new<'p>(patterns: impl Iterator<Item = &'p UrlPattern>) -> Self {
        let mut index = Self(vec![Node::default()]);
        for (rule, pattern) in patterns.enumerate() {
            let end =
                pattern.segments.iter().try_fold(0, |node, segment| index.child(node, segment));
            end.and_then(|end| index.0.get_mut(end)).into_iter().for_each(|it| it.rules.push(rule));
        }
        index
    }

    fn child(&mut self, parent: usize, segment: &Segment) -> Option<usize> {
        let fresh = self.0.len();
        let Node { edges: [whole, starts, ends], deep, .. } = self.0.get_mut(parent)?;
        let child = match segment {
            Segment::Deep(_) => *deep.get_or_insert(fresh),
            Segment::Literal(text) => whole.add(text, fresh),
            Segment::Any { .. } | Segment::Variable(_) => starts.add("", fresh),
            Segment::Mixed(mixed) => match &mixed.ends {
                [start, end] if start.len() >= end.len() => starts.add(start, fresh),
                [_, end] => ends.add(end, fresh),
            },
        };
        if child == fresh {
            self.0.push(Node { is_deep: matches!(segment, Segment::Deep(_)), ..Node::default() });
        }
        Some(child)
    }

    /// Adds a node, and those that follow it by a `**` that matches nothing.
    fn enter(&self, node: usize, active: &mut Positions) {
        active.extend(std::iter::successors(Some(node), |node| self.0.get(*node)?.deep));
    }

    /// The positions, in order, of all patterns that cover this one, and perhaps of others.
    pub fn wider_than(&self, pattern: &UrlPattern) -> Positions {
        let sample = |segment: &Segment| match segment {
            Segment::Deep(_) => None,
            Segment::Literal(text) => Some(text.to_string()),
            Segment::Any { .. } | Segment::Variable(_) => Some(String::new()),
            Segment::Mixed(mixed) => Some(mixed.ends.concat()),
        };
        let path: Vec<_> = pattern.segments.iter().filter_map(sample).collect();
        self.candidates(&path.iter().map(String::as_str).collect::<Vec<_>>())
    }

    /// The positions, in order, of all patterns that match, and perhaps of some that do not.
    pub fn candidates(&self, path: &[&str]) -> Positions {
        let mut active = Positions::new();
        self.enter(0, &mut active);
        for text in path {
            for position in std::mem::take(&mut active) {
                let Some(Node { edges: [whole, starts, ends], is_deep, .. }) = self.0.get(position)
                else {
                    continue;
                };
                let by_start = starts
                    .lengths
                    .iter()
                    .filter_map(|length| starts.targets.get(text.get(..*length)?));
                let by_end = ends.lengths.iter().filter_map(|length| {
                    ends.targets.get(text.get(text.len().checked_sub(*length)?..)?)
                });
                let next = whole.targets.get(*text).into_iter().chain(by_start).chain(by_end);
                next.chain(is_deep.then_some(&position))
                    .for_each(|node| self.enter(*node, &mut active));
            }
            active.sort_unstable();
            active.dedup();
        }
        let nodes = active.iter().filter_map(|position| self.0.get(*position));
        let mut rules: Positions = nodes.flat_map(|node| &node.rules).copied().collect();
        rules.sort_unstable();
        rules
    }
}

impl Edges {
    fn add(&mut self, text: &str, fresh: usize) -> usize {
        if !self.lengths.contains(&text.len()) {
            self.lengths.push(text.len());
        }
        *self.targets.entry(text.into()).or_insert(fresh)
    }
}
