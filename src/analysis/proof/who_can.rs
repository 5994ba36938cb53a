//! The ways into one URL, method or function.

use std::fmt;

use serde_json::{Value as Json, json};
use spelguard_grammar::names::printable;

use super::decisions::Decider;
use super::functions::Named;
use super::side::Side;
use super::{diff, ways};
use crate::analysis::function::Function;
use crate::analysis::prover::{Lit, Scope, Shape, Stop, Truth, Word, Work, World};
use crate::analysis::routes::Share;
use crate::analysis::schema::Schema;
use crate::diagnostic::Placed;
use crate::error::{Error, Result};
use crate::language::value::Type;
use crate::policy::Draft;
use crate::policy::url::{NormalPath, parameter};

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
    pub(super) admits_anonymous: bool,
    /// Whether it may refuse an anonymous caller, and one who has logged in.
    pub(super) refuses: [bool; 2],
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

fn decides(pattern: &Placed) -> String {
    format!("`{}` at {} decides", pattern.value, pattern.place)
}

fn stopped(Stop(reason): Stop) -> Error {
    Error::limit(reason)
}

/// Answers any number of questions about one application.
pub(super) struct Asker {
    pub side: Side,
    schema: Schema,
    steps: usize,
}

impl Asker {
    pub fn new(policy: &Draft) -> Result<Self> {
        let application = policy.engine().application();
        let schema = diff::for_proofs(application.clone());
        Ok(Self {
            side: Side::new(policy, application).map_err(stopped)?,
            schema,
            steps: Work::LIMIT,
        })
    }

    fn ask(
        &self,
        is_url: bool,
        decide: impl FnOnce(&mut Decider<'_, '_>, &mut Vec<String>) -> Result<Truth>,
    ) -> Result<WhoCan> {
        let (mut world, mut notes) = (World::new(&self.schema, &Work::new(self.steps)), Vec::new());
        world.has_layer = self.side.has_layer(is_url);
        let mut decider = Decider::new(&self.side, &mut world, Scope::default());
        decider.encoder.words = Some(Vec::new());
        let granted = decide(&mut decider, &mut notes)?;
        let (words, roles) = (
            decider.encoder.words.take().unwrap_or_default(),
            &self.side.engine().settings().roles,
        );
        Ok(WhoCan {
            notes,
            ..ways::find(&mut world, granted, words, &roles.hierarchy).map_err(stopped)?
        })
    }

    fn call(
        &self,
        decider: &mut Decider<'_, '_>,
        (name, function): Named<'_>,
        notes: &mut Vec<String>,
    ) -> Result<Truth> {
        let checks =
            self.side.checks(name, function).map_err(|Stop(reason)| Error::compile(reason))?;
        let entry = function
            .policy_name()
            .map(|it| self.side.policy().document().methods.get(self.side.rule_for(it)?));
        notes.push(match entry {
            Some(entry) => entry.map_or("no rule matches".into(), |it| decides(&it.pattern)),
            None => format!(
                "`{name}` has {}",
                Vec::from_iter(function.checks.iter().map(|it| format!("#[{it}]"))).join(" ")
            ),
        });
        let keeps = |what, rule| format!("the {what} keeps the elements with `{rule}`");
        notes.extend(checks.pre_filters.iter().map(|it| keeps("argument", it.rule.source())));
        notes.extend(checks.post_filter.iter().map(|it| keeps("result", it.source())));
        Ok(decider.function(name, function).map_err(stopped)?.granted)
    }

