//! The values that rules read, before anyone knows them.

use std::collections::{HashMap, HashSet};
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::Work;
use super::calendar::Part;
use super::circuit::{Atom, Circuit, Lit, Outcome, Truth};
use super::derived::Derivation;
use super::elements::Elements;
use super::patterns::TextTest;
use super::relations::Sides;
use crate::analysis::schema::Schema;
use crate::language::ops::clock::{Clock, Offsets};
use crate::language::value::Type;
use crate::language::{Decimal, Operator, Roles, Time, Types, Value, View, Zone};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// Reading it fails.
    Absent,
    /// It can be read, and using it fails.
    Unusable,
    Null,
    Boolean,
    Integer,
    Float,
    Decimal,
    Text,
    Uuid,
    Time(Time),
    List,
    Set,
    Map,
    Object,
}

/// The root that tells whether a method without a signature has exactly one argument.
pub(super) const HAS_ONE_ARGUMENT: &str = "one argument";

pub(super) const TIMES: [Time; 5] =
    [Time::Instant, Time::Date, Time::DateTime, Time::OfDay, Time::Duration];

pub(super) const NUMBERS: [Kind; 3] = [Kind::Integer, Kind::Float, Kind::Decimal];

impl Kind {
    pub const WITH_PARTS: [Self; 4] = [Self::List, Self::Set, Self::Map, Self::Object];

    pub fn of(value: &Value<'_>) -> Self {
        match value.view() {
            View::Unusable(..) => Self::Unusable,
            View::Null => Self::Null,
            View::Bool(_) => Self::Boolean,
            View::Int(_) | View::Wide(_) => Self::Integer,
            View::Float(..) => Self::Float,
            View::Decimal(_) => Self::Decimal,
            View::Text(..) => Self::Text,
            View::Uuid(_) => Self::Uuid,
            View::Time(kind, _) => Self::Time(kind),
            View::List(list) if list.is_set() => Self::Set,
            View::List(_) => Self::List,
            View::Map(_) => Self::Map,
            View::Object(_) => Self::Object,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Float | Self::Decimal)
    }

    pub fn has_parts(self) -> bool {
        Self::WITH_PARTS.contains(&self)
    }

    /// For a number, a time or a text.
    pub(super) fn as_type(self) -> Type {
        match self {
            Self::Integer => Type::Integer,
            Self::Float => Type::Float,
            Self::Decimal => Type::Decimal,
            Self::Text => Type::Text,
            Self::Time(Time::Instant) => Type::Instant,
            Self::Time(Time::Date) => Type::Date,
            Self::Time(Time::DateTime) => Type::DateTime,
            Self::Time(Time::OfDay) => Type::TimeOfDay,
            Self::Time(Time::Duration) => Type::Duration,
            _ => Type::Any,
        }
    }

    pub(super) fn fits(self, member: &Type, types: &Types) -> bool {
        self == match member {
            Type::Named(name) if types.enums.contains_key(name) => Self::Text,
            Type::Named(name) if types.objects.contains_key(name) => Self::Object,
            Type::Any | Type::Named(_) | Type::Union(_) | Type::Newtype(..) => self,
            Type::Null => Self::Null,
            Type::Boolean => Self::Boolean,
            Type::Integer => Self::Integer,
            Type::Float => Self::Float,
            Type::Decimal => Self::Decimal,
            Type::Text | Type::Authority | Type::NameOf(_) | Type::Anonymous => Self::Text,
            Type::Uuid => Self::Uuid,
            Type::Instant => Self::Time(Time::Instant),
            Type::Date => Self::Time(Time::Date),
            Type::DateTime => Self::Time(Time::DateTime),
            Type::TimeOfDay => Self::Time(Time::OfDay),
            Type::Duration => Self::Time(Time::Duration),
            Type::List(_) => Self::List,
            Type::Set(_) => Self::Set,
            Type::Map(_) => Self::Map,
            Type::Caller | Type::Request | Type::Entry(_) => Self::Object,
        }
    }
}

/// What makes two terms one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Constant(String),
    /// A list or set whose elements are known.
    Items(Kind, Vec<Term>),
    /// `authentication`, `request`, `returnObject` and the like, by their names.
    Root(&'static str),
    Variable(String),
    Child(Term, String),
    /// The one element of a filtered collection that an example needs.
    Element(Term),
    /// A variant's name, which is plain text.
    Name(Term),
    /// How long ago the factor was given.
    Age(String),
    Capture(String),
    Call(String, Vec<Term>),
    /// What the function with this key makes of the term.
    Derived(String, Term),
    /// The first less the second, which are of this kind: in ticks, or in units of so many months.
    Gap(Term, Term, Kind, i128),
    /// What a calendar in this zone shows for a time.
    Part(Term, Part, Offsets),
    /// The time that a text spells.
    Reading(Term, Time),
    Size(Term),
    /// Any element of the collection, inside so many other selections.
    Bound(Term, usize),
    /// The first element of which the formula is true, in the place of this bound one.
    Witness(Term, Lit),
    /// The list or map that a selection or a projection gives.
    Selection(Elements, Kind),
    /// What the prover cannot follow: some function of its operands.
    Unknown(String, Vec<Cases>),
}

