//! Finds method patterns between which only their order decides.

use std::collections::HashMap;

use crate::access::method_table::MethodPattern;
use crate::files::diagnostic::{Diagnostic, Placed};

/// The patterns so far.
#[derive(Default)]
pub(super) struct Ties<'p> {
    seen: Vec<(&'p Placed, &'p MethodPattern)>,
    /// Their positions, by their type if that has no wildcard.
    by_type: HashMap<Option<&'p str>, Vec<usize>>,
}

impl<'p> Ties<'p> {
    /// Adds a pattern, and warns if it ties with an earlier one.
    pub fn add(&mut self, written: &'p Placed, pattern: &'p MethodPattern) -> Option<Diagnostic> {
        let rival = self.first_rival(pattern);
        self.by_type.entry(pattern.exact_type()).or_default().push(self.seen.len());
        self.seen.push((written, pattern));
        let (Placed { value, place }, _) = self.seen.get(rival?)?;
        let message = format!("`{}` ties with `{value}` at {place}", written.value);
        let advice = "where both match, the later one decides; make one more specific";
        Some(written.place.warning(message).advise(advice))
    }

    fn first_rival(&self, pattern: &MethodPattern) -> Option<usize> {
        let ties = |at: &usize| self.seen.get(*at).is_some_and(|(_, it)| it.ties_with(pattern));
        let first_of = |owner| self.by_type.get(&owner)?.iter().copied().find(ties);
        match pattern.exact_type() {
            None => (0..self.seen.len()).find(ties),
            owner => first_of(owner).into_iter().chain(first_of(None)).min(),
        }
    }
}
