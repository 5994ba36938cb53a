//! The settings that two policies do not share. Rules outside the policy depend on them too.

use indexmap::IndexSet;

use super::rules::open_scope;
use super::side::Side;
use crate::analysis::prover::{Encoder, Session, Work, World};
use crate::analysis::schema::Schema;

/// Those that are not proved equivalent, in words.
#[derive(Default)]
pub(super) struct Changes {
    /// What says who has a role. Application code can ask that too.
    pub of_roles: Vec<String>,
    /// What only rules and voters see.
    pub others: Vec<String>,
}

impl Changes {
    pub fn between(sides: [&Side; 2]) -> Self {
        let engines = sides.map(Side::engine);
        let [old, new] = engines.map(|it| &it.settings().roles);
        let mut changes = Self::default();
        if old.prefix != new.prefix {
            changes.of_roles.push("the role prefix".into());
        }
        if !old.hierarchy.implies_all_of(&new.hierarchy)
            || !new.hierarchy.implies_all_of(&old.hierarchy)
        {
            changes.of_roles.push("the role hierarchy".into());
        }
        if engines[0].voting().identity() != engines[1].voting().identity() {
            changes.others.push("the voting".into());
        }
        let names =
            IndexSet::<_>::from_iter(engines.iter().flat_map(|it| it.definitions().names()));
        let changed = names.into_iter().filter(|it| !is_defined_alike(sides, it));
        changes.others.extend(changed.map(|it| format!("the definition `{it}`")));
        let constants = engines.map(|engine| {
            let mut all = Vec::from_iter(engine.constants().map(|(owner, name, value)| {
                (
                    format!("the constant `T({owner}).{name}`"),
                    value.to_json().ok(),
                    value.describe(),
                )
            }));
            all.sort_by(|one, other| one.0.cmp(&other.0));
            IndexSet::<_>::from_iter(all)
        });
        let changed = constants[0].symmetric_difference(&constants[1]).map(|it| it.0.clone());
        changes.others.extend(IndexSet::<_>::from_iter(changed));
        changes
    }

    pub fn all(&self) -> impl Iterator<Item = &String> {
        self.of_roles.iter().chain(&self.others)
    }
}

/// Whether it gives the same value on any arguments, and fails on the same ones. Both versions are
/// read with one hierarchy, as a change to that is told apart.
fn is_defined_alike(sides: [&Side; 2], name: &str) -> bool {
    let engines = sides.map(Side::engine);
    let [Some((old, arity)), Some((new, new_arity))] =
        engines.map(|it| it.definitions().with_arity(name))
    else {
        return false;
    };
    let (schema, work) = (Schema::new(), Work::new(Work::LIMIT / 20));
    let mut world = World::new(&schema, &work);
    let [old, new] = [old, new].map(|definition| {
        let scope = open_scope(&mut world);
        Encoder::new(&mut world, engines[1].settings(), scope).definition(definition, arity)
    });
    let differs = world.differ(&old, &new);
    arity == new_arity
        && (old == new
            || Session::new(&mut world, &[differs])
                .and_then(|mut it| it.allows(&[differs]))
                .is_ok_and(|it| !it))
}
