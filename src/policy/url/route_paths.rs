//! Holds a pattern against all the paths of a route at once.
//!
//! What a regular expression takes of a parameter is not worked out. It may match, and does not
//! cover.

use std::cell::Cell;

use percent_encoding::percent_decode_str;

use super::firewall::Firewall;
use super::mixed::Mixed;
use super::pattern::{Fit, Segment, UrlPattern};
use super::{Piece, Regexes};
use crate::analysis::schema::{Part, Route};

/// A route's parts, decoded as patterns see them.
pub(crate) struct RoutePaths(pub(super) Vec<Part>);

fn ends(texts: &[String]) -> [&str; 2] {
    [texts.first(), texts.last()].map(|it| it.map_or("", String::as_str))
}

/// Whether some segment may fit both.
fn meets(segment: &Segment, part: &Part, fit: Fit) -> bool {
    match (segment, part) {
        (_, Part::Literal(text)) => segment.matches(text, fit),
        (Segment::Literal(text), Part::Open(texts)) => {
            let [start, end] = ends(texts);
            !text.is_empty() && text.strip_prefix(start).is_some_and(|it| it.ends_with(end))
        }
        (Segment::Mixed(mixed), Part::Open(texts)) => {
            let ([start, end], [own_start, own_end]) = (ends(texts), ends(&mixed.ends));
            (start.starts_with(own_start) || own_start.starts_with(start))
                && (end.ends_with(own_end) || own_end.ends_with(end))
        }
        _ => true,
    }
}

/// Whether it surely matches every segment that the part stands for.
fn covers(segment: &Segment, part: &Part) -> bool {
    match (segment, part) {
        (_, Part::Literal(text)) => segment.matches(text, Fit::Exact),
        (_, Part::More) | (Segment::Literal(_), _) => false,
        (Segment::Mixed(mixed), Part::Open(texts)) => {
            let ([start, end], [own_start, own_end]) = (ends(texts), ends(&mixed.ends));
            mixed.is_free && start.starts_with(own_start) && end.ends_with(own_end)
        }
        _ => true,
    }
}

impl RoutePaths {
    pub fn of(route: &Route) -> Self {
        let decode = |text: &String| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let decoded = route.parts().into_iter().map(|part| match part {
            Part::Literal(text) => Part::Literal(decode(&text)),
            Part::Open(texts) => Part::Open(texts.iter().map(decode).collect()),
            Part::More => Part::More,
        });
        Self(decoded.collect())
    }

    /// The other ways in which a request for the route may be read, or its notation meant.
    pub fn other_readings(&self, firewall: &Firewall) -> Vec<Self> {
        let mut readings = Vec::new();
        match self.0.as_slice() {
            [start @ .., Part::Literal(last)] if last.is_empty() => readings.push(start.to_vec()),
            // In Spring, the rest may be nothing.
            [start @ .., _, Part::More] => readings.push([start, &[Part::More]].concat()),
            _ => {}
        }
        let first_open = self.0.iter().position(|part| matches!(part, Part::Open(_)));
        if let Some(at) = first_open.filter(|_| !firewall.refuses_escaped(b'/')) {
            readings.push(self.0.iter().take(at).cloned().chain([Part::More]).collect());
        }
        readings.into_iter().map(Self).collect()
    }

    /// A pattern for just these paths. A parameter that `is_read` is a variable, named by its position.
    pub fn pattern(&self, is_read: impl Fn(usize) -> bool, regexes: &mut Regexes) -> UrlPattern {
        let segments = self.0.iter().enumerate().map(|(at, part)| match part {
            Part::Literal(text) => Segment::Literal(text.as_str().into()),
            Part::More => Segment::Deep(None),
            Part::Open(_) if is_read(at) => Segment::Variable(at.to_string().into()),
            Part::Open(texts) => {
                let pieces = texts.iter().flat_map(|it| {
                    [Piece::Wildcard(".+")].into_iter().chain(it.chars().map(Piece::Literal))
                });
                let mixed = (!texts.concat().is_empty())
                    .then(|| Mixed::new(&Vec::from_iter(pieces.skip(1)), regexes).ok());
                mixed
                    .flatten()
                    .map_or(Segment::Any { allows_empty: false }, |it| Segment::Mixed(it.into()))
            }
        });
        let segments = Vec::from_iter(segments);
        UrlPattern {
            has_variables: segments.iter().any(|it| matches!(it, Segment::Variable(_))),
            segments,
        }
    }