/// What a term may be.
#[derive(Clone, Default)]
pub(crate) struct Shape {
    pub of_type: Type,
    pub may_be_absent: bool,
    pub may_be_unusable: bool,
    pub value: Option<Value<'static>>,
    /// For an unknown, the clause that it came from.
    pub clause: String,
    pub capture: Option<Capture>,
    pub derivation: Option<Derivation>,
    /// For an unknown, what gives its real value on those of its operands.
    pub operator: Option<Operator>,
}

impl Shape {
    pub fn of(of_type: Type) -> Self {
        Self { of_type, ..Self::default() }
    }

    pub fn or_absent(self) -> Self {
        Self { may_be_absent: true, ..self }
    }
}

pub(crate) type Admits = Rc<dyn Fn(&str) -> bool>;

/// A variable of a URL pattern.
#[derive(Clone)]
pub(crate) struct Capture {
    /// What it is in the path that stands for all.
    pub sample: Value<'static>,
    /// Whether a segment leads to the same rules, if the variable is a whole one.
    pub admits: Option<Admits>,
    pub placement: Option<Placement>,
}

/// The segments that a variable stands in, and the text before and after it.
#[derive(Clone)]
pub(crate) struct Placement {
    pub segments: Range<usize>,
    pub ends: [String; 2],
}

pub(crate) type Term = Rc<Known>;

pub(crate) struct Known {
    pub id: usize,
    pub origin: Origin,
    pub shape: Shape,
    depth: usize,
}

impl PartialEq for Known {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Known {}

impl Hash for Known {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl Origin {
    /// The terms that it is made from.
    pub fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Child(parent, _)
            | Self::Element(parent)
            | Self::Name(parent)
            | Self::Derived(_, parent)
            | Self::Part(parent, ..)
            | Self::Reading(parent, _)
            | Self::Size(parent)
            | Self::Bound(parent, _) => vec![parent],
            Self::Gap(left, right, ..) => vec![left, right],
            Self::Witness(bound, _) | Self::Selection(Elements { bound, .. }, _) => {
                bound.origin.parts()
            }
            Self::Items(_, terms) | Self::Call(_, terms) => terms.iter().collect(),
            Self::Unknown(_, operands) => operands.iter().flatten().map(|it| &it.1).collect(),
            _ => Vec::new(),
        }
    }
}

/// The terms, and all that they are made from.
pub(super) fn with_parts<'t>(terms: impl Iterator<Item = &'t Term>) -> IndexSet<Term> {
    let (mut all, mut seen) = (IndexSet::from_iter(terms.cloned()), 0);
    while let Some(term) = all.get_index(seen).cloned() {
        all.extend(term.origin.parts().into_iter().cloned());
        seen += 1;
    }
    all
}

impl Known {
    /// As the only case, which cannot fail.
    pub(super) fn surely(self: &Term) -> Cases {
        vec![(Lit::TRUE, Rc::clone(self))]
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self.origin, Origin::Unknown(..) | Origin::Selection(..))
    }

    /// Whether a rule may have made it, or what it comes from. Only such an instant has a zone of
    /// its own, and only such a text is a day of the week or a month.
    pub(super) fn may_be_made(self: &Term) -> bool {
        let has_zone = |it: &Value<'_>| {
            it.view().time().is_some_and(|it| it.1.zone != Zone::NONE) || it.map().is_some()
        };
        let is_made = |it: &Term| {
            it.is_unknown()
                || it.value().is_some_and(has_zone)
                || matches!(it.origin, Origin::Items(..))
        };
        with_parts([self].into_iter()).iter().any(is_made)
    }

    pub fn value(&self) -> Option<&Value<'static>> {
        self.shape.value.as_ref()
    }

    pub fn is_root(&self, name: &str) -> bool {
        matches!(self.origin, Origin::Root(own) if own == name)
    }

    pub(super) fn is_child_of(&self, root: &str, names: &[&str]) -> bool {
        matches!(&self.origin, Origin::Child(parent, name) if parent.is_root(root) && names.contains(&&**name))
    }

    /// Its kind, if it can have only one.
    pub(super) fn fixed_kind(&self) -> Option<Kind> {
        match &self.origin {
            Origin::Items(kind, _) => Some(*kind),
            _ => self.value().map(Kind::of),
        }
    }

    /// Whether it is of this kind wherever it can be used.
    pub(super) fn is_only(&self, kind: Kind) -> bool {
        let is_it =
            || kind.as_type() != Type::Any && self.shape.of_type.members() == [kind.as_type()];
        self.fixed_kind().map_or_else(is_it, |own| own == kind)
    }

    /// The one kind of time that it is, unless it is null.
    pub(super) fn only_time(&self) -> Option<Time> {
        let members = self.shape.of_type.members();
        TIMES.into_iter().find(|time| {
            let kind = Kind::Time(*time);
            self.is_only(kind) || matches!(members, [own, Type::Null] if *own == kind.as_type())
        })
    }

    pub(super) fn may_be(&self, kind: Kind, types: &Types) -> bool {
        match (self.fixed_kind(), kind) {
            (Some(own), _) => own == kind,
            (_, Kind::Absent) => self.shape.may_be_absent,
            (_, Kind::Unusable) => self.shape.may_be_unusable,
            _ => self.shape.of_type.members().iter().any(|it| kind.fits(it, types)),
        }
    }
}

