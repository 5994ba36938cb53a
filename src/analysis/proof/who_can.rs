//! The ways into one URL or one method.

use std::fmt;

use indexmap::IndexMap;
use serde_json::{Value as Json, json};
use spelguard_grammar::builtins::LevelTest;
use spelguard_grammar::names::printable;

use super::decisions::{Decider, Side};
use crate::analysis::prover::{Lit, Session, Stop, Truth, Word, Work, World};
use crate::analysis::schema::Inputs;
use crate::diagnostic::Placed;
use crate::error::{Error, Result};
use crate::policy::Draft;
use crate::policy::url::NormalPath;

const MOST_WAYS: usize = 64;

/// Who gets into a URL or a method. It prints as `spelguard who-can` does.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WhoCan {
    /// Whoever gets in meets one of these. If there is none, nobody does.
    pub ways: Vec<Way>,
    /// False if there are too many ways to list them all.
    pub is_complete: bool,
    /// The rules that decide, with their places, their variables' values and their filters.
    pub notes: Vec<String>,
}

/// Demands that are enough together, unless the rule fails, and of which none can be left out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Way {
    /// Those that the caller must have, or have one above in the hierarchy.
    pub authorities: Vec<String>,
    /// The other demands, in words.
    pub conditions: Vec<String>,
    /// The authorities that imply one of [`authorities`](Self::authorities).
    pub implied_by: Vec<String>,
}

/// In the order in which a way tries to do without them, so that it keeps the weakest.
fn demands(world: &mut World<'_>, words: Vec<(Word, Truth)>) -> IndexMap<Lit, Word> {
    let (mut negative, mut positive) = (Vec::new(), Vec::new());
    for (word, truth) in words {
        let no = match &word {
            Word::Authority(name) => format!("lacks {name}"),
            Word::Clause(text) => format!("not {text}"),
        };
        negative.push((truth.no, Word::Clause(no)));
        positive.push((truth.yes, word));
    }
    let tests =
        [LevelTest::Remembered, LevelTest::Full, LevelTest::Anonymous, LevelTest::Authenticated];
    let [remembered, full, anonymous, logged_in] = tests.map(|it| world.level(it));
    let levels = [
        (!remembered, "is not remembered"),
        (!full, "is not fully logged in"),
        (remembered, "is remembered"),
        (full, "is fully logged in"),
        (anonymous, "is anonymous"),
        (logged_in, "is logged in"),
    ];
    let levels = levels.map(|(lit, text)| (lit, Word::Clause(text.into())));
    let mut all = IndexMap::new();
    for (lit, demand) in negative.into_iter().chain(levels).chain(positive) {
        all.entry(lit).or_insert(demand);
    }
    all
}

type Sets = Vec<Vec<Lit>>;

/// Each round takes a request that gets in by no way so far, and drops what it can of its demands.
fn least_sets(world: &mut World<'_>, granted: Truth, all: &[Lit]) -> Result<(Sets, bool), Stop> {
    let has_caller = world.has_caller();
    let mut session = Session::new(world, &[all, &[granted.yes, granted.no, has_caller]].concat())?;
    let mut found = Sets::new();
    while found.len() < MOST_WAYS
        && session.allows_apart_from(&[granted.yes, has_caller], &found)?
    {
        let mut kept = Vec::from_iter(all.iter().copied().filter(|it| session.was_true(*it)));
        for lit in kept.clone() {
            let others = Vec::from_iter(kept.iter().copied().filter(|it| *it != lit));
            if !session.allows(&[others.as_slice(), &[granted.no, has_caller]].concat())? {
                kept = others;
            }
        }
        found.push(kept);
    }
    let is_complete = found.len() < MOST_WAYS;
    for way in found.clone() {
        let (mut is_narrower, needs) = (false, [way.as_slice(), &[has_caller]].concat());
        for other in found.iter().filter(|it| **it != way) {
            is_narrower |= !session.allows_apart_from(&needs, std::slice::from_ref(other))?;
        }
        found.retain(|it| !is_narrower || *it != way);
    }
    Ok((found, is_complete))
}

fn decides(pattern: &Placed) -> String {
    format!("`{}` at {} decides", pattern.value, pattern.place)
}

impl Draft {
    /// The least demands that a request must meet to pass the URL rules.
    ///
    /// # Errors
    ///
    /// The path is a pattern or is not in normal form, or the firewall refuses the method.
    pub fn who_can_request(&self, method: &str, path: &str) -> Result<WhoCan> {
        // Taken for one path, a pattern would leave out the ways into all its others.
        if path.split('?').next().is_some_and(|it| it.contains(['*', '{'])) {
            return Err(Error::input(format!("`{path}` is a pattern, and not one path")).advise(
                "ask about a path that it matches; for the characters themselves, write `%2A` and `%7B`",
            ));
        }
        let path = NormalPath::new(&self.urls().firewall, method, path)?;
        self.who_can(Inputs::default(), |side, decider, notes| {
            let mut granted = Truth::TRUE;
            decider.encoder.scope.method = Some(method.to_owned());
            for (rules, values) in side.urls().gates_with_captures(&path) {
                notes.extend(rules.iter().map(|it| decides(&it.written)));
                for (name, value) in &values {
                    notes.extend(value.to_json().map(|it| format!("#{name} is {it}")));
                }
                notes.extend(rules.is_empty().then(|| "no rule matches".to_owned()));
                let captures =
                    values.into_iter().map(|(name, it)| (name, decider.encoder.world.constant(it)));
                decider.encoder.scope.captures = captures.collect();
                let own = decider.gate(&rules);
                granted = decider.encoder.world.circuit.and(granted, own);
            }
            Ok(granted)
        })
    }

