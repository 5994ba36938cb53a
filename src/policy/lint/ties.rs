//! Finds method patterns between which only their order decides.

use std::collections::HashMap;

use crate::method::access::method_table::{MethodPattern, PatternIndex};
use crate::policy::files::diagnostic::{Diagnostic, Placed};

/// The patterns so far.
#[derive(Default)]
pub(super) struct Ties<'p> {
    seen: Vec<(&'p Placed, &'p MethodPattern)>,
    /// Their positions. Only patterns of one rank can tie.
    by_rank: HashMap<(bool, usize), PatternIndex>,
}

impl<'p> Ties<'p> {
    /// Adds a pattern, and warns if it ties with an earlier one.
    pub fn add(&mut self, written: &'p Placed, pattern: &'p MethodPattern) -> Option<Diagnostic> {
        let index = self.by_rank.entry(pattern.rank()).or_default();
        let ties = |at: &usize| self.seen.get(*at).is_some_and(|(_, it)| it.ties_with(pattern));
        let rival = index.candidates(pattern.parts()).find(ties);
        index.add(pattern.parts(), self.seen.len());
        self.seen.push((written, pattern));
        let (Placed { value, place }, _) = self.seen.get(rival?)?;
        let message = format!("`{}` ties with `{value}` at {place}", written.value);
        let advice = "where both match, the later one decides; make one more specific";
        Some(written.place.warning(message).advise(advice))
    }
}
