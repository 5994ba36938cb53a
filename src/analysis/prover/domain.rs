//! The few values that stand for all.
//!
//! Terms that are compared with each other share a domain. It has the constants that they meet,
//! and in each gap between those as many values as there are terms. So whatever the real values
//! are, some members relate to each other and to the constants in just the same way.

use std::collections::{BTreeSet, HashSet};

use spelguard_grammar::Code;
use spelguard_grammar::tree::CompareOp;

use super::circuit::Outcome;
use super::partition::{bytes_without, partition};
use super::points::{self, Numbers};
use super::terms::{Kind, TIMES};
use super::{Result, Stop, Work};
use crate::engine::fixture::Version;
use crate::language::ops::compare::{self, Nulls, is_number};
use crate::language::{
    Budget, Decimal, Entries, Enumeration, Items, Limits, Record, Text, Time, Value, View, uuid,
};

pub(super) const ORDER: u8 = Outcome::Less.bit() | Outcome::Level.bit() | Outcome::Greater.bit();
pub(super) const EQUALS: u8 =
    Outcome::Equals.bit() | Outcome::Unequal.bit() | Outcome::Misses.bit();
pub(super) const DIFFERENT: u8 =
    Outcome::Differs.bit() | Outcome::Unequal.bit() | Outcome::Misses.bit();

#[derive(Clone)]
pub(super) struct Member {
    pub kind: Kind,
    pub value: Value<'static>,
    /// Whether it stands for other values too.
    pub is_sample: bool,
    /// Whether an earlier member is the same number, of another kind.
    pub is_copy: bool,
    /// Whether its text stands for a variant of some enum too.
    pub is_untyped: bool,
    /// Whether it stands for the values of several terms at once, which need not be equal.
    pub is_crowded: bool,
}

impl Member {
    pub fn of(value: Value<'static>, is_sample: bool) -> Self {
        Self {
            kind: Kind::of(&value),
            value,
            is_sample,
            is_copy: false,
            is_untyped: false,
            is_crowded: false,
        }
    }

    /// All that decides how it compares with a value of another kind.
    pub fn form(&self) -> (Kind, Option<Text>, bool) {
        match self.value.view() {
            View::Text(origin, _) => (self.kind, Some(origin), false),
            View::Object(object) => (self.kind, None, object.has_sibling("")),
            _ => (self.kind, None, false),
        }
    }
}

#[derive(Default)]
pub(super) struct Needs {
    pub constants: Vec<Value<'static>>,
    pub terms: usize,
    pub is_ordered: bool,
    /// Whether anything tells 1 from 1.0.
    pub is_strict: bool,
    /// Samples for each set of the tests that a text can pass, if the domain is split by them.
    pub texts: Option<Vec<String>>,
}

fn with_parts() -> [Value<'static>; 4] {
    [
        Items::list(Vec::new()).into_value(),
        Items::list(Vec::new()).marked_as_set(true).into_value(),
        Entries::into_value(Vec::new()),
        Record::new("object", &[], Vec::new()).into_value(),
    ]
}

/// A value of each kind that can be used, and of each sort of text.
pub(super) fn samples() -> Vec<Value<'static>> {
    let texts = [Text::Plain, Text::Authority, Text::Variant(Enumeration::UNKNOWN)]
        .map(|it| View::Text(it, "a"));
    let (decimal, uuid) = (View::Decimal(Decimal::ONE), View::Uuid([1, 1]));
    let others = [View::Null, View::Bool(true), View::Int(1), decimal, uuid];
    let scalars = others.into_iter().chain(texts).map(Value::plain).chain([1.0.into()]);
    scalars.chain(TIMES.map(Time::sample)).chain(with_parts()).collect()
}

pub(super) fn order(left: &Value<'_>, right: &Value<'_>) -> Option<std::cmp::Ordering> {
    compare::order(left.view(), right.view(), &mut Budget::new(&Limits::default())).ok()
}

/// Those of the `wanted` outcomes that the real operators give.
pub(super) fn outcomes(left: &Value<'_>, right: &Value<'_>, wanted: u8) -> u8 {
    use Outcome::{Differs, Equals, Greater, Less, Level, Misses, Same, Unequal};
    let limits = Limits::default();
    let budget = &mut Budget::new(&limits);
    let wants = |all: &[Outcome]| all.iter().any(|it| it.bit() & wanted != 0);
    let mut found = Vec::new();
    if wants(&[Less, Level, Greater]) {
        found.extend(compare::order(left.view(), right.view(), budget).map(Outcome::of));
    }
    if wants(&[Same, Differs]) {
        let same = compare::compare(CompareOp::Eq, Nulls::Equal, left, right, budget);
        found.extend(same.map(|it| if it { Same } else { Differs }));
    }
    if wants(&[Equals, Unequal, Misses]) {
        match compare::equals(left, right, budget) {
            Ok(true) => found.push(Equals),
            Ok(false) => found.extend([Unequal, Misses]),
            Err(error) => found.extend((error.code() == Code::NeverEqual).then_some(Misses)),
        }
    }
    found.into_iter().fold(0, |all, it| all | it.bit()) & wanted
}

