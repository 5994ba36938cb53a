//! Narrows a policy's URL patterns down to the few that may match a path, so that a decision
//! takes as long among a thousand rules as among ten.

use hashbrown::HashMap;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::mixed::Shape;
use super::pattern::{Segment, UrlPattern};
use super::spelling;
use crate::analysis::schema::Part;

/// A tree of segments. Its nodes refer to each other by position, and the first is the root.
pub(super) struct Index(Vec<Node>);

#[derive(Default)]
struct Node {
    /// By the whole segment in its plain spelling, by its start and by its end.
    edges: [Edges; 3],
    /// The segments with a regular expression that share the edge to this node.
    shapes: IndexMap<Shape, usize>,
    /// Where a `**` leads. That node also leads to itself.
    deep: Option<usize>,
    is_deep: bool,
    /// Whether a text in another spelling may take an edge that the text itself does not.
    tells_spellings: bool,
    rules: Vec<usize>,
}

#[derive(Default)]
struct Edges {
    targets: HashMap<Box<str>, usize>,
    lengths: Vec<usize>,
}

/// The regular expressions that a step follows. Any may match a text, but one covers only itself.
#[derive(Clone, Copy)]
enum Shapes<'s> {
    All,
    Only(Option<&'s Shape>),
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
        let Node { edges: [whole, starts, ends], deep, tells_spellings, .. } =
            self.0.get_mut(parent)?;
        *tells_spellings |= match segment {
            Segment::Literal(text) => spelling::has_others(text),
            Segment::Mixed(mixed) => mixed.ends.iter().any(|end| !end.is_empty()),
            _ => false,
        };
        let child = match segment {
            Segment::Deep(_) => *deep.get_or_insert(fresh),
            Segment::Literal(text) => whole.add(&spelling::plain(text), fresh),
            Segment::Any { .. } | Segment::Variable(_) => starts.add("", fresh),
            Segment::Mixed(mixed) => match &mixed.ends {
                [start, end] if start.len() >= end.len() => starts.add(start, fresh),
                [_, end] => ends.add(end, fresh),
            },
        };
        if child == fresh {
            self.0.push(Node { is_deep: matches!(segment, Segment::Deep(_)), ..Node::default() });
        }
        let Segment::Mixed(mixed) = segment else { return Some(child) };
        let fresh = self.0.len();
        let child = *self.0.get_mut(child)?.shapes.entry(mixed.shape()).or_insert(fresh);
        if child == fresh {
            self.0.push(Node::default());
        }
        Some(child)
    }

    /// Adds a node, and those that follow it by a `**` that matches nothing.
    fn enter(&self, node: usize, active: &mut Positions) {
        let mut next = Some(node);
        while let Some(node) = next {
            active.push(node);
            next = self.0.get(node).and_then(|it| it.deep);
        }
    }

    /// The positions, in order, of all patterns that cover this one, and perhaps of others.
    pub fn wider_than(&self, pattern: &UrlPattern) -> Positions {
        let mut active = self.start();
        for segment in &pattern.segments {
            match segment {
                Segment::Deep(_) => {}
                Segment::Literal(text) => self.step(&mut active, text, Shapes::All),
                Segment::Any { .. } | Segment::Variable(_) => {
                    self.step(&mut active, "", Shapes::Only(None));
                }
                Segment::Mixed(mixed) => {
                    let shape = mixed.shape();
                    self.step(&mut active, &mixed.ends.concat(), Shapes::Only(Some(&shape)));
                }
            }
        }
        self.rules_at(&active)
    }

    /// The positions, in order, of all patterns that match in some spelling, and perhaps of others.
    pub fn candidates(&self, path: &[&str]) -> Positions {
        let mut active = self.start();
        path.iter().for_each(|text| self.step(&mut active, text, Shapes::All));
        self.rules_at(&active)
    }

    /// The positions, in order, of all patterns that match one of a route's paths in some spelling,
    /// and perhaps of others.
    pub fn meeting(&self, parts: &[Part]) -> Positions {
        let mut active = self.start();
        for part in parts {
            match part {
                Part::Literal(text) => self.step(&mut active, text, Shapes::All),
                Part::Open(_) => active = self.after_any(&active),
                Part::More => {
                    let mut last = active.clone();
                    while !last.is_empty() {
                        last = self.after_any(&last);
                        last.retain(|it| active.binary_search(it).is_err());
                        active.extend_from_slice(&last);
                        active.sort_unstable();
                    }
                }
            }
        }
        self.rules_at(&active)
    }

    /// Where any one segment may lead.
    fn after_any(&self, active: &Positions) -> Positions {
        let mut next = Positions::new();
        for (position, node) in active.iter().filter_map(|at| Some((*at, self.0.get(*at)?))) {
            let targets = node.edges.iter().flat_map(|it| it.targets.values().copied());
            let shaped = targets.clone().filter_map(|at| self.0.get(at));
            let shaped = shaped.flat_map(|it| it.shapes.values().copied());
            let all = targets.chain(shaped).chain(node.is_deep.then_some(position));
            all.for_each(|it| self.enter(it, &mut next));
        }
        next.sort_unstable();
        next.dedup();
        next
    }

    fn start(&self) -> Positions {
        let mut active = Positions::new();
        self.enter(0, &mut active);
        active
    }

    /// Moves on by one segment.
    fn step(&self, active: &mut Positions, text: &str, shapes: Shapes<'_>) {
        let (count, mut forms) = (active.len(), None);
        for at in 0..count {
            let Some(&position) = active.get(at) else { break };
            let Some(node) = self.0.get(position) else { continue };
            if node.is_deep {
                self.enter(position, active);
            }
            self.follow(node, text, shapes, active);
            if node.tells_spellings {
                for form in forms.get_or_insert_with(|| spelling::plain_forms(text)).iter() {
                    self.follow(node, form, shapes, active);
                }
            }
        }
        // The nodes for the next segment stand behind those for this one.
        active.copy_within(count.., 0);
        active.truncate(active.len() - count);
        if active.len() > 1 {
            active.sort_unstable();
            active.dedup();
        }
    }

    fn follow(&self, node: &Node, text: &str, shapes: Shapes<'_>, active: &mut Positions) {
        let [whole, starts, ends] = &node.edges;
        if let Some(next) = whole.targets.get(text) {
            self.enter(*next, active);
        }
        let mut take = |edges: &Edges, part: Option<&str>| {
            let Some(next) = part.and_then(|part| edges.targets.get(part)) else { return };
            self.enter(*next, active);
            let Some(Node { shapes: all, .. }) = self.0.get(*next) else { return };
            let enter = |shaped: &usize| self.enter(*shaped, active);
            match shapes {
                Shapes::All => all.values().for_each(enter),
                Shapes::Only(own) => own.and_then(|it| all.get(it)).into_iter().for_each(enter),
            }
        };
        for length in &starts.lengths {
            take(starts, text.get(..*length));
        }
        for length in &ends.lengths {
            take(ends, text.len().checked_sub(*length).and_then(|start| text.get(start..)));
        }
    }

    fn rules_at(&self, active: &Positions) -> Positions {
        let nodes = active.iter().filter_map(|position| self.0.get(*position));
        let mut rules = Positions::new();
        nodes.flat_map(|node| &node.rules).for_each(|rule| rules.push(*rule));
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
