//! Compares two versions of an application.

use std::collections::HashSet;

use super::comparison::Comparison;
use super::report::{Diff, Undecided};
use super::settings::Changes;
use super::side::Side;
use super::{functions, invariants, methods, retyped, urls};
use crate::analysis::prover::Stop;
use crate::analysis::schema::Schema;
use crate::language::Kind;
use crate::policy::Draft;

impl Draft {
    /// Who gains and who loses access if `new` takes this policy's place, with one example for each
    /// pair of rules that differ. It follows each request through the URL rules and its handler's
    /// checks, and covers the program's other functions too. The types are those of `new`'s schema.
    ///
    /// A change to the hierarchy, the prefix, the definitions, the constants or the voting is proved
    /// safe only if it is equivalent, or if both engines were given a complete [`Schema`]: one that
    /// [`Engine::schema`](crate::Engine::schema) made after the program's set-up.
    pub fn diff(&self, new: &Self) -> Diff {
        self.compared_with(new, false)
    }

    /// [`diff`](Self::diff) for the two policies alone, where no other rule uses their settings.
    pub fn diff_policy_only(&self, new: &Self) -> Diff {
        self.compared_with(new, true)
    }

    fn compared_with(&self, new: &Self, is_policy_only: bool) -> Diff {
        let applications = [self, new].map(|it| it.engine().application());
        let schema = for_proofs(applications[1].clone());
        let [old, own] =
            applications.map(|it| if is_policy_only { it.without_functions() } else { it });
        let mut diff = match Side::new(self, old).and_then(|old| Ok([old, Side::new(new, own)?])) {
            Ok(sides) => compare(sides.each_ref(), &schema, is_policy_only),
            Err(Stop(reason)) => Diff::undecided("the policies", reason),
        };
        diff.notes.extend(invariants::changes(self, new));
        diff
    }
}

/// Without a schema, a function's name may also guard calls that have other types.
pub(super) fn for_proofs(schema: Schema) -> Schema {
    Schema { methods: schema.methods.filter(|_| schema.has_all_methods), ..schema }
}

pub(super) fn compare(sides: [&Side; 2], schema: &Schema, is_policy_only: bool) -> Diff {
    let (changes, mut comparison) = (Changes::between(sides), Comparison::new(sides, schema));
    comparison.has_one_setting = changes.all().next().is_none();
    comparison.run("the method rules", methods::compare);
    comparison.run("the URL rules", urls::compare);
    comparison.run("the functions", functions::compare);
    let (mut diff, unseen) = (comparison.finish(), unseen(sides, &changes, is_policy_only));
    // Beside a gain, they change nothing about the verdict.
    if diff.gains.is_empty() {
        diff.unknown.extend(unseen);
    } else {
        diff.notes.extend(unseen.iter().map(ToString::to_string));
    }
    diff
}

/// What changed types may do, and changed settings in code that no proof has seen.
fn unseen(sides: [&Side; 2], changes: &Changes, is_policy_only: bool) -> Vec<Undecided> {
    let programs = sides.map(|it| &it.application().program);
    let mut all = retyped::changes(sides);
    if !is_policy_only && programs.iter().any(|it| !it.is_complete) {
        let reason = "it has changed, and rules outside the policy may use it; give a complete schema or, if none do, compare the policy only";
        all.extend(changes.all().map(|it| Undecided::new(it, reason.into())));
    }
    let mut called = HashSet::new();
    for rule in sides.iter().flat_map(|it| it.policy().rules.values().flatten()) {
        rule.root().visit(&mut |node, _| {
            if let Kind::Call(callee, _) = &node.kind {
                called.insert(callee.name());
            }
        });
    }
    let readers = programs[0].role_readers.union(&programs[1].role_readers);
    let readers = Vec::from_iter(
        readers.map(String::as_str).filter(|it| !is_policy_only || called.contains(it)),
    );
    let reason =
        format!("it has changed, and this code asks who has a role: {}", readers.join(", "));
    all.extend(
        changes
            .of_roles
            .iter()
            .filter(|_| !readers.is_empty())
            .map(|it| Undecided::new(it, reason.clone())),
    );
    all.extend(
        (programs[0].zone != programs[1].zone)
            .then(|| Undecided::new("the time zone", "it has changed".into())),
    );
    all
}