    /// Of the routes that match a path, the one for which this is least serves it.
    pub fn generality(&self) -> Vec<u8> {
        let takes_rest = |at: usize| matches!(self.0.get(at + 1), Some(Part::More));
        let each = self.0.iter().enumerate().map(|(at, part)| match part {
            Part::Literal(_) => 0,
            Part::Open(texts) if !texts.concat().is_empty() => 1,
            _ => 2 + u8::from(takes_rest(at)),
        });
        each.collect()
    }

    /// Those with ever fewer segments.
    pub fn above(&self) -> impl Iterator<Item = Self> {
        (1..self.0.len()).rev().map(|count| Self(self.0.iter().take(count).cloned().collect()))
    }

    /// The one path, if it has no parameter.
    pub fn only_path(&self) -> Option<Vec<&str>> {
        let literals = self.0.iter().map(|part| match part {
            Part::Literal(text) => Some(text.as_str()),
            _ => None,
        });
        literals.collect()
    }

    fn meet_by(&self, pattern: &UrlPattern, meets: impl Fn(&Segment, &Part) -> bool) -> bool {
        let [start @ .., Part::More] = self.0.as_slice() else {
            return pattern.align(&self.0, meets).is_some();
        };
        // A `**` can take what is left of the start, and the route's rest all that follows.
        let is_deep = |segment: &Segment| matches!(segment, Segment::Deep(_));
        let mut pairs = pattern.segments.iter().zip(start).take_while(|(it, _)| !is_deep(it));
        pairs.all(|(segment, part)| meets(segment, part))
            && (pattern.segments.len() >= start.len() || pattern.segments.iter().any(is_deep))
    }

    /// Whether the pattern may match one of them.
    pub fn meet(&self, pattern: &UrlPattern) -> bool {
        self.meet_by(pattern, |segment, part| meets(segment, part, Fit::Exact))
    }

    /// [`meet`](Self::meet), with numbers and UUIDs in any spelling.
    pub fn meet_respelled(&self, pattern: &UrlPattern) -> bool {
        self.meet_by(pattern, |segment, part| meets(segment, part, Fit::Respelled))
    }

    /// Whether the pattern surely matches them all.
    pub fn are_covered_by(&self, pattern: &UrlPattern) -> bool {
        pattern.align(&self.0, covers).is_some()
    }

    /// The text with which the pattern's segment at `position` would meet them.
    pub fn mend(&self, pattern: &UrlPattern, position: usize) -> Option<String> {
        let (wrong, right) = (pattern.segments.get(position)?, Cell::new(None));
        let does_meet = self.meet_by(pattern, |segment, part| match part {
            Part::Literal(text) if std::ptr::eq(segment, wrong) => {
                right.set(Some(text.clone()));
                true
            }
            _ => meets(segment, part, Fit::Exact),
        });
        right.into_inner().filter(|_| does_meet)
    }
}

impl UrlPattern {
    /// Its segments that are plain text, with their positions.
    pub fn literals(&self) -> impl Iterator<Item = (usize, &str)> {
        self.segments.iter().enumerate().filter_map(|(at, segment)| match segment {
            Segment::Literal(text) => Some((at, &**text)),
            _ => None,
        })
    }

    /// The one path that it matches, if it is plain text.
    pub fn only_path(&self) -> Option<Vec<&str>> {
        let path: Vec<_> = self.literals().map(|(_, text)| text).collect();
        (path.len() == self.segments.len()).then_some(path)
    }

    pub fn matches_all(&self) -> bool {
        self.segments.iter().all(|segment| matches!(segment, Segment::Deep(_)))
    }
}
