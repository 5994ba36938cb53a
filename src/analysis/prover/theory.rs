//! Gives each term its domain, and each atom its meaning there.

use std::collections::HashMap;
use std::net::IpAddr;

use indexmap::{IndexMap, IndexSet};

use super::circuit::{Atom, Flag, Outcome};
use super::domain::{
    DIFFERENT, EQUALS, Member, Needs, ORDER, loose_outcomes, outcomes, spells_time,
};
use super::example::printed;
use super::lookup::Lookup;
use super::session::{Session, Var, Wish};
use super::terms::{Kind, Origin, Term, World, with_parts};
use super::texts::{Texts, is_callers};
use super::{Result, Stop};
use crate::language::Time;
use crate::language::value::{ANONYMOUS, Text, Type, Types, Value, View};

/// A [`Lookup`] pays for a domain that has more members than this.
const FEW_MEMBERS: usize = 48;
const STEPS_PER_MEMBER: usize = 20;
/// More terms than this share one sample in each gap, and may stand in any order there.
const MOST_EXACT_TERMS: usize = 32;

/// The pairs of terms that are held against each other, with the outcomes that are asked for.
type Pairs = IndexMap<(Term, Term), u8>;

type Test<'t> = &'t dyn Fn(&Member) -> bool;
type PairTest<'t> = &'t dyn Fn(&Member, &Member) -> bool;

fn pairs_of<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    items.iter().enumerate().flat_map(|(at, one)| items.iter().take(at).map(move |it| (it, one)))
}

fn has_values(of_type: &Type, types: &Types) -> bool {
    let is_empty = |it: &Type| matches!(it, Type::Named(name) if types.enums.get(name).is_some_and(Vec::is_empty));
    !of_type.members().iter().all(is_empty)
}

/// Whether no rule could tell the two apart. It takes each for a whole value.
fn are_identical(one: &Member, other: &Member) -> bool {
    let mark = |it: &Member| it.form().1.filter(|origin| origin.is_anonymous());
    one.kind == other.kind
        && mark(one) == mark(other)
        && (one.kind.has_parts() || outcomes(&one.value, &other.value, Outcome::Misses.bit()) == 0)
}

/// Whether application code could tell it from an equal one: 1.0 from 1.00, or 0.0 from -0.0.
fn has_twins(member: &Member) -> bool {
    matches!(member.value.view(), View::Decimal(_) | View::Float(0.0, _))
}

fn is_child(part: &Term, whole: &Term) -> bool {
    matches!(&part.origin, Origin::Child(parent, _) if parent == whole)
}