    fn request(&self, method: &str, path: &NormalPath<'_>) -> Result<WhoCan> {
        self.ask(true, |decider, notes| {
            let mut granted = Truth::TRUE;
            decider.encoder.scope.method = Some(method.to_owned());
            for (rules, values) in self.side.urls().gates_with_captures(path) {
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
            let (found, application) =
                (self.side.router().find(method, path), self.side.application());
            notes.extend(
                (found.is_none() && application.routes.is_some())
                    .then(|| "no declared route serves it".into()),
            );
            let Some((handler, (entry, segments))) =
                found.as_ref().and_then(|it| application.handler(&it.0.route)).zip(found)
            else {
                return Ok(granted);
            };
            let arguments = entry.arguments.iter().filter_map(|(at, name, of_type)| {
                Some((
                    name.clone(),
                    decider.encoder.world.constant(parameter(segments.get(*at)?, of_type)?),
                ))
            });
            decider.encoder.scope.captures = arguments.collect();
            let own = self.call(decider, handler, notes)?;
            Ok(decider.encoder.world.circuit.and(granted, own))
        })
    }

    /// For all the paths of a route at once. `shares` are the rules for this method, in order.
    pub fn route(
        &self,
        method: &str,
        shares: &[&Share<'_>],
        handler: Option<Named<'_>>,
    ) -> Result<WhoCan> {
        self.ask(true, |decider, notes| {
            decider.encoder.scope.method = Some(method.to_owned());
            let mut granted = Truth::total(Lit::FALSE);
            for group in shares.chunk_by(|one, next| one.rule.group == next.rule.group).rev() {
                let whole = Vec::from_iter(group.iter().filter(|it| it.is_whole).map(|it| it.rule));
                granted = if whole.is_empty() { granted } else { decider.gate(&whole) };
                for Share { rule, .. } in group.iter().filter(|it| !it.is_whole) {
                    let (own, clause) = (
                        decider.gate(&[&whole[..], &[rule]].concat()),
                        format!("the path matches `{}`", rule.written.value),
                    );
                    let world = &mut *decider.encoder.world;
                    let matches =
                        world.unknown(clause.clone(), Vec::new(), "", Shape::of(Type::Boolean));
                    let matches = world.read(matches);
                    let matches = world.truth(&matches).yes;
                    let [yes, no] = [(own.yes, granted.yes), (own.no, granted.no)]
                        .map(|it| world.circuit.choose(matches, it.0, it.1));
                    granted = Truth { yes, no };
                    decider.encoder.note(|_| Word::Clause(clause), Truth::total(matches));
                }
            }
            let own = handler.map_or(Ok(Truth::TRUE), |it| self.call(decider, it, notes))?;
            Ok(decider.encoder.world.circuit.and(granted, own))
        })
    }
}

impl Draft {
    /// The least demands that a request must meet to pass the URL rules and, if the schema knows its
    /// handler, the checks of that.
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
        Asker::new(self)?.request(method, &NormalPath::new(&self.urls().firewall, method, path)?)
    }

    /// The least demands that a call must meet: of a method such as `Docs.delete`, or of a function
    /// such as `app::docs::delete`.
    ///
    /// # Errors
    ///
    /// The name is neither of the form `Type.method`, nor that of a function with checks.
    pub fn who_can_call(&self, name: &str) -> Result<WhoCan> {
        let asker = Asker::new(self)?;
        let application = asker.side.application();
        if name.contains("::")
            || application.function(name).is_some()
            || !name.contains('.') && !application.functions.is_empty()
        {
            let function = asker.side.simulator.function_named(name)?;
            return asker.ask(false, |decider, notes| asker.call(decider, function, notes));
        }
        let (owner, method) = name.rsplit_once('.').unwrap_or_default();
        if name.contains('*') || owner.is_empty() || method.is_empty() {
            return Err(Error::input(format!("`{name}` is no method's name"))
                .advise("write `Type.method`, without `*`"));
        }
        let function =
            Function::of_method(name, asker.schema.methods.as_ref().and_then(|all| all.get(name)));
        asker.ask(false, |decider, notes| asker.call(decider, (name, &function), notes))
    }
}

impl Draft {
    /// For one rule, within the time that a hover may take.
    pub(crate) fn who_can_pass(&self, rule: &Function) -> Result<WhoCan> {
        let asker = Asker { steps: Work::LIMIT / 100, ..Asker::new(self)? };
        asker.ask(false, |decider, _| {
            Ok(decider.function("this rule", rule).map_err(stopped)?.granted)
        })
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
        let is_of_caller =
            |it: &&str| ["is ", "lacks ", "has "].iter().any(|start| it.starts_with(start));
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
