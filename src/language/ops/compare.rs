//! Equality and order.

use std::cmp::Ordering;

use spelguard_grammar::tree::CompareOp;

use crate::error::{Error, Result};
use crate::language::limits::{Budget, DATA_DEPTH, Limits, text_steps, too_deep_data};
use crate::language::value::decimal::Decimal;
use crate::language::value::{Expose, List, Map, Repr, Sequence, Value, View, same_text, uuid};

/// `left op right` for the pairs that need no budget and cannot fail. [`compare`] starts here.
#[inline(always)]
pub(crate) fn compare_simple(op: CompareOp, left: &Value<'_>, right: &Value<'_>) -> Option<bool> {
    match (&left.0, &right.0) {
        (Repr::Plain(View::Text(_, left)), Repr::Plain(View::Text(_, right)))
            if matches!(op, CompareOp::Eq | CompareOp::Ne) && text_steps(left.len()) == 0 =>
        {
            Some(same_text(left, right) == (op == CompareOp::Eq))
        }
        (Repr::Plain(View::Int(left)), Repr::Plain(View::Int(right))) => {
            Some(holds(op, left.cmp(right)))
        }
        _ => compare_rarer(op, left, right),
    }
}

#[inline(never)]
fn compare_rarer(op: CompareOp, left: &Value<'_>, right: &Value<'_>) -> Option<bool> {
    let (left, right) = (left.view(), right.view());
    match (left, right) {
        (View::Text(_, text), View::Text(..)) if text_steps(text.len()) > 0 => None,
        (View::Unusable(..), _) | (_, View::Unusable(..)) => None,
        _ if matches!(op, CompareOp::Eq | CompareOp::Ne) => {
            let equal = match (left, right) {
                (View::Null, other) | (other, View::Null) => matches!(other, View::Null),
                _ => left.same_scalar(right)?,
            };
            Some(equal == (op == CompareOp::Eq))
        }
        _ => order_simple(left, right).map(|order| holds(op, order)),
    }
}

#[inline(always)]
pub(crate) fn holds(op: CompareOp, order: Ordering) -> bool {
    // A bit each for less, equal and greater, so that no branch depends on the data.
    let accepted: u8 = match op {
        CompareOp::Lt => 0b001,
        CompareOp::Eq => 0b010,
        CompareOp::Le => 0b011,
        CompareOp::Gt => 0b100,
        CompareOp::Ne => 0b101,
        CompareOp::Ge => 0b110,
    };
    accepted >> (order as i8 + 1) & 1 == 1
}

fn order_simple(left: View<'_>, right: View<'_>) -> Option<Ordering> {
    match (left, right) {
        _ if left.is_calendar_name() || right.is_calendar_name() => None,
        (View::Text(_, left), View::Text(_, right)) => Some(left.cmp(right)),
        (View::Bool(left), View::Bool(right)) => Some(left.cmp(&right)),
        (View::Int(left), View::Int(right)) => Some(left.cmp(&right)),
        (View::Decimal(_), _) | (_, View::Decimal(_)) => {
            Some(Decimal::of(left)?.ok()?.compare(Decimal::of(right)?.ok()?))
        }
        _ if left.time().or(right.time()).is_some() => {
            let (kind, _) = left.time().or(right.time())?;
            Some(kind.read(left)?.cmp(&kind.read(right)?))
        }
        // Rounding these to floats would make neighbours equal.
        (View::Wide(_), View::Float(..)) | (View::Float(..), View::Wide(_)) => None,
        (View::Float(..), _) | (_, View::Float(..)) => left.float()?.partial_cmp(&right.float()?),
        _ => Some(left.integer()?.cmp(&right.integer()?)),
    }
}

