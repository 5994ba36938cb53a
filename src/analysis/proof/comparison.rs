//! Holds two versions of an application against each other, or one against an invariant.

use std::collections::HashSet;

use indexmap::IndexMap;
use serde_json::Value as Json;

use super::decisions::{Outcome, reads_result};
use super::report::{Diff, Example, Undecided};
use super::side::{Replayed, Side, UNROUTED};
use crate::analysis::function::Function;
use crate::analysis::prover::{Kind, Lit, Scope, Session, Stop, Target, Work, World, find};
use crate::analysis::schema::Schema;
use crate::language::value::Type;
use crate::language::{Rule, Uses};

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

/// What one example stands for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Pair {
    pub topic: Topic,
    /// The positions of the policy's rules that decide on each side.
    pub rules: [Vec<usize>; 2],
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Topic {
    Method,
    Function(String),
    Url,
    /// A route whose handler differs, or that only one side has.
    Route(String),
    /// The paths that are no routes.
    Fallback,
}

pub(super) struct Comparison<'c> {
    pub sides: [&'c Side; 2],
    pub schema: &'c Schema,
    pub work: Work,
    pub directions: &'c [Direction],
    /// For an invariant, its rule. The first side then stands for it, and only what that matches counts.
    pub promise: Option<&'c Rule>,
    /// Whether the settings are equivalent, so that checks are alike if they are written alike.
    pub has_one_setting: bool,
    /// The old name of the function that is being compared, if it had another.
    pub old_name: Option<String>,
    found: IndexMap<(Direction, Pair), Result<Example, Undecided>>,
    others: Vec<Undecided>,
    calls_have_layer: bool,
}

impl<'c> Comparison<'c> {
    pub fn new(sides: [&'c Side; 2], schema: &'c Schema) -> Self {
        const STEPS_PER_RULE: usize = 50_000;
        let (document, application) = (sides[1].policy().document(), sides[1].application());
        let rules = document.urls.len() + document.methods.len() + application.functions.len();
        let (promise, has_one_setting, old_name, found, others) = Default::default();
        Self {
            sides,
            schema,
            work: Work::new(Work::LIMIT + STEPS_PER_RULE * rules),
            directions: &[Direction::Gain, Direction::Loss],
            promise,
            has_one_setting,
            old_name,
            found,
            others,
            calls_have_layer: sides[1].has_layer(false),
        }
    }

    pub fn world(&self, is_url: bool) -> World<'c> {
        let mut world = World::new(self.schema, &self.work);
        world.has_layer =
            if is_url { self.sides[1].has_layer(true) } else { self.calls_have_layer };
        world
    }

    /// The first to read a value gives it its type, and only one of the two may allow for no result.
    pub fn declare_result(&self, world: &mut World<'_>, [old, new]: [&Function; 2]) {
        if old.skips_none && !new.skips_none {
            let returns = self.sides[1].application().inputs_of(new).return_object.clone();
            world.root("returnObject", returns.map(Type::or_null));
        }
    }

    pub fn has_example(&self, direction: Direction) -> bool {
        self.found.iter().any(|(key, it)| key.0 == direction && it.is_ok())
    }

    pub fn is_shown(&self, direction: Direction, pair: Pair) -> bool {
        self.found.get(&(direction, pair)).is_some_and(Result::is_ok)
    }

    pub fn promises_rows(&self) -> bool {
        self.promise.is_some_and(|it| it.root().uses.any_of(Uses::ELEMENT))
    }