impl Session {
    pub(super) fn add_theory(&mut self, world: &World<'_>) -> Result<()> {
        let terms = with_parts(self.atoms.iter().flat_map(|it| it.0.terms()));
        let (mut relations, mut needles) =
            (Pairs::new(), IndexMap::<Term, Vec<(Term, Var)>>::new());
        for (atom, var) in &self.atoms {
            match atom {
                Atom::Relation(left, right, outcome) => {
                    *relations.entry((left.clone(), right.clone())).or_default() |= outcome.bit();
                }
                Atom::Contains(list, needle) => {
                    needles.entry(list.clone()).or_default().push((needle.clone(), *var));
                }
                _ => {}
            }
        }
        let mut calls = IndexMap::<_, Vec<(&Term, &[Term])>>::new();
        for term in &terms {
            if let Origin::Call(name, args) = &term.origin {
                calls.entry((name, args.len())).or_default().push((term, args));
            }
        }
        let sizes = calls.values().map(Vec::len).chain(needles.values().map(Vec::len));
        self.work.spend(sizes.map(|count| 2 * count * count).sum())?;
        let may_be_identical = |one: &Term, other: &Term| {
            one.value().zip(other.value()).is_none_or(|(one, other)| {
                are_identical(&Member::of(one.clone(), false), &Member::of(other.clone(), false))
            })
        };
        // Two constants differ in some way, or they would be one term.
        let may_be_one =
            |(one, other): (&Term, &Term)| one == other || one.value().and(other.value()).is_none();
        let calls = calls.values().flat_map(|all| pairs_of(all));
        let calls =
            Vec::from_iter(calls.filter(|(one, it)| one.1.iter().zip(it.1).all(may_be_one)));
        let needles = needles.values().flat_map(|all| pairs_of(all));
        let needles = Vec::from_iter(needles.filter(|(one, it)| may_be_identical(&one.0, &it.0)));

        let mut linked = relations.clone();
        let of_calls =
            calls.iter().flat_map(|(one, it)| one.1.iter().zip(it.1).chain([(one.0, it.0)]));
        let names = terms.iter().filter_map(|name| match &name.origin {
            Origin::Name(variant) => Some((name, variant)),
            _ => None,
        });
        let readings = terms.iter().filter_map(|reading| match &reading.origin {
            Origin::Reading(text, kind) => Some((reading, text, *kind)),
            _ => None,
        });
        let of_needles = needles.iter().map(|(one, other)| (&one.0, &other.0));
        for (one, other) in of_calls
            .chain(of_needles)
            .chain(names.clone())
            .chain(readings.clone().map(|it| (it.0, it.1)))
        {
            *linked.entry((one.clone(), other.clone())).or_default() |= EQUALS;
        }
        self.add_domains(&terms, &linked, world)?;
        self.define(&relations)?;
        self.define_tests(world)?;
        for (reading, text, kind) in readings {
            let spells_it =
                self.table(reading, text, &|reading, text| match text.value.as_str() {
                    Some(_) if text.is_sample => true,
                    spelt => {
                        spelt.and_then(|_| kind.read(text.value.view()))
                            == reading.value.view().time().map(|it| it.1)
                    }
                })?;
            self.require([spells_it]);
        }
        for (name, variant) in names {
            // Without a variant nothing reads the name, and a free one would only multiply models.
            let spells_it = self.table(name, variant, &|name, variant| {
                variant.value.as_str().map_or(name.is_sample, |it| name.value.as_str() == Some(it))
            })?;
            self.require([spells_it]);
        }
        for ((one, one_holds), (other, other_holds)) in needles {
            let identical = self.identical(one, other, |_| true)?;
            self.require([!identical, !*one_holds, *other_holds]);
            self.require([!identical, *one_holds, !*other_holds]);
        }
        for (one, other) in calls {
            let mut clause = vec![self.table(one.0, other.0, &are_identical)?];
            for (one, other) in one.1.iter().zip(other.1) {
                clause.push(!self.identical(one, other, |it| !has_twins(it))?);
            }
            self.require(clause);
        }
        self.add_addresses();
        self.add_flags(&world.schema.types);
        self.work.spend(0)
    }

