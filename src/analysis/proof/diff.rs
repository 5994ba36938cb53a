//! Compares two policies, region by region.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::decisions::Side;
use super::report::{Diff, Example, Undecided};
use super::settings::Changes;
use super::{invariants, methods, urls};
use crate::analysis::prover::{Lit, Stop, Target, Work, World, find};
use crate::analysis::schema::Schema;
use crate::policy::Draft;

/// Which of the two sides gives more.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Direction {
    Gain,
    Loss,
}

impl Direction {
    /// The one that gives less, and the one that gives more.
    pub fn order<T>(self, [old, new]: [T; 2]) -> [T; 2] {
        if self == Self::Gain { [old, new] } else { [new, old] }
    }
}

/// The rules that decide on each side, by their positions.
pub(super) type Pair = (bool, [Vec<usize>; 2]);

pub(super) struct Comparison<'c> {
    pub sides: [&'c Side; 2],
    pub schema: &'c Schema,
    pub work: Work,
    pub directions: &'c [Direction],
    /// For an invariant, the side that stands for it. Only what that matches counts.
    pub bound: Option<usize>,
    pub found: IndexMap<(Direction, Pair), Result<Example, Undecided>>,
}

impl<'c> Comparison<'c> {
    pub fn new(sides: [&'c Side; 2], schema: &'c Schema) -> Self {
        let (work, directions) = (Work::new(Work::LIMIT), &[Direction::Gain, Direction::Loss]);
        Self { sides, schema, work, directions, bound: None, found: IndexMap::new() }
    }

    pub fn has_example(&self, direction: Direction) -> bool {
        self.found.iter().any(|(key, it)| key.0 == direction && it.is_ok())
    }

    /// Looks for an example of `goal`, unless the pair has one.
    pub fn look_for(
        &mut self,
        key: (Direction, Pair),
        world: &mut World<'_>,
        goal: Lit,
        target: &Target,
        doubt: Option<&str>,
    ) -> Result<(), Stop> {
        // One example breaks an invariant.
        let is_settled = self.bound.is_some() && self.has_example(key.0);
        let is_shown = self.found.get(&key).is_some_and(Result::is_ok);
        if is_settled || is_shown || world.refuted.contains(&goal) {
            return Ok(());
        }
        let (sides, bound) = (self.sides, self.bound);
        let judge = &mut |request: &_| {
            let both = [sides[0].replay(request)?, sides[1].replay(request)?];
            let [less, more] = key.0.order(both.each_ref());
            let is_within = bound.and_then(|at| both.get(at)).is_none_or(|it| it.rule.is_some());
            let differs = more.gives_more_than(less) && (bound.is_none() || !less.is_granted());
            (is_within && differs).then_some(both)
        };
        match find(world, goal, target, judge) {
            Ok(None) => drop(world.refuted.insert(goal)),
            Ok(Some((request, [old, new]))) => {
                let result = sides[1].answer(&request).and_then(|it| it.get("result").cloned());
                self.found.insert(key, Ok(Example { request, old, new, result }));
            }
            Err(Stop(reason)) => {
                let (subject, reason) = (target.subject(), doubt.map_or(reason, str::to_owned));
                self.found.entry(key).or_insert(Err(Undecided { subject, reason }));
            }
        }
        self.work.spend(0)
    }

    pub fn give_up(&mut self, subject: &str, reason: String) {
        let key = (Direction::Gain, (false, [vec![usize::MAX, self.found.len()], Vec::new()]));
        self.found.insert(key, Err(Undecided { subject: subject.into(), reason }));
    }

    pub fn run(mut self) -> Diff {
        if let Err(Stop(reason)) = methods::compare(&mut self) {
            self.give_up("the method rules", reason);
        }
        if let Err(Stop(reason)) = urls::compare(&mut self) {
            self.give_up("the URL rules", reason);
        }
        let (mut diff, mut seen) = (Diff::default(), HashSet::new());
        for ((direction, _), found) in self.found {
            match found {
                Ok(it) if !seen.insert((direction, it.old.rule.clone(), it.new.rule.clone())) => {}
                Ok(it) if direction == Direction::Gain => diff.gains.push(it),
                Ok(it) => diff.losses.push(it),
                Err(it) if diff.unknown.contains(&it) => {}
                Err(it) => diff.unknown.push(it),
            }
        }
        diff
    }
}

impl Draft {
    /// Who gains and who loses access if `new` takes this policy's place. It has one example for
    /// each pair of rules that differ. The types are those of `new`'s schema, if it has one.
    ///
    /// Rules outside the policy use its settings too. So a change to the hierarchy, the prefix, the
    /// definitions, the constants or the voting is not proved safe unless it is equivalent.
    pub fn diff(&self, new: &Self) -> Diff {
        Diff { notes: invariants::changes(self, new), ..self.compared_with(new, false) }
    }

    /// [`diff`](Self::diff), where no rule outside the two policies uses their settings.
    pub fn diff_policy_only(&self, new: &Self) -> Diff {
        Diff { notes: invariants::changes(self, new), ..self.compared_with(new, true) }
    }

    fn compared_with(&self, new: &Self, is_policy_only: bool) -> Diff {
        let sides = match Side::new(self, 0).and_then(|old| Ok([old, Side::new(new, 1)?])) {
            Ok(sides) => sides,
            Err(Stop(reason)) => {
                let unknown = vec![Undecided { subject: "the policies".into(), reason }];
                return Diff { unknown, ..Diff::default() };
            }
        };
        let mut diff = Comparison::new(sides.each_ref(), &new.schema_for_proofs()).run();
        if !is_policy_only && diff.gains.is_empty() {
            let reason = "it has changed, and rules outside the policy may use it";
            let changes = Changes::between(sides.each_ref());
            diff.unknown.extend(
                changes.all().map(|it| Undecided { subject: it.clone(), reason: reason.into() }),
            );
        }
        diff
    }

    /// Without a schema, a function's name may also guard calls that have other types.
    pub(super) fn schema_for_proofs(&self) -> Schema {
        let schema = self.engine().schema();
        Schema { methods: schema.methods.filter(|_| schema.has_all_methods), ..schema }
    }
}