/// `left op right`.
#[inline]
pub(crate) fn compare(
    op: CompareOp,
    left: &Value<'_>,
    right: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<bool> {
    match (compare_simple(op, left, right), op) {
        (Some(answer), _) => Ok(answer),
        (None, CompareOp::Eq) => equal(left, right, budget),
        (None, CompareOp::Ne) => equal(left, right, budget).map(|equal| !equal),
        (None, _) => order(left.view(), right.view(), budget).map(|order| holds(op, order)),
    }
}

pub(crate) fn order(left: View<'_>, right: View<'_>, budget: &mut Budget<'_>) -> Result<Ordering> {
    budget.read_text(left.text().unwrap_or_default())?;
    order_simple(left.usable()?, right.usable()?).ok_or_else(|| incomparable(left, right))
}

/// `==`: numbers by value, and everything else as `equals`, except for pairs that are surely a
/// mistake, on which `!=` would always grant.
fn equal(left: &Value<'_>, right: &Value<'_>, budget: &mut Budget<'_>) -> Result<bool> {
    let ordered = |view: View<'_>| view.is_number() || view.time().is_some();
    let textual = |view: View<'_>| matches!(view, View::Text(..) | View::Uuid(_));
    let (one, other) = (left.view(), right.view());
    if ordered(one) && (ordered(other) || textual(other)) || textual(one) && ordered(other) {
        order(one, other, budget).map(Ordering::is_eq)
    } else {
        equals(left, right, budget)
    }
}

#[cold]
pub(super) fn unordered_name() -> Error {
    Error::mismatch("a day, a month or a unit of time is a name, with no order and no number")
        .advise("use `monthValue`, or a list, as in `{'SATURDAY', 'SUNDAY'}.contains(…)`")
}

#[cold]
fn incomparable(left: View<'_>, right: View<'_>) -> Error {
    if left.is_calendar_name() || right.is_calendar_name() {
        return unordered_name();
    }
    if let (View::Decimal(_), other) | (other, View::Decimal(_)) = (left, right)
        && let Some(Err(inexact)) = Decimal::of(other)
    {
        return inexact;
    }
    let either = |test: fn(View<'_>) -> bool| test(left) || test(right);
    let has_text = either(|view| view.text().is_some());
    let advice = if either(|view| matches!(view, View::Null)) {
        Some("test for null first, as in `#x != null and #x <= 100`, or give a default with `?:`")
    } else if has_text && either(|view| view.is_number()) {
        Some("for `==` and `!=`, turn the number into text, as in `principal.id.toString() == #id`")
    } else if [left, right].map(|view| matches!(view, View::Date(_))).contains(&true)
        && left.time().and(right.time()).is_some()
    {
        Some("take the date of the other with `toLocalDate()`")
    } else {
        None
    };
    let time = left.time().or(right.time()).filter(|_| has_text);
    Error::mismatch(format!("cannot compare {} with {}", left.describe(), right.describe()))
        .maybe_advise(advice.map(str::to_owned).or(time.map(|(kind, _)| kind.advice())))
}

/// Java's `equals`, which also decides `contains` and map keys. An integer never equals a float.
/// A decimal equals any number of its value, so that `!contains` cannot grant over a scale.
pub(crate) fn equals(left: &Value<'_>, right: &Value<'_>, budget: &mut Budget<'_>) -> Result<bool> {
    Equality { budget, depth: 0 }.values(left, right)
}

struct Equality<'b, 'l> {
    budget: &'b mut Budget<'l>,
    depth: usize,
}

impl Equality<'_, '_> {
    fn values(&mut self, left: &Value<'_>, right: &Value<'_>) -> Result<bool> {
        let (one, other) = (left.view().usable()?, right.view().usable()?);
        if let Some(same) = one.same_scalar(other) {
            return self.budget.read_text(one.text().unwrap_or_default()).map(|()| same);
        }
        if let (Some(left), Some(right)) = (left.list(), right.list()) {
            return self.lists(left, right);
        }
        if let (Some(left), Some(right)) = (left.map(), right.map()) {
            return self.maps(left, right);
        }
        Ok(match (one, other) {
            (View::Null, View::Null) => true,
            (View::Wide(left), View::Wide(right)) => left == right,
            (View::Float(left, _), View::Float(right, _)) => left == right,
            (View::Decimal(decimal), other) | (other, View::Decimal(decimal)) => {
                Decimal::of(other).transpose()?.is_some_and(|other| decimal.compare(other).is_eq())
            }
            (View::Uuid(id), View::Text(_, text)) | (View::Text(_, text), View::Uuid(id)) => {
                uuid::parse(text) == Some(id)
            }
            (View::Object(left), View::Object(right)) => return self.objects(left, right),
            _ => one
                .time()
                .or(other.time())
                .is_some_and(|(kind, _)| kind.read(one) == kind.read(other)),
        })
    }

    fn parts(&mut self, left: &Value<'_>, right: &Value<'_>) -> Result<bool> {
        self.budget.work(1)?;
        if self.depth >= DATA_DEPTH {
            return Err(too_deep_data());
        }
        self.depth += 1;
        let same = self.values(left, right);
        self.depth -= 1;
        same
    }

    fn lists(&mut self, left: List<'_, '_>, right: List<'_, '_>) -> Result<bool> {
        let is_set = left.sequence().is_set();
        if left.len() != right.len() || is_set != right.sequence().is_set() {
            return Ok(false);
        }
        self.budget.work(if is_set { left.len() } else { 0 })?;
        for (one, other) in left.iter().zip(right.iter()) {
            // Both ways, since two texts in one set may spell the same UUID or instant.
            let same = if is_set {
                self.holds(right, &one)? && self.holds(left, &other)?
            } else {
                self.parts(&one, &other)?
            };
            if !same {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn holds(&mut self, list: List<'_, '_>, needle: &Value<'_>) -> Result<bool> {
        match contains_simple(list.sequence(), &needle.view()) {
            Some((held, steps)) => self.budget.work(steps).map(|()| held),
            None => Ok(self.find(list.iter().map(|item| (item, ())), needle)?.is_some()),
        }
    }

    fn find<'a, T>(
        &mut self,
        entries: impl Iterator<Item = (Value<'a>, T)>,
        needle: &Value<'_>,
    ) -> Result<Option<T>> {
        needle.view().usable()?;
        for (key, payload) in entries {
            if self.parts(&key, needle)? {
                return Ok(Some(payload));
            }
        }
        Ok(None)
    }

    fn under_key<'a>(&mut self, map: Map<'_, 'a>, key: &Value<'_>) -> Result<Option<Value<'a>>> {
        self.budget.read_text(key.as_str().unwrap_or_default())?;
        map.look_up(key.view().usable()?).map_or_else(|| self.find(map.iter(), key), Ok)
    }

    fn maps(&mut self, left: Map<'_, '_>, right: Map<'_, '_>) -> Result<bool> {
        if left.len() != right.len() {
            return Ok(false);
        }
        for ((key, one), (right_key, _)) in left.iter().zip(right.iter()) {
            // As with sets, two keys on the left may stand for one on the right.
            if self.under_key(left, &right_key)?.is_none() {
                return Ok(false);
            }
            match self.under_key(right, &key)? {
                Some(other) if self.parts(&one, &other)? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    fn objects(&mut self, left: &dyn Expose, right: &dyn Expose) -> Result<bool> {
        if left.type_name() != right.type_name() || left.property_names() != right.property_names()
        {
            return Ok(false);
        }
        for name in left.property_names() {
            let read = |object| Expose::property(object, name).unwrap_or_default();
            if !self.parts(&read(left), &read(right))? {
                return Ok(false);
            }
        }
        if left.is_fully_exposed() && right.is_fully_exposed() || std::ptr::addr_eq(left, right) {
            return Ok(true);
        }
        let name = View::Object(left).describe();
        Err(Error::eval(format!("two {name} values may differ in what is not exposed"))
            .advise("compare a property that identifies them, such as an id"))
    }
}

/// `contains`, where that cannot fail, and the steps that it took. [`contains`] starts here.
#[inline(always)]
pub(crate) fn contains_simple(list: &dyn Sequence, needle: &View<'_>) -> Option<(bool, usize)> {
    match *needle {
        View::Text(_, text) if text_steps(text.len()) > 0 => None,
        View::Text(_, text) => list.search_text(text),
        View::Unusable(..) => None,
        _ => search_others(list, needle),
    }
}

/// Out of line, or the needle would be copied for text too.
#[inline(never)]
fn search_others(list: &dyn Sequence, needle: &View<'_>) -> Option<(bool, usize)> {
    list.search(*needle)
}

pub(super) fn contains(
    list: List<'_, '_>,
    needle: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<bool> {
    Equality { budget, depth: 0 }.holds(list, needle)
}

/// [`contains`] on a list whose elements come one at a time. Its answer, its error and its steps
/// are held back until the end, when the list would have been whole.
pub(super) struct Search<'a> {
    needle: Value<'a>,
    outcome: Result<bool>,
    steps: usize,
    /// Whether [`contains_simple`] would have answered.
    is_simple: bool,
}

impl<'a> Search<'a> {
    pub fn new(needle: Value<'a>) -> Option<Self> {
        let is_simple = text_steps(needle.view().usable().ok()?.text().map_or(0, str::len)) == 0;
        Some(Self { needle, outcome: Ok(false), steps: 0, is_simple })
    }

    pub fn see(&mut self, element: &Value<'_>, limits: &Limits) {
        if matches!(self.outcome, Ok(false)) && self.steps <= limits.steps {
            let same = match (&element.0, &self.needle.0) {
                (Repr::Plain(View::Text(_, text)), _) if text_steps(text.len()) > 0 => None,
                (Repr::Plain(one), Repr::Plain(other)) => one.same_scalar(*other),
                _ => None,
            };
            if let (Some(same), 1..) = (same, limits.steps) {
                (self.outcome, self.steps) = (Ok(same), self.steps.saturating_add(1));
                return;
            }
            self.is_simple &= element.view().same_scalar(self.needle.view()).is_some();
            let mut budget = Budget::new(limits);
            self.outcome = Equality { budget: &mut budget, depth: 0 }.parts(element, &self.needle);
            self.steps = self.steps.saturating_add(budget.steps_taken());
        }
    }

    pub fn finish(&self, length: usize, budget: &mut Budget<'_>) -> Result<bool> {
        let was_cut_short = self.steps > budget.limits.steps;
        budget.work(if self.is_simple && !was_cut_short { length / 8 } else { self.steps })?;
        self.outcome.clone()
    }
}

/// The payload of the first key that `equals` the needle.
pub(super) fn find<'a, T>(
    entries: impl Iterator<Item = (Value<'a>, T)>,
    needle: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<Option<T>> {
    Equality { budget, depth: 0 }.find(entries, needle)
}

pub(super) fn under_key<'a>(
    map: Map<'_, 'a>,
    key: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<Option<Value<'a>>> {
    Equality { budget, depth: 0 }.under_key(map, key)
}

/// `value between {low, high}`. As in Spring, a value below `low` is never compared with `high`.
pub(super) fn between(
    value: &Value<'_>,
    range: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<bool> {
    let (low, high) = bounds(range)?;
    Ok(compare(CompareOp::Ge, value, &low, budget)?
        && compare(CompareOp::Le, value, &high, budget)?)
}

pub(crate) fn bounds<'a>(range: &Value<'a>) -> Result<(Value<'a>, Value<'a>)> {
    let list = range.list().filter(|list| list.len() == 2 && !list.sequence().is_set());
    list.and_then(|list| list.get(0).zip(list.get(1))).ok_or_else(|| {
        Error::eval("`between` needs a list of two bounds").advise("write `x between {1, 10}`")
    })
}