    /// The least demands that a call of a method such as `Docs.delete` must meet.
    ///
    /// # Errors
    ///
    /// The name is not of the form `Type.method`.
    pub fn who_can_call(&self, name: &str) -> Result<WhoCan> {
        let (owner, method) = name.rsplit_once('.').unwrap_or_default();
        if name.contains('*') || owner.is_empty() || method.is_empty() {
            return Err(Error::input(format!("`{name}` is no method's name"))
                .advise("write `Type.method`, without `*`"));
        }
        let inputs = self.schema_for_proofs().methods.and_then(|mut all| all.swap_remove(name));
        self.who_can(inputs.unwrap_or_default(), |side, decider, notes| {
            let (policy, checks) = (side.policy(), side.policy().guard(name)?.checks);
            let entry = side.rule_for(name).and_then(|at| policy.document().methods.get(at));
            notes.push(entry.map_or("no rule matches".into(), |it| decides(&it.pattern)));
            let keeps = |what, rule| format!("the {what} keeps the elements with `{rule}`");
            notes.extend(checks.pre_filters.iter().map(|it| keeps("argument", it.rule.source())));
            notes.extend(checks.post_filter.iter().map(|it| keeps("result", it.source())));
            Ok(decider.call(&checks).granted)
        })
    }

    fn who_can(
        &self,
        inputs: Inputs,
        decide: impl FnOnce(&Side, &mut Decider<'_, '_>, &mut Vec<String>) -> Result<Truth>,
    ) -> Result<WhoCan> {
        let stopped = |Stop(reason)| Error::limit(reason);
        let (side, schema, mut notes) =
            (Side::new(self, 0).map_err(stopped)?, self.schema_for_proofs(), Vec::new());
        let mut world = World::new(&schema, &Work::new(Work::LIMIT));
        let mut decider = side.decider(&mut world, inputs);
        decider.encoder.words = Some(Vec::new());
        let granted = decide(&side, &mut decider, &mut notes)?;
        let words = decider.encoder.words.take().unwrap_or_default();
        let demands = demands(&mut world, words);
        let all = Vec::from_iter(demands.keys().copied());
        let (sets, is_complete) = least_sets(&mut world, granted, &all).map_err(stopped)?;
        let hierarchy = &self.engine().settings().roles.hierarchy;
        let way = |set: Vec<Lit>| {
            let mut way = Way::default();
            for demand in set.iter().filter_map(|it| demands.get(it)) {
                match demand {
                    Word::Authority(name) => {
                        way.authorities.push(name.clone());
                        let above = hierarchy.implying(name).into_iter().skip(1);
                        way.implied_by.extend(above.map(str::to_owned));
                    }
                    Word::Clause(text) => way.conditions.push(text.clone()),
                }
            }
            way
        };
        let mut ways = Vec::from_iter(sets.into_iter().map(way));
        ways.sort_by_key(|it| (it.conditions.len(), it.authorities.clone(), it.conditions.clone()));
        Ok(WhoCan { ways, is_complete, notes })
    }
}

impl WhoCan {
    /// As `spelguard who-can --json` prints it.
    pub fn to_json(&self) -> Json {
        let way = |it: &Way| json!({ "authorities": it.authorities, "conditions": it.conditions, "implied_by": it.implied_by });
        json!({ "ways": Json::from_iter(self.ways.iter().map(way)), "complete": self.is_complete, "notes": self.notes })
    }
}

impl fmt::Display for Way {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 5;
        let is_of_caller = |it: &&str| it.starts_with("is ") || it.starts_with("lacks ");
        let (of_caller, clauses): (Vec<_>, _) =
            self.conditions.iter().map(String::as_str).partition(is_of_caller);
        let is_anyone = self.authorities.is_empty() && of_caller.is_empty();
        let mut text = String::from(if is_anyone { "anyone" } else { "a caller" });
        if !self.authorities.is_empty() {
            text += &format!(" with {}", self.authorities.join(" and "));
        }
        if !self.implied_by.is_empty() {
            let more = (self.implied_by.len() > MOST_SHOWN).then_some("…");
            let shown = self.implied_by.iter().take(MOST_SHOWN).map(String::as_str).chain(more);
            text += &format!(" (implied by {})", Vec::from_iter(shown).join(", "));
        }
        for (start, parts) in [(" who ", of_caller), (", if ", clauses)] {
            text.extend((!parts.is_empty()).then(|| start.to_owned() + &parts.join(" and ")));
        }
        f.write_str(&printable(&text))
    }
}

impl fmt::Display for WhoCan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ways.iter().try_for_each(|way| writeln!(f, "{way}"))?;
        let end = [(self.ways.is_empty(), "nobody"), (!self.is_complete, "and more")];
        end.iter().filter(|it| it.0).try_for_each(|it| writeln!(f, "{}", it.1))?;
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {}", printable(note)))
    }
}