    fn add_domains(
        &mut self,
        terms: &IndexSet<Term>,
        linked: &Pairs,
        world: &World<'_>,
    ) -> Result<()> {
        let types = &world.schema.types;
        let mut neighbours = HashMap::<&Term, Vec<(&Term, u8)>>::new();
        for ((one, other), wanted) in linked {
            neighbours.entry(one).or_default().push((other, *wanted));
            neighbours.entry(other).or_default().push((one, *wanted));
        }
        let (mut strict, mut shaped) = (IndexSet::new(), HashMap::new());
        let mut tests = HashMap::<Term, Vec<usize>>::new();
        for (atom, _) in &self.atoms {
            match atom {
                Atom::Kind(term, kind) if kind.is_number() => drop(strict.insert(term.clone())),
                Atom::Passes(text, test) => tests.entry(text.clone()).or_default().push(*test),
                Atom::Some(bound, _) => {
                    shaped.extend(bound.collection().map(|it| (it.clone(), Kind::List)))
                }
                Atom::Contains(list, _) | Atom::Flag(Flag::HasElement(list)) => {
                    shaped.insert(list.clone(), Kind::List);
                }
                _ => {}
            }
        }
        tests.keys().for_each(|it| _ = shaped.entry(it.clone()).or_insert(Kind::Text));
        for term in terms {
            match &term.origin {
                Origin::Size(list) => _ = shaped.insert(list.clone(), Kind::List),
                Origin::Part(time, ..) => {
                    _ = shaped.insert(time.clone(), Kind::Time(Time::Instant))
                }
                Origin::Child(parent, _) => _ = shaped.entry(parent.clone()).or_insert(Kind::Map),
                _ => {}
            }
        }
        for first in terms {
            if let Some(kind) = first.fixed_kind() {
                let value =
                    first.value().cloned().unwrap_or_else(|| Vec::<Value<'_>>::new().into());
                let member = Member { kind, ..Member::of(value, false) };
                self.choices.insert(first.clone(), vec![(member, self.always)]);
            }
            if self.choices.contains_key(first) {
                continue;
            }
            let (mut group, mut needs) = (IndexSet::from([first]), Needs::default());
            while let Some(term) = group.get_index(needs.terms).copied() {
                needs.terms += 1;
                needs.is_strict |= strict.contains(term);
                for (other, wanted) in neighbours.get(term).into_iter().flatten() {
                    needs.is_ordered |= wanted & ORDER != 0;
                    needs.is_strict |=
                        wanted & EQUALS != 0 && other.fixed_kind().is_none_or(Kind::is_number);
                    needs.constants.extend(other.value().cloned());
                    group.extend(other.fixed_kind().is_none().then_some(*other));
                }
                needs.constants.extend(term.shape.capture.iter().map(|it| it.sample.clone()));
            }
            let times = group.iter().filter_map(|it| it.only_time().map(Kind::Time));
            let natural: IndexSet<Kind> =
                needs.constants.iter().map(Kind::of).chain(times).collect();
            let is_crowded = needs.terms > MOST_EXACT_TERMS;
            needs.terms = if is_crowded { 1 } else { needs.terms };
            let texts = Vec::from_iter(group.iter().map(|it| Texts::of_term(it, types)));
            needs.constants.extend(texts.iter().flat_map(|it| it.marked.clone()));
            self.work.spend(20 * needs.terms * needs.terms * (needs.constants.len() + 1))?;
            let own =
                IndexSet::<_>::from_iter(group.iter().filter_map(|it| tests.get(*it)).flatten());
            let regexes = Vec::from_iter(
                own.iter().filter_map(|it| Some(world.tests.get_index(**it)?.1.regex.clone())),
            );
            if !regexes.is_empty() {
                needs.constants.push("".into());
                needs.texts = needs.split_texts(&regexes, &self.work);
                self.unsplit
                    .extend(group.iter().filter(|_| needs.texts.is_none()).copied().cloned());
            }
            let mut members = needs.members(&self.work)?;
            for member in members.iter_mut().filter(|it| it.is_sample && !it.kind.has_parts()) {
                member.is_crowded = is_crowded;
            }
            // A decimal compares with a wide integer and with a float, which fail with each other.
            needs.is_strict |= members.iter().any(|it| matches!(it.value.view(), View::Wide(_)));
            let mut natural = Vec::from_iter(natural);
            natural.retain(|it| *it != Kind::Null);
            if natural.is_empty() {
                natural.push(if needs.is_ordered { Kind::Integer } else { Kind::Text });
            }
            for (term, texts) in group.into_iter().zip(texts) {
                let natural = shaped.get(term).map_or(natural.as_slice(), std::slice::from_ref);
                self.add_choice(term, &texts.members(&members), needs.is_strict, natural, world)?;
            }
        }
        Ok(())
    }

    fn add_choice(
        &mut self,
        term: &Term,
        all: &[Member],
        is_strict: bool,
        natural: &[Kind],
        world: &World<'_>,
    ) -> Result<()> {
        let types = &world.schema.types;
        self.work.spend(STEPS_PER_MEMBER * all.len())?;
        let capture = term.shape.capture.as_ref();
        let admits = |it: &Member| {
            let test = capture.and_then(|it| it.admits.as_ref());
            test.zip(printed(&it.value)).is_none_or(|(admits, text)| admits(&text))
        };
        let fits = |it: &&Member| {
            term.may_be(it.kind, types)
                && (!it.is_copy || is_strict || term.shape.of_type != Type::Any)
                && (it.kind != Kind::Text || it.is_sample || admits(it))
        };
        let members: Vec<&Member> = all.iter().filter(fits).collect();
        // Every test of a term without members fails, which would pass for a proof.
        if members.is_empty() && has_values(&term.shape.of_type, types) {
            return Err(Stop(format!("no value of the type `{}` was found", term.shape.of_type)));
        }
        let choice =
            Vec::from_iter(members.iter().map(|it| (*it).clone()).zip(self.one_of(members.len())));
        let is_natural = |it: &Member| {
            natural.iter().any(|own| *own == it.kind || own.is_number() && it.kind.is_number())
        };
        let is_sample = |it: &Member| {
            capture.is_none_or(|own| {
                it.kind != Kind::Unusable
                    && are_identical(it, &Member::of(own.sample.clone(), false))
            })
        };
        let is_principal = term.is_child_of("authentication", &["principal"]);
        let spells_anonymous =
            |it: &Member| it.value.as_str().is_some_and(|it| it.eq_ignore_ascii_case(ANONYMOUS));
        let there = if term.is_root("authentication") { Wish::HasCaller } else { Wish::Usual };
        let wishes: [(Wish, Test<'_>); 9] = [
            (Wish::Replayable, &|it| admits(it) && !(is_principal && it.kind == Kind::Null)),
            (there, &|it| !matches!(it.kind, Kind::Absent | Kind::Unusable)),
            (Wish::NaturalKind, &|it| it.kind != Kind::Null),
            (Wish::NaturalKind, &is_natural),
            (Wish::NaturalValue, &|it| !it.is_copy && !matches!(it.kind, Kind::Float | Kind::Set)),
            (Wish::NaturalValue, &is_sample),
            (Wish::NaturalValue, &|it| !spells_anonymous(it)),
            (Wish::NaturalValue, &|it| it.value.as_str() != Some("")),
            (Wish::NaturalValue, &|it| it.value.view().float().is_none_or(|it| it.abs() < 1e9)),
        ];
        for (wish, is_met) in wishes {
            let met = Vec::from_iter(choice.iter().filter(|it| is_met(&it.0)).map(|it| it.1));
            if (1..choice.len()).contains(&met.len()) {
                let met = self.any(met);
                self.wishes.push((wish, met));
            }
        }
        if is_callers(term) {
            let anonymous = Atom::Flag(Flag::Anonymous);
            let known = self.atoms.iter().find(|it| it.0 == anonymous).map(|it| it.1);
            let level = known.unwrap_or_else(|| self.add_atom(anonymous));
            for (member, var) in &choice {
                match member.value.view() {
                    View::Text(Text::AnonymousName, _) => self.require([!*var, level]),
                    View::Text(_, "" | ANONYMOUS)
                        if world.has_layer && !is_principal && !member.is_sample =>
                    {
                        self.require([!*var])
                    }
                    _ if world.has_layer => self.require([!*var, !level]),
                    View::Text(_, ANONYMOUS) if !is_principal => self.require([!*var, !level]),
                    _ => {}
                }
            }
        }
        self.choices.insert(term.clone(), choice);
        Ok(())
    }

    fn members_of(&self, term: &Term) -> Vec<(Member, Var)> {
        self.choices.get(term).cloned().unwrap_or_default()
    }

    fn where_is(&mut self, term: &Term, test: impl Fn(&Member) -> bool) -> Var {
        let members = self.choices.get(term).into_iter().flatten();
        self.any(Vec::from_iter(members.filter(|it| test(&it.0)).map(|it| it.1)))
    }

    /// Where the members of two terms are a pair that `holds`. It is also given the pair's position,
    /// counted row by row.
    fn cells(
        &mut self,
        [rows, columns]: [&[(Member, Var)]; 2],
        holds: impl Fn(usize, &Member, &Member) -> bool,
    ) -> Var {
        let mut alike = IndexMap::<Vec<Var>, Vec<Var>>::new();
        for (row, (member, var)) in rows.iter().enumerate() {
            let cells = (row * columns.len()..).zip(columns);
            let fitting = cells.filter(|(at, it)| holds(*at, member, &it.0));
            alike.entry(fitting.map(|(_, it)| it.1).collect()).or_default().push(*var);
        }
        let mut blocks = Vec::new();
        for (columns, rows) in alike.into_iter().filter(|it| !it.0.is_empty()) {
            let both = vec![self.any(rows), self.any(columns)];
            blocks.push(self.all(both));
        }
        self.any(blocks)
    }

    fn table(&mut self, one: &Term, other: &Term, holds: PairTest<'_>) -> Result<Var> {
        let (rows, columns) = (self.members_of(one), self.members_of(other));
        self.work.spend(3 * rows.len() * columns.len())?;
        Ok(self.cells([&rows, &columns], |_, one, other| holds(one, other)))
    }

    /// Where the two are surely the very same scalar, and one that passes the test.
    fn identical(&mut self, one: &Term, other: &Term, test: fn(&Member) -> bool) -> Result<Var> {
        if one == other {
            return Ok(self.always);
        }
        self.table(one, other, &|one, it| {
            !one.kind.has_parts() && !one.is_crowded && test(one) && are_identical(one, it)
        })
    }

    fn define(&mut self, relations: &Pairs) -> Result<()> {
        let mut asked = HashMap::<_, Vec<_>>::new();
        for (atom, var) in self.atoms.clone() {
            match atom {
                Atom::Relation(left, right, outcome) => {
                    asked.entry((left, right)).or_default().push((outcome, var))
                }
                Atom::Kind(term, kind) => {
                    let is_it = self.where_is(&term, |it| it.kind == kind);
                    self.equate(var, is_it);
                }
                _ => {}
            }
        }
        let mut lookups = HashMap::new();
        for (pair @ (left, right), wanted) in relations {
            let is_large = self.choices.get(left).is_some_and(|it| it.len() > FEW_MEMBERS);
            let is_plain = |it: &&Value<'_>| it.view().enumeration().is_none();
            let constant =
                right.value().filter(|it| is_large && wanted & ORDER == 0 && is_plain(it));
            let rows = match constant {
                Some(constant) => {
                    let new = || Lookup::new(self.members_of(left), self);
                    lookups.entry(left).or_insert_with(new).rows(constant, self)
                }
                None => self.members_of(left),
            };
            self.relate(pair, rows, *wanted, asked.get(pair).map_or(&[], Vec::as_slice))?;
        }
        Ok(())
    }

    fn define_tests(&mut self, world: &World<'_>) -> Result<()> {
        for (atom, var) in self.atoms.clone() {
            let Atom::Passes(text, number) = atom else { continue };
            let Some((_, test)) = world.tests.get_index(number) else { continue };
            self.work.spend(5 * self.choices.get(&text).map_or(0, Vec::len))?;
            let is_split = !self.unsplit.contains(&text);
            let is_open = |it: &Member| !is_split && it.is_sample && it.kind == Kind::Text;
            let surely = self.where_is(&text, |it| !is_open(it) && test.passes(&it.value));
            let perhaps = self.where_is(&text, is_open);
            self.require([!surely, var]);
            self.require([!var, surely, perhaps]);
        }
        Ok(())
    }

    /// The real operators say how each pair of members relates.
    fn relate(
        &mut self,
        (left, right): &(Term, Term),
        rows: Vec<(Member, Var)>,
        wanted: u8,
        atoms: &[(Outcome, Var)],
    ) -> Result<()> {
        let columns = self.members_of(right);
        self.work.spend(3 * rows.len() * columns.len())?;
        let is_nested = is_child(left, right) || is_child(right, left);
        let (mut by_kinds, mut grid) = (HashMap::new(), Vec::new());
        let pairs = rows.iter().flat_map(|row| columns.iter().map(move |it| (&row.0, &it.0)));
        for (one, other) in pairs {
            let is_spelt = |one: &Member, other: &Member| {
                one.kind == Kind::Text && matches!(other.kind, Kind::Uuid | Kind::Time(_))
            };
            let values_count = one.kind == other.kind
                || one.kind.is_number() && other.kind.is_number()
                || is_spelt(one, other)
                || is_spelt(other, one);
            let real = || outcomes(&one.value, &other.value, wanted);
            grid.push(match loose_outcomes(one, other, wanted) {
                // It may fail to compare with itself, but it cannot differ.
                Some(ways) if left == right => ways.map(|it| it & wanted & !DIFFERENT),
                // To equal one of its values a map would have no end, and the comparison would fail.
                Some(ways) if one.kind == Kind::Map && is_nested => {
                    ways.map(|it| it & wanted & !(Outcome::Same.bit() | Outcome::Equals.bit()))
                }
                Some(ways) => ways.map(|it| it & wanted),
                None if values_count => [real(); 4],
                None => [*by_kinds.entry((one.form(), other.form())).or_insert_with(real); 4],
            });
        }
        let cell = |at: usize| grid.get(at).copied().unwrap_or_default();
        let is_loose = |ways: [u8; 4]| ways != [ways[0]; 4];
        let ways = self.one_of(if grid.iter().copied().any(is_loose) { 4 } else { 1 });
        self.pairs.push((left.clone(), right.clone(), ways.clone()));
        if let [first, _, _, last] = ways[..] {
            if [&rows, &columns].iter().all(|all| all.iter().any(|it| it.0.is_crowded)) {
                self.wishes.push((Wish::Replayable, !last));
            }
            let [texts, others] = [true, false].map(|of_texts| {
                self.cells([&rows, &columns], |at, one, other| {
                    is_loose(cell(at))
                        && !(one.is_crowded
                            && other.is_crowded
                            && (one.kind == other.kind || one.kind.is_number()))
                        && ([one.kind, other.kind] == [Kind::Text; 2]) == of_texts
                })
            });
            let as_written = self.any([!texts, first]);
            self.wishes.extend([(Wish::Replayable, !others), (Wish::Replayable, as_written)]);
        }
        for (outcome, var) in atoms {
            let each = Vec::from_iter(ways.iter().enumerate().map(|(way, is_taken)| {
                let holds = |at| cell(at).get(way).is_some_and(|it| it & outcome.bit() != 0);
                let cells = self.cells([&rows, &columns], |at, _, _| holds(at));
                self.all(vec![*is_taken, cells])
            }));
            let holds = self.any(each);
            self.equate(*var, holds);
        }
        Ok(())
    }

    fn add_addresses(&mut self) {
        let ranges = Vec::from_iter(self.atoms.iter().filter_map(|(atom, var)| match atom {
            Atom::Within(range) => Some((*range, *var)),
            _ => None,
        }));
        if ranges.is_empty() {
            return;
        }
        let outside =
            [IpAddr::from([203, 0, 113, 7]), IpAddr::from([0x2001, 0xdb8, 0, 0, 0, 0, 0, 7])];
        let all: IndexSet<IpAddr> =
            outside.into_iter().chain(ranges.iter().flat_map(|it| it.0.edges())).collect();
        self.addresses = all.iter().copied().zip(self.one_of(all.len())).collect();
        for (range, var) in ranges {
            let inside = self.addresses.iter().filter(|it| range.contains(it.0)).map(|it| it.1);
            let inside = self.any(Vec::from_iter(inside));
            self.equate(var, inside);
        }
    }

    fn add_flags(&mut self, types: &Types) {
        for (position, (atom, var)) in self.atoms.clone().into_iter().enumerate() {
            let wish = match &atom {
                Atom::Flag(Flag::Anonymous | Flag::Remembered) => Wish::LoggedIn,
                Atom::Flag(Flag::Bare(_)) => Wish::Usual,
                Atom::Flag(Flag::HasNoPeer(..) | Flag::MeetsStrangeName(..)) => Wish::Replayable,
                Atom::Flag(Flag::HasOwnPeer(_, needle)) => {
                    let may_have = self.where_is(needle, |it| match it.value.view() {
                        text @ View::Text(..) => {
                            it.is_sample || text.is_anonymous() || spells_time(text)
                        }
                        other => matches!(other, View::Object(_)),
                    });
                    self.require([!var, may_have]);
                    Wish::Replayable
                }
                Atom::Flag(Flag::Variant(term))
                    if Texts::of(&term.shape.of_type, types).has_variants() =>
                {
                    let is_variant =
                        self.where_is(term, |it| it.value.view().enumeration().is_some());
                    self.equate(var, is_variant);
                    continue;
                }
                // A role stands before those that imply it.
                Atom::Flag(_) | Atom::Contains(..) | Atom::Some(..) => {
                    Wish::Lacks(usize::MAX - position)
                }
                _ => continue,
            };
            self.wishes.push((wish, !var));
        }
    }
}
