//! Looking for a value among a list's elements or a map's keys.
//!
//! A value that is found is found, whatever else stands beside it. Only a search that finds
//! nothing can be a mistake, so the order of the elements never decides.

use spelguard_grammar::tree::CompareOp;

use super::Found;
use super::compare::{Nulls, both_null, compare_simple};
use super::equality::{Equality, NeverEqual, never_equal};
use crate::error::{Error, Result};
use crate::language::{Budget, Limits, List, Map, Repr, Sequence, Text, Value, View, text_steps};

/// What the elements that were not the needle say of the search.
#[derive(Default)]
struct Misses {
    /// The first of the gravest kind.
    mistake: Option<(NeverEqual, Error)>,
    /// Whether one was of the needle's kind, so that the list is merely mixed.
    has_peer: bool,
}

impl Misses {
    fn note(&mut self, element: View<'_>, needle: View<'_>) {
        match NeverEqual::of(element, needle) {
            None => self.has_peer |= !matches!(element, View::Null),
            Some(reason) if self.mistake.as_ref().is_some_and(|it| it.0 >= reason) => {}
            Some(reason) => self.mistake = Some((reason, never_equal(element, needle))),
        }
    }

    /// For a search that found nothing.
    fn check(&self) -> Result<()> {
        match &self.mistake {
            Some((reason, error)) if *reason == NeverEqual::Name || !self.has_peer => {
                Err(error.clone())
            }
            _ => Ok(()),
        }
    }
}

/// The payload of the first key that equals the needle.
pub(super) fn find<'a, T>(
    entries: impl Iterator<Item = (Value<'a>, T)>,
    needle: &Value<'_>,
    nulls: Nulls,
    budget: &mut Budget<'_>,
) -> Result<Option<T>> {
    let (mut misses, wanted) = (Misses::default(), needle.view().usable()?);
    for (key, payload) in entries {
        match Equality::new(budget).parts(&key, needle)? {
            true if needle.is_null() && nulls == Nulls::Fail => return Err(both_null()),
            true => return Ok(Some(payload)),
            false => misses.note(key.view(), wanted),
        }
    }
    misses.check().map(|()| None)
}

pub(super) fn under_key<'a>(
    map: Map<'_, 'a>,
    key: &Value<'_>,
    nulls: Nulls,
    budget: &mut Budget<'_>,
) -> Found<'a> {
    budget.read_text(key.as_str().unwrap_or_default())?;
    match map.look_up(key.view().usable()?) {
        // An index cannot tell whether another key is a misspelt variant.
        Some(found) if found.is_some() || key.view().enumeration().is_none() => Ok(found),
        _ => find(map.iter(), key, nulls, budget),
    }
}

/// `contains`, where that cannot fail, and the steps that it took. [`contains`] starts here.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn contains_simple(list: &dyn Sequence, needle: &View<'_>) -> Option<(bool, usize)> {
    match *needle {
        View::Text(_, text) if text_steps(text.len()) > 0 => None,
        View::Text(Text::AnonymousName, _) => {
            list.search(&needle.anonymous_literal()?).filter(|(held, _)| !held)
        }
        View::Unusable(..) => None,
        _ => list.search(needle),
    }
}

pub(super) fn contains(
    list: List<'_, '_>,
    needle: &Value<'_>,
    nulls: Nulls,
    budget: &mut Budget<'_>,
) -> Result<bool> {
    match contains_simple(list.sequence(), &needle.view()) {
        Some((held, steps)) => budget.work(steps).map(|()| held),
        None => Ok(find(list.iter().map(|item| (item, ())), needle, nulls, budget)?.is_some()),
    }
}

/// [`contains`] on a list whose elements come one at a time. Its answer, its error and its steps
/// are held back until the end, when the list would have been whole.
pub(crate) struct Search<'a> {
    needle: &'a Value<'a>,
    outcome: Result<bool>,
    misses: Misses,
    steps: usize,
    /// Whether [`contains_simple`] would have answered.
    is_simple: bool,
}

impl<'a> Search<'a> {
    /// `None` for the rare needles that are left to [`contains`].
    #[inline]
    pub fn new(needle: &'a Value<'a>) -> Option<Self> {
        let is_simple = match needle.view() {
            View::Null | View::Text(Text::AnonymousName, _) | View::Unusable(..) => return None,
            view => text_steps(view.text().map_or(0, str::len)) == 0,
        };
        Some(Self { needle, outcome: Ok(false), misses: Misses::default(), steps: 0, is_simple })
    }

    #[inline]
    pub fn see(&mut self, element: &Value<'_>, limits: &Limits) {
        if matches!(self.outcome, Ok(false)) && self.steps <= limits.steps {
            match (
                compare_simple(CompareOp::Eq, Nulls::Fail, element, self.needle),
                &element.0,
                limits.steps,
            ) {
                (Some(same), Repr::Plain(View::Text(..) | View::Int(_)), 1..) => {
                    (self.outcome, self.steps) = (Ok(same), self.steps + 1);
                    self.misses.has_peer = true;
                }
                _ => self.see_other(element, limits),
            }
        }
    }

    #[inline(never)]
    fn see_other(&mut self, element: &Value<'_>, limits: &Limits) {
        self.is_simple &= element.view().same_scalar(self.needle.view()).is_some();
        let mut budget = Budget::new(limits);
        self.outcome = Equality::new(&mut budget).parts(element, self.needle);
        self.misses.note(element.view(), self.needle.view());
        self.steps = self.steps.saturating_add(budget.steps_taken());
    }

    #[inline]
    pub fn finish(&self, length: usize, budget: &mut Budget<'_>) -> Result<bool> {
        let was_cut_short = self.steps > budget.limits.steps;
        budget.work(if self.is_simple && !was_cut_short { length / 8 } else { self.steps })?;
        Ok(self.outcome.clone()? || self.misses.check().map(|()| false)?)
    }
}