/// The ways in which two members may relate, if the values that they stand for differ in that.
pub(super) fn loose_outcomes(left: &Member, right: &Member, wanted: u8) -> Option<[u8; 4]> {
    use Outcome::{Equals, Greater, Less, Level, Misses, Same};
    let (same, other) = (Same.bit() | Equals.bit(), DIFFERENT);
    let are_numbers = left.kind.is_number() && right.kind.is_number();
    if left.is_crowded && right.is_crowded && (are_numbers || left.kind == right.kind) {
        // 1 is level with 1.0 and does not equal it, and two texts may have no order.
        let odd = if are_numbers { Level.bit() | Same.bit() | other & EQUALS } else { other };
        let ways = [other | Less.bit(), same | Level.bit(), other | Greater.bit(), odd];
        return Some(ways.map(|it| if left.kind == Kind::Uuid { it & !ORDER } else { it }));
    }
    if left.kind == Kind::Text && right.kind == Kind::Text {
        return loose_texts(left, right, wanted);
    }
    let may_spell = |it: &Member| it.kind == Kind::Text && it.is_sample;
    let spelt = [(left, right), (right, left)].into_iter().find(|it| may_spell(it.0));
    match spelt.map(|it| it.1.kind) {
        Some(Kind::Uuid) => Some([other, same, other, other]),
        Some(Kind::Time(_)) => {
            Some([Misses.bit(), same | Level.bit(), other | Less.bit(), other | Greater.bit()])
        }
        // Objects that hide a field cannot be compared.
        _ if left.kind == right.kind && left.kind.has_parts() => Some([other, same, 0, other]),
        _ => None,
    }
}

pub(super) fn spells_time(text: View<'_>) -> bool {
    TIMES.iter().any(|kind| kind.read(text).is_some())
}

/// The first way is that of the texts as they are.
fn loose_texts(left: &Member, right: &Member, wanted: u8) -> Option<[u8; 4]> {
    let (both, views) = ([left, right], [left.value.view(), right.value.view()]);
    let is_untyped = left.is_untyped || right.is_untyped;
    if views.iter().any(|it| it.enumeration().is_some()) {
        let (misses, [one, other]) = (Outcome::Misses.bit(), views);
        // An authority may have any name.
        return (is_untyped && one.enum_that_lacks(other).is_some())
            .then_some([misses, DIFFERENT, misses, misses]);
    }
    if wanted & ORDER == 0 || left.value.as_str() == right.value.as_str() {
        return None;
    }
    let real = outcomes(&left.value, &right.value, wanted);
    let may_be_number = |it: &&Member| it.is_sample || it.value.as_str().is_some_and(is_number);
    let as_numbers = if both.iter().all(may_be_number) { DIFFERENT } else { real };
    // No variant is named like a time.
    if is_untyped && !views.into_iter().any(spells_time) {
        let [less, greater] = [Outcome::Less, Outcome::Greater].map(|it| DIFFERENT | it.bit());
        return Some([real, as_numbers, less, greater]);
    }
    (left.is_sample || right.is_sample).then_some([real, as_numbers, real, real])
}

impl Needs {
    pub fn members(&self, work: &Work) -> Result<Vec<Member>> {
        let absent = Member { kind: Kind::Absent, ..Member::of(Value::unusable(""), false) };
        let simple = [View::unusable(""), View::Null, View::Bool(false), View::Bool(true)];
        let mut all = vec![absent];
        all.extend(simple.map(|it| Member::of(Value::plain(it), false)));
        all.extend(with_parts().map(|it| Member::of(it, true)));
        // A variant with fields, which unlike other objects may be compared with a name.
        all.push(Member::of(Version::Second.owned(&serde_json::json!({"$type": "\0"})), true));
        all.extend(self.texts());
        all.extend(self.uuids());
        for kind in TIMES {
            all.extend(self.times(kind).ok_or_else(|| Stop("its times are out of range".into()))?);
        }
        all.extend(self.numbers(work)?);
        Ok(all)
    }

    fn constant_texts(&self) -> BTreeSet<&str> {
        let enums =
            HashSet::<_>::from_iter(self.constants.iter().filter_map(|it| it.view().enumeration()));
        let variants = enums.into_iter().flat_map(|it| it.names()).map(String::as_str);
        self.constants.iter().filter_map(Value::as_str).chain(variants).collect()
    }