    /// Where an invariant is true of a call. `holds` gives that for one scope.
    pub fn promised(
        &self,
        world: &mut World<'_>,
        call: &Outcome,
        mut holds: impl FnMut(&mut World<'_>, Scope) -> Lit,
    ) -> Lit {
        let result = world.root("returnObject", None);
        let scope = Scope { return_object: Some(world.read(result)), ..Scope::default() };
        if !self.promises_rows() {
            return holds(world, scope);
        }
        let each = Vec::from_iter(call.rows(world).into_iter().map(|(is_returned, row)| {
            let own = holds(world, Scope { filter_object: Some(row), ..scope.clone() });
            world.circuit.any([!is_returned, own])
        }));
        world.circuit.all(each)
    }

    /// Looks for a gain and for a loss. `doubt` is the reason to give if there is no answer.
    pub fn compare(
        &mut self,
        world: &mut World<'_>,
        outcomes: &[Outcome; 2],
        (pair, target): (Pair, &Target),
        doubt: Option<&str>,
    ) -> Result<(), Stop> {
        for direction in self.directions.iter().copied() {
            let [less, more] = direction.order(outcomes.each_ref());
            for goal in goals(world, less, more, self.promise.is_some()) {
                self.look_for((direction, pair.clone()), world, goal, target, doubt)?;
            }
        }
        let [old, new] = outcomes;
        let is_called = outcomes.iter().all(|it| it.granted.yes != Lit::FALSE);
        let has_fallback = new.effects.iter().any(|it| it.starts_with("on_denied"));
        if self.promise.is_none() && (is_called || has_fallback) && old.effects != new.effects {
            let changed = Json::from_iter(old.effects.symmetric_difference(&new.effects).cloned());
            self.give_up(
                &target.subject(),
                format!("it depends on what the application does for {changed}"),
            );
        }
        Ok(())
    }

    /// For an invariant about what `name` returns, which no rule of its own looks at. Only the
    /// code could keep it, so no example shows that it is broken. False if that is not the case.
    pub fn is_blind(
        &mut self,
        world: &mut World<'_>,
        [promised, call]: &[Outcome; 2],
        target: &Target,
        name: Option<&str>,
    ) -> Result<bool, Stop> {
        let is_url = matches!(target, Target::Url { .. });
        if call.checks_result
            || !(self.promises_rows() || is_url && self.promise.is_some_and(reads_result))
        {
            return Ok(false);
        }
        let goal = [!promised.granted.yes, call.granted.yes];
        if Session::new(world, &goal)?.allows(&goal)? {
            let reason = name.map_or(
                "its handler is not known, as only a schema with routes names it".into(),
                |it| format!("what `{it}` returns passes no `post_filter` or `post_authorize`"),
            );
            self.give_up(&target.subject(), reason);
        }
        Ok(true)
    }

    fn replay_promise(&self, rule: &Rule, request: &Json) -> Option<Replayed> {
        let [promise, whole] = self.sides;
        let replay = |request: &Json| match request.get("url") {
            Some(_) => promise.replay(request).filter(|it| it.rule.is_some()),
            None => promise.replay_rule(rule, request),
        };
        if !self.promises_rows() {
            return replay(request);
        }
        let mut each = whole.rows(request).into_iter().filter_map(|row| {
            let mut request = request.clone();
            request.get_mut("context")?.as_object_mut()?.insert("filterObject".into(), row);
            replay(&request)
        });
        each.find(|it| !it.is_granted())
    }

    fn replay(&self, request: &Json) -> Option<[Replayed; 2]> {
        let old = match (self.promise, &self.old_name) {
            (Some(rule), _) => self.replay_promise(rule, request)?,
            (_, Some(name)) => {
                let mut request = request.clone();
                *request.get_mut("function")? = name.as_str().into();
                self.sides[0].replay(&request)?
            }
            _ => self.sides[0].replay(request)?,
        };
        let mut both = [old, self.sides[1].replay(request)?];
        let lack_routes = both.each_ref().map(|it| it.lacks_route);
        for (own, is_served) in both.iter_mut().zip(self.are_served(lack_routes)) {
            if !is_served && own.is_granted() {
                own.decision = UNROUTED.into();
            }
        }
        Some(both)
    }

    /// A fallback does not stand in for a route that the other side has.
    pub fn are_served(&self, lack_routes: [bool; 2]) -> [bool; 2] {
        let declared = self.sides.map(|it| it.application().routes.is_some());
        let is_routed =
            declared.iter().zip(lack_routes).any(|(declares, lacks)| *declares && !lacks);
        let [old, new] = self.sides.map(|it| it.application().program.has_fallback && !is_routed);
        [!lack_routes[0] || old, !lack_routes[1] || new]
    }

    /// Looks for an example of `goal`, unless the pair has one.
    fn look_for(
        &mut self,
        key: (Direction, Pair),
        world: &mut World<'_>,
        goal: Lit,
        target: &Target,
        doubt: Option<&str>,
    ) -> Result<(), Stop> {
        // One example breaks an invariant.
        let is_settled = self.promise.is_some() && self.has_example(key.0);
        if goal == Lit::FALSE
            || is_settled
            || self.found.get(&key).is_some_and(Result::is_ok)
            || world.refuted.contains(&goal)
        {
            return Ok(());
        }
        let judge = &mut |request: &_| {
            let both = self.replay(request)?;
            let [less, more] = key.0.order(both.each_ref());
            let differs =
                more.gives_more_than(less) && (self.promise.is_none() || !less.is_granted());
            differs.then_some(both)
        };
        match find(world, goal, target, judge) {
            Ok(None) => drop(world.refuted.insert(goal)),
            Ok(Some((request, [old, new]))) => {
                let result =
                    self.sides[1].answer(&request).and_then(|it| it.get("result").cloned());
                self.found.insert(key, Ok(Example { request, old, new, result }));
            }
            Err(Stop(reason)) => {
                let (subject, reason) = (target.subject(), doubt.map_or(reason, str::to_owned));
                let may_gain = key.0 == Direction::Gain;
                self.found.entry(key).or_insert(Err(Undecided { subject, reason, may_gain }));
            }
        }
        self.work.spend(0)
    }

    pub fn give_up(&mut self, subject: &str, reason: String) {
        self.others.push(Undecided::new(subject, reason));
    }

    /// Runs one part, and notes it if that gives up.
    pub fn run(&mut self, subject: &str, part: impl FnOnce(&mut Self) -> Result<(), Stop>) {
        if let Err(Stop(reason)) = part(self) {
            self.give_up(subject, reason);
        }
    }

    pub fn finish(self) -> Diff {
        let (mut diff, mut seen, mut unknown) = (Diff::default(), HashSet::new(), self.others);
        let (of_fallback, others): (Vec<_>, Vec<_>) =
            self.found.into_iter().partition(|it| it.0.1.topic == Topic::Fallback);
        let mut routed = HashSet::new();
        for ((direction, Pair { topic, rules }), found) in others.into_iter().chain(of_fallback) {
            let is_told = topic == Topic::Fallback && routed.contains(&(direction, rules.clone()));
            routed.extend(
                matches!(topic, Topic::Url | Topic::Route(_)).then_some((direction, rules)),
            );
            match found {
                Ok(it)
                    if is_told
                        || !seen.insert((
                            direction,
                            topic,
                            it.old.rule.clone(),
                            it.new.rule.clone(),
                        )) => {}
                Ok(it) if direction == Direction::Gain => diff.gains.push(it),
                Ok(it) => diff.losses.push(it),
                Err(it) => unknown.push(it),
            }
        }
        let mut once = IndexMap::<_, Undecided>::new();
        for it in unknown {
            once.entry((it.subject.clone(), it.reason.clone())).or_insert(it.clone()).may_gain |=
                it.may_gain;
        }
        Diff { unknown: once.into_values().collect(), ..diff }
    }
}

/// Where `more` gives what `less` does not: first an element, and then the call itself.
fn goals(world: &mut World<'_>, less: &Outcome, more: &Outcome, is_invariant: bool) -> Vec<Lit> {
    let mut needs = vec![more.granted.yes, !less.granted.yes];
    let mut all = Vec::new();
    for filter in &less.filters {
        if is_invariant {
            // A function whose filter has no collection to work on does not build.
            needs.push(world.is_any(&filter.collection, &Kind::WITH_PARTS));
            continue;
        }
        let twin = more.filters.iter().find(|it| it.collection == filter.collection);
        let kept = twin.map_or(Lit::TRUE, |it| it.keeps);
        let has_element = world.has_element(&filter.collection);
        let needs = [more.granted.yes, less.granted.yes, has_element, kept, !filter.keeps];
        all.push(world.circuit.all(needs));
    }
    all.push(world.circuit.all(needs));
    all
}
