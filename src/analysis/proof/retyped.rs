//! Types that have changed so that the same rule decides otherwise. A proof reads both versions
//! with the new types, and so cannot see that.

use std::collections::{HashMap, HashSet};
use std::mem::discriminant;

use indexmap::IndexSet;
use spelguard_grammar::names::argument_position;

use super::report::Undecided;
use super::side::Side;
use crate::analysis::schema::{Inputs, Schema};
use crate::language::value::Type;

struct Walk<'w> {
    schemas: [&'w Schema; 2],
    /// Each word of any rule, in one spelling. What no rule names is of no interest.
    words: HashSet<String>,
    reads_positions: bool,
    seen: HashSet<[&'w str; 2]>,
    waiting: Vec<[&'w str; 2]>,
    found: IndexSet<(String, &'static str)>,
}

/// The same for `owner_name`, `ownerName` and `getOwnerName`.
fn plain(name: &str) -> String {
    let name = name.replace('_', "").to_lowercase();
    ["get", "is"].iter().find_map(|it| name.strip_prefix(it)).unwrap_or(&name).to_owned()
}

fn rule_texts(side: &Side) -> impl Iterator<Item = &str> {
    let (application, policy) = (side.application(), side.policy());
    let functions = application.functions.values().chain(application.program.rules.values());
    let in_code = functions.flat_map(|it| &it.checks).filter_map(|it| it.rule());
    let defined = policy.document().definitions.iter().map(|it| &*it.body.value);
    let defined = defined.chain(application.definitions.values().map(String::as_str));
    in_code.chain(defined).chain(policy.rules.values().flatten().map(|it| it.source()))
}

impl<'w> Walk<'w> {
    fn named(&mut self, owner: &str, name: &str, old: &'w Type, new: &'w Type) {
        if self.words.contains(&plain(name)) {
            self.compare(&format!("`{name}` of `{owner}`"), old, new);
        }
    }

    fn compare(&mut self, subject: &str, old: &'w Type, new: &'w Type) {
        // A schema of an earlier release has fewer types.
        for own in old.members().iter().filter(|it| !matches!(it, Type::Null | Type::Any)) {
            let alike = |it: &&Type| {
                discriminant(*it) == discriminant(own)
                    || it.element().is_some() && own.element().is_some() && **it != Type::Any
            };
            match (
                own,
                new.members()
                    .iter()
                    .find(|it| *it == own)
                    .or_else(|| new.members().iter().find(alike)),
            ) {
                (Type::Named(old), Some(Type::Named(new))) => self.compare_named([old, new]),
                (Type::List(old) | Type::Set(old), Some(Type::List(new) | Type::Set(new))) => {
                    self.compare(subject, old, new)
                }
                (Type::Map(old), Some(Type::Map(new))) => old
                    .iter()
                    .zip(new.iter())
                    .for_each(|(old, new)| self.compare(subject, old, new)),
                (_, Some(other)) if discriminant(other) == discriminant(own) => {}
                _ => _ = self.found.insert((subject.into(), "its type has changed")),
            }
        }
    }

    fn compare_named(&mut self, first: [&'w str; 2]) {
        // A list and no recursion, as a schema may chain its types without limit.
        if self.seen.insert(first) {
            self.waiting.push(first);
        }
    }

    fn finish(&mut self) {
        let [before, after] = self.schemas.map(|it| &it.types);
        while let Some([old, new]) = self.waiting.pop() {
            let subject = format!("the type `{new}`");
            if let Some((properties, others)) = before.objects.get(old).zip(after.objects.get(new))
            {
                for (name, own) in properties {
                    others
                        .get(name)
                        .into_iter()
                        .for_each(|other| self.named(new, name, own, other));
                }
            } else if let Some((variants, others)) = before.enums.get(old).zip(after.enums.get(new))
            {
                let places = HashMap::<_, _>::from_iter(others.iter().zip(0_usize..));
                if !variants.iter().filter_map(|it| places.get(it)).is_sorted() {
                    self.found.insert((subject, "its variants have another order"));
                }
            } else {
                self.found.insert((subject, "it is another kind of type"));
            }
        }
    }

    fn compare_inputs(&mut self, name: &str, old: &'w Inputs, new: &'w Inputs) {
        for own in &old.args {
            let namesake = new.args.iter().find(|it| it.name == own.name);
            namesake
                .into_iter()
                .for_each(|it| self.named(name, &own.name, &own.of_type, &it.of_type));
            let in_place =
                new.args.iter().find(|it| own.position.is_some() && it.position == own.position);
            if let Some(other) = in_place.filter(|_| self.reads_positions) {
                self.compare(&format!("an argument of `{name}`"), &own.of_type, &other.of_type);
            }
        }
        let roots = |it: &'w Inputs| [&it.return_object, &it.filter_object, &it.this];
        for (old, new) in roots(old).into_iter().zip(roots(new)) {
            if let (Some(old), Some(new)) = (old, new) {
                self.compare(&format!("what the rules of `{name}` look at"), old, new);
            }
        }
    }
}

pub(super) fn changes(sides: [&Side; 2]) -> Vec<Undecided> {
    let is_separator = |it: char| !it.is_alphanumeric() && it != '_';
    let words = HashSet::<_>::from_iter(
        sides.into_iter().flat_map(rule_texts).flat_map(|it| it.split(is_separator)),
    );
    let [old, new] = sides.map(Side::application);
    let mut walk = Walk {
        schemas: [old, new],
        reads_positions: words.iter().any(|it| argument_position(it).is_some()),
        words: words.into_iter().map(plain).collect(),
        seen: HashSet::new(),
        waiting: Vec::new(),
        found: IndexSet::new(),
    };
    if let (Some(old), Some(new)) = (&old.principal, &new.principal) {
        walk.compare("the principal", old, new);
    }
    for (name, own) in old.variables.iter().flatten() {
        let other = new.variables.as_ref().and_then(|all| all.get(name));
        other.into_iter().for_each(|other| walk.compare(&format!("`#{name}`"), own, other));
    }
    for (name, own) in old.calls.iter().flatten() {
        let other = new.calls.as_ref().and_then(|all| all.get(name));
        other
            .into_iter()
            .for_each(|other| walk.compare(&format!("`{name}`"), &own.returns, &other.returns));
    }
    for (name, own) in old.methods.iter().flatten() {
        let Some(other) = new.methods.as_ref().and_then(|all| all.get(name)) else { continue };
        walk.compare_inputs(name, own, other);
        let has_moved = own.args.iter().any(|own| {
            other.args.iter().any(|it| it.name == own.name && it.position != own.position)
        });
        walk.found.extend(
            (has_moved && walk.reads_positions)
                .then(|| (format!("`{name}`"), "its arguments have changed places")),
        );
    }
    // A handler may have been renamed as well.
    let handlers = HashMap::<_, _>::from_iter(
        old.routes.iter().flatten().filter_map(|it| Some((it.shape(), old.handler(it)?.1))),
    );
    let by_route = new
        .routes
        .iter()
        .flatten()
        .filter_map(|it| Some((*handlers.get(&it.shape())?, new.handler(it)?)));
    let by_name = new
        .functions
        .iter()
        .chain(&new.program.rules)
        .filter_map(|(name, it)| Some((old.function(name)?, (name.as_str(), it))));
    for (own, (name, other)) in by_name.chain(by_route) {
        if other.checks.iter().any(|it| it.rule().is_some()) {
            walk.compare_inputs(name, old.inputs_of(own), new.inputs_of(other));
        }
    }
    walk.finish();
    walk.found
        .into_iter()
        .map(|(subject, reason)| Undecided::new(&subject, reason.into()))
        .collect()
}