    /// For each set of the regular expressions that a text can match, a sample for each term, or
    /// all that there are. `None` if that takes too much, or if texts have an order too.
    pub fn split_texts(&self, regexes: &[String], work: &Work) -> Option<Vec<String>> {
        const MOST_STEPS: usize = 2_000_000;
        const MOST_SAMPLES: usize = 512;
        let (constants, allowed) = (self.constant_texts(), MOST_STEPS.min(work.left() / 2));
        let (patterns, own) = ([&["(?s).*".to_owned()], regexes].concat(), Work::new(allowed));
        let is_fresh = |it: &&String| !constants.contains(it.as_str());
        let split = || {
            let mut count = self.terms + 1;
            loop {
                let all = partition([&patterns, &[]], &bytes_without(&[]), count, &own).ok()?;
                if all
                    .values()
                    .all(|it| it.len() < count || it.iter().filter(is_fresh).count() >= self.terms)
                {
                    let each =
                        all.values().flat_map(|it| it.iter().filter(is_fresh).take(self.terms));
                    return Some(Vec::from_iter(each.cloned()));
                }
                count *= 2;
            }
        };
        let found = (!self.is_ordered).then(split).flatten();
        work.charge(allowed - own.left());
        found.filter(|it| it.len() <= MOST_SAMPLES)
    }

    fn texts(&self) -> Vec<Member> {
        let constants = self.constant_texts();
        let names = || {
            (0..).map(|at: usize| {
                let letter = char::from(b'a' + (at % 26) as u8);
                std::iter::repeat_n(letter, at / 26 + 1).collect::<String>()
            })
        };
        let mut fresh = Vec::new();
        if let Some(split) = &self.texts {
            fresh.clone_from(split);
        } else if self.is_ordered {
            let lows = [None].into_iter().chain(constants.iter().map(Some));
            for (low, high) in lows.zip(constants.iter().map(Some).chain([None])) {
                let start = low.copied().unwrap_or_default();
                let longer = names().take(self.terms).map(|it| start.to_owned() + &it);
                let pretty = names().take(26).chain(longer);
                // These are the least texts above `low`, so a gap that lacks them has no others.
                let least = (0..=self.terms).map(|count| start.to_owned() + &"\0".repeat(count));
                let fits = |it: &String| {
                    low.is_none_or(|low| **low < **it) && high.is_none_or(|high| **it < **high)
                };
                let found: indexmap::IndexSet<String> = pretty.chain(least).filter(fits).collect();
                fresh.extend(found.into_iter().take(self.terms));
            }
        } else {
            fresh.extend(names().filter(|it| !constants.contains(&**it)).take(self.terms));
        }
        let constants = constants.iter().map(|it| Member::of((*it).to_owned().into(), false));
        constants.chain(fresh.into_iter().map(|it| Member::of(it.into(), true))).collect()
    }

    fn uuids(&self) -> Vec<Member> {
        let read = |it: &Value<'_>| match it.view() {
            View::Uuid(id) => Some(id),
            other => uuid::parse(other.text()?),
        };
        let constants: BTreeSet<[u64; 2]> = self.constants.iter().filter_map(read).collect();
        let fresh = (1..).map(|it| [0, it]).filter(|it| !constants.contains(it)).take(self.terms);
        let all = constants.iter().copied().chain(fresh);
        all.map(|id| Member::of(Value::plain(View::Uuid(id)), !constants.contains(&id))).collect()
    }

    fn times(&self, kind: Time) -> Option<Vec<Member>> {
        let read = self.constants.iter().filter_map(|it| kind.read(it.view()));
        let constants: BTreeSet<i128> = read.map(|it| it.to_nanos()).collect();
        let fresh = points::times(kind, &constants, self);
        let all = constants.iter().chain(&fresh);
        all.map(|it| Some(Member::of(kind.at_nanos(*it)?, !constants.contains(it)))).collect()
    }

    fn numbers(&self, work: &Work) -> Result<Vec<Member>> {
        let read = self.constants.iter().filter_map(|it| Decimal::of(it.view())?.ok());
        let constants = points::sorted(read);
        let fresh = Numbers::beside(&constants, self, work)?;
        let mut all = Vec::new();
        for (at, decimal) in constants.iter().chain(&fresh.exact).enumerate() {
            let decimal = decimal.without_trailing_zeros();
            let integer = (decimal.scale() == 0).then(|| Value::from(decimal.digits()));
            let float = decimal.to_float().map(Value::from);
            let forms = integer.into_iter().chain(float).chain([decimal.into()]);
            let members = forms.map(|it| Member::of(it, at >= constants.len()));
            let mut is_met = false;
            for member in members.filter(|it| it.kind.is_number()) {
                let own = Decimal::of(member.value.view());
                let is_exact = matches!(own, Some(Ok(own)) if own.compare(decimal).is_eq());
                all.push(Member { is_copy: is_met || !is_exact, ..member });
                is_met |= is_exact;
            }
        }
        all.extend(fresh.floats.into_iter().map(|it| Member::of(it.into(), true)));
        Ok(all)
    }
}
