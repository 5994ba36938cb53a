//! Finds the few method patterns that may overlap a name or another pattern.
//!
//! A pattern has four ends: the text before the first `*` and after the last, of its type and of
//! its method. Two overlap only if, at each end, the text of one starts with that of the other. So
//! any one end gives all the candidates, and a search takes the end that gives the fewest.

use std::collections::BTreeMap;
use std::ops::Bound;

use smallvec::SmallVec;

/// The text at one end, read from the outside in.
type End = SmallVec<[u8; 16]>;

/// The most bytes of an end that count. Leaving the rest out can only add candidates.
const LONGEST: usize = u128::BITS as usize - 1;

/// A part without a wildcard gets a last byte that no text has, so that `get` is no start of
/// `getAll`.
fn end(bytes: impl Iterator<Item = u8>) -> End {
    bytes.chain([0xff]).take_while(|byte| *byte != b'*').take(LONGEST).collect()
}

fn ends([owner, method]: [&str; 2]) -> [End; 4] {
    [end(owner.bytes()), end(owner.bytes().rev()), end(method.bytes()), end(method.bytes().rev())]
}

/// The positions of patterns, by their text at one end.
#[derive(Clone, Debug, Default)]
struct ByEnd {
    positions: BTreeMap<End, SmallVec<[usize; 2]>>,
    /// A bit for each length that an end has.
    lengths: u128,
}

impl ByEnd {
    fn add(&mut self, end: End, position: usize) {
        self.lengths |= 1 << end.len();
        self.positions.entry(end).or_default().push(position);
    }

    fn candidates(&self, end: End) -> impl Iterator<Item = usize> {
        let lengths = (0..end.len()).filter(|length| self.lengths >> length & 1 == 1);
        let shorter: Vec<_> = lengths.filter_map(|it| self.positions.get(end.get(..it)?)).collect();
        let from_here = self.positions.range::<[u8], _>((Bound::Included(&*end), Bound::Unbounded));
        let longer = from_here.take_while(move |(other, _)| other.starts_with(&end));
        shorter.into_iter().chain(longer.map(|(_, positions)| positions)).flatten().copied()
    }
}

/// Patterns are grouped by which of their ends are empty. Together, `Doc.*` and `*.get` would be
/// candidates for everything at one end or another.
#[derive(Clone, Debug, Default)]
pub(crate) struct PatternIndex(BTreeMap<[bool; 4], [ByEnd; 4]>);

impl PatternIndex {
    pub fn add(&mut self, parts: [&str; 2], position: usize) {
        let ends = ends(parts);
        let group = self.0.entry(ends.each_ref().map(End::is_empty)).or_default();
        group.iter_mut().zip(ends).for_each(|(by_end, end)| by_end.add(end, position));
    }

    /// The positions of all the patterns that overlap `parts`, and of some others. They may repeat.
    pub fn candidates(&self, parts: [&str; 2]) -> impl Iterator<Item = usize> {
        let ends = ends(parts);
        self.0.values().flat_map(move |[a, b, c, d]| {
            let [end_a, end_b, end_c, end_d] = ends.clone();
            // Zipping stops with the shortest of the four, having given all of it.
            let of_type = a.candidates(end_a).zip(b.candidates(end_b));
            let of_method = c.candidates(end_c).zip(d.candidates(end_d));
            of_type.zip(of_method).flat_map(|((a, b), (c, d))| [a, b, c, d])
        })
    }
}