/// What a clause gives: each term with the condition under which it does. At most one of the
/// conditions holds, and if none does, the clause fails.
pub(crate) type Cases = Vec<(Lit, Term)>;

/// The terms and formulas of rules that are held against each other.
pub(crate) struct World<'s> {
    pub circuit: Circuit,
    pub schema: &'s Schema,
    pub work: Work,
    /// The goals that no request meets.
    pub refuted: HashSet<Lit>,
    /// If set, the only authorities that a caller may have beside the one that is asked for. Where a
    /// rule names no others, that loses nothing, and a deep hierarchy costs nothing.
    pub authorities: Option<Vec<String>>,
    terms: HashMap<Origin, Term>,
    /// Whether the caller has an authority, by the hierarchy's number and the name.
    pub(super) holds: HashMap<(usize, String), Lit>,
    pub(super) hierarchies: Vec<Roles>,
    /// The kinds that have a built-in member, by its name and use.
    pub(super) built_in: HashMap<String, Vec<Kind>>,
    /// Whether callers are those of the layer: always there, and with just one role if anonymous.
    pub has_layer: bool,
    /// For a derived term and a constant.
    pub(super) sides: HashMap<(Term, Term), Option<Sides>>,
    pub(super) tests: IndexMap<String, TextTest>,
    /// That of the rule which last read a calendar, for examples.
    pub(super) clock: Clock,
    pub(super) has_axioms: bool,
    /// Whether a term was too deep to keep its parts, among which a bound element may be.
    pub(super) has_lost_parts: bool,
}

impl<'s> World<'s> {
    pub fn new(schema: &'s Schema, work: &Work) -> Self {
        let (circuit, refuted, authorities, terms, holds, hierarchies, built_in) =
            Default::default();
        let (has_layer, sides, tests, clock, has_axioms, has_lost_parts) = Default::default();
        let work = work.clone();
        Self {
            circuit,
            schema,
            work,
            refuted,
            authorities,
            terms,
            holds,
            hierarchies,
            built_in,
            has_layer,
            sides,
            tests,
            clock,
            has_axioms,
            has_lost_parts,
        }
    }

    pub fn term(&mut self, origin: Origin, shape: impl FnOnce() -> Shape) -> Term {
        /// Examples are built, and terms dropped, by recursion.
        const DEEPEST: usize = 48;
        if let Some(known) = self.terms.get(&origin) {
            return known.clone();
        }
        let (id, shape) = (self.terms.len(), shape());
        let depth = origin.parts().iter().map(|it| it.depth + 1).max().unwrap_or(0);
        self.has_axioms |= matches!(
            origin,
            Origin::Derived(..) | Origin::Gap(..) | Origin::Size(_) | Origin::Bound(..)
        );
        self.has_lost_parts |= depth > DEEPEST;
        let known = match depth > DEEPEST {
            true => {
                let shape = Shape { clause: "a very long path".into(), operator: None, ..shape };
                Known { id, origin: Origin::Unknown(String::new(), Vec::new()), shape, depth: 0 }
            }
            false => Known { id, origin: origin.clone(), shape, depth },
        };
        self.terms.entry(origin).or_insert(Rc::new(known)).clone()
    }

    pub fn unknown(&mut self, key: String, parts: Vec<Cases>, clause: &str, shape: Shape) -> Term {
        self.term(Origin::Unknown(key, parts), || Shape { clause: clause.into(), ..shape })
    }

    pub fn constant(&mut self, value: impl Into<Value<'static>>) -> Term {
        self.constant_within(value.into(), 8)
    }

