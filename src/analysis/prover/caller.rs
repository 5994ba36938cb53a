//! The caller's authorities, log-in level and factors.

use spelguard_grammar::builtins::{FACTOR_PREFIX, LevelTest};

use super::circuit::{Atom, Flag, Lit, Outcome, Truth};
use super::encode::{Encoder, Word};
use super::terms::{Kind, Origin, Shape, Term, World};
use crate::language::Authentication;
use crate::language::value::Type;
use crate::language::{DEFAULT_PREFIX, RequiredFactor, Requirement, Roles, Time};

impl World<'_> {
    pub(super) fn caller(&mut self) -> Term {
        self.term(Origin::Root("authentication"), || Shape::of(Type::Caller).or_absent())
    }

    pub fn has_caller(&mut self) -> Lit {
        let caller = self.caller();
        !self.is(&caller, Kind::Absent)
    }

    pub fn level(&mut self, test: LevelTest) -> Lit {
        let anonymous = self.circuit.flag(Flag::Anonymous);
        let remembered = self.circuit.flag(Flag::Remembered);
        match test {
            LevelTest::Anonymous => anonymous,
            LevelTest::Authenticated => !anonymous,
            LevelTest::Remembered => self.circuit.all([!anonymous, remembered]),
            LevelTest::Full => self.circuit.all([!anonymous, !remembered]),
        }
    }

    /// What is true of these atoms for each caller that the layer makes.
    pub(super) fn of_layer(&mut self, atoms: &[(Atom, Lit)]) -> Vec<Lit> {
        let (anonymous, guest) = (self.level(LevelTest::Anonymous), Authentication::anonymous());
        let mut all = Vec::new();
        for (atom, lit) in atoms {
            let is_true_of_guest = match atom {
                Atom::Kind(term, Kind::Absent) if term.is_root("authentication") => {
                    all.push(!*lit);
                    continue;
                }
                Atom::Kind(term, Kind::Absent)
                    if term.is_child_of("authentication", &["token", "tokenAttributes"]) =>
                {
                    true
                }
                Atom::Flag(Flag::Listed(name)) => guest.authorities().any(|it| it == name),
                Atom::Flag(Flag::Bare(_) | Flag::Factor(_)) => false,
                _ => continue,
            };
            all.push(self.implies(&[anonymous], if is_true_of_guest { *lit } else { !*lit }));
        }
        all
    }

    /// The same for a prefix and a hierarchy that are the same.
    pub fn number_of(&mut self, roles: &Roles) -> usize {
        let is_same =
            |it: &Roles| it.prefix == roles.prefix && it.hierarchy.is_like(&roles.hierarchy);
        self.hierarchies.iter().position(is_same).unwrap_or_else(|| {
            self.hierarchies.push(roles.clone());
            self.hierarchies.len() - 1
        })
    }

    fn holds(&mut self, roles: &Roles, authority: &str) -> Lit {
        let key = (self.number_of(roles), authority.to_owned());
        if let Some(known) = self.holds.get(&key) {
            return *known;
        }
        let mut ways = Vec::new();
        let implying = match &self.authorities {
            None => roles.hierarchy.implying(authority),
            Some(named) => {
                let named = named.iter().map(String::as_str).filter(|it| {
                    roles
                        .hierarchy
                        .grants(&Authentication::new("").with_authorities([*it]), authority)
                });
                named.chain([authority]).collect()
            }
        };
        for name in implying {
            ways.push(self.circuit.flag(Flag::Listed(name.into())));
            if name.starts_with(FACTOR_PREFIX) {
                ways.push(self.circuit.flag(Flag::Factor(name.into())));
            }
            if let Some(role) =
                name.strip_prefix(&roles.prefix).filter(|_| roles.prefix != DEFAULT_PREFIX)
            {
                let listed = self.circuit.flag(Flag::Listed([DEFAULT_PREFIX, role].concat()));
                let bare = self.circuit.flag(Flag::Bare(role.into()));
                ways.push(self.circuit.all([listed, bare]));
            }
        }
        self.work.spend(ways.len()).ok();
        *self.holds.entry(key).or_insert(self.circuit.any(ways))
    }
}

impl Encoder<'_, '_> {
    /// Whether a caller who is there has the authority, or one that implies it.
    pub fn holds(&mut self, authority: &str) -> Lit {
        let holds = self.world.holds(&self.settings.roles, authority);
        self.note(|_| Word::Authority(authority.into()), Truth::total(holds));
        holds
    }

    pub(super) fn of_caller(&mut self, holds: Lit) -> Truth {
        let guard = self.world.has_caller();
        self.world.circuit.only_if(guard, Truth::total(holds))
    }

    pub(super) fn meets(&mut self, requirement: &Requirement) -> Truth {
        const MOST_WORDS: usize = 16;
        let names = Vec::from_iter(requirement.names());
        let words = self.words.take_if(|_| names.len() > MOST_WORDS);
        let each = Vec::from_iter(names.iter().map(|name| self.holds(name)));
        let circuit = &mut self.world.circuit;
        let holds = if requirement.needs_all() { circuit.all(each) } else { circuit.any(each) };
        if words.is_some() {
            let names = names.into_iter().map(String::from).collect();
            self.words = words;
            self.note(|_| Word::Authorities(names, requirement.needs_all()), Truth::total(holds));
        }
        self.of_caller(holds)
    }

    /// A factor without a time counts as one from the future, which has no age either.
    pub(super) fn has_factor(&mut self, wanted: &RequiredFactor) -> Truth {
        let world = &mut *self.world;
        let mut needs = vec![world.circuit.flag(Flag::Factor(wanted.authority.clone()))];
        if let Some(most) = wanted.max_age {
            let age =
                world.term(Origin::Age(wanted.authority.clone()), || Shape::of(Type::Duration));
            let most =
                i128::try_from(most.as_nanos()).ok().and_then(|it| Time::Duration.at_nanos(it));
            let [zero, most] = [Some(Time::Duration.sample()), most]
                .map(|it| world.constant(it.unwrap_or_default()));
            needs.push(!world.relate(&age, &zero, Outcome::Less));
            needs.push(world.relate(&age, &most, Outcome::Less));
        }
        let holds = world.circuit.all(needs);
        self.of_caller(holds)
    }
}