    fn constant_within(&mut self, value: Value<'static>, levels: usize) -> Term {
        self.work.charge(5);
        let kind = Kind::of(&value);
        let mut all = |parts: &mut dyn Iterator<Item = Value<'static>>| {
            Vec::from_iter(parts.map(|it| self.constant_within(it, levels - 1)))
        };
        let origin = match value.view() {
            _ if levels == 0 => Origin::Constant(format!("deep {}", self.terms.len())),
            View::List(_) => Origin::Items(kind, all(&mut value.items().into_iter().flatten())),
            View::Map(_) => {
                let entries = value.map().into_iter().flat_map(|map| map.iter());
                let parts = all(&mut entries.flat_map(|(key, value)| [key, value]));
                Origin::Constant(format!("{:?}", Vec::from_iter(parts.iter().map(|it| it.id))))
            }
            View::Object(object) => {
                Origin::Constant(format!("{} {:p}", object.type_name(), std::ptr::from_ref(object)))
            }
            // A domain's points are decimals, so this one could not be among them.
            View::Float(float, _) if !matches!(Decimal::of(value.view()), Some(Ok(_))) => {
                let text = float.to_string();
                return self.unknown(text.clone(), Vec::new(), &text, Shape::of(Type::Float));
            }
            View::Text(origin, text) => Origin::Constant(format!("{origin:?} {text}")),
            View::Time(_, at) if at.zone != Zone::NONE => Origin::Constant(format!("{at:?}")),
            View::Decimal(it) => Origin::Constant(format!("{kind:?} {it} {}", it.java_scale())),
            _ => Origin::Constant(format!("{kind:?} {:?}", value.to_json().ok())),
        };
        self.term(origin, || Shape { value: Some(value), ..Shape::default() })
    }

    pub fn is(&mut self, term: &Term, kind: Kind) -> Lit {
        match term.fixed_kind() {
            Some(own) => Lit::of(own == kind),
            // Asking whether it is there is what puts it into an example.
            None if kind != Kind::Absent && !term.may_be(kind, &self.schema.types) => Lit::FALSE,
            None => self.circuit.atom(Atom::Kind(term.clone(), kind)),
        }
    }

    pub fn is_any(&mut self, term: &Term, kinds: &[Kind]) -> Lit {
        let each = Vec::from_iter(kinds.iter().map(|kind| self.is(term, *kind)));
        self.circuit.any(each)
    }

    /// The term, where it is there.
    pub fn read(&mut self, term: Term) -> Cases {
        vec![(!self.is(&term, Kind::Absent), term)]
    }

    pub(super) fn succeeds(&mut self, cases: &Cases) -> Lit {
        self.circuit.any(cases.iter().map(|it| it.0))
    }

    pub(super) fn under(&mut self, guard: Lit, cases: Cases) -> Cases {
        cases.into_iter().map(|(own, term)| (self.circuit.all([guard, own]), term)).collect()
    }

    /// With each term once, and none that cannot be.
    pub(super) fn merged(&mut self, mut cases: Cases) -> Cases {
        cases.retain(|it| it.0 != Lit::FALSE);
        cases.sort_by_key(|it| it.1.id);
        let groups = cases.chunk_by(|one, next| one.1 == next.1);
        let merge = |group: &[(Lit, Term)]| {
            Some((self.circuit.any(group.iter().map(|it| it.0)), group.first()?.1.clone()))
        };
        groups.filter_map(merge).collect()
    }

    /// Where two clauses give different terms, or only one fails.
    pub fn differ(&mut self, one: &Cases, other: &Cases) -> Lit {
        let mut ways = Vec::new();
        for (own, others) in [(one, other), (other, one)] {
            for (guard, term) in own {
                let twin = others.iter().find(|it| it.1 == *term).map_or(Lit::FALSE, |it| it.0);
                ways.push(self.circuit.all([*guard, !twin]));
            }
        }
        self.circuit.any(ways)
    }

    pub fn has_one_argument(&mut self) -> Lit {
        let term = self.root(HAS_ONE_ARGUMENT, Some(Type::Boolean));
        self.truth(&term.surely()).yes
    }

    pub fn boolean(&mut self, truth: Truth) -> Cases {
        vec![(truth.yes, self.constant(true)), (truth.no, self.constant(false))]
    }

    pub fn truth(&mut self, cases: &Cases) -> Truth {
        let mut gives = |answer: bool| {
            let wanted = self.constant(answer);
            let each = Vec::from_iter(cases.iter().map(|(guard, term)| {
                let is_wanted = self.relate(term, &wanted, Outcome::Same);
                self.circuit.all([*guard, is_wanted])
            }));
            self.circuit.any(each)
        };
        Truth { yes: gives(true), no: gives(false) }
    }
}
