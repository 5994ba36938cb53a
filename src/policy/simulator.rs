//! Decides requests that are written as data, with stubs in place of application code.

use std::collections::HashSet;
use std::sync::Arc;

use serde_json::{Map, Value as Json};
use spelguard_grammar::Code;
use spelguard_grammar::names::argument_position;

use super::document::{Document, Test};
use super::question::{Decision, Question, UrlQuestion};
use super::url::NormalPath;
use super::{Draft, Source, UrlRequest};
use crate::analysis::schema::Schema;
use crate::diagnostic::{Diagnostic, LoadError, Placed};
use crate::engine::EngineBuilder;
use crate::engine::fixture::{Collection, Fixture, Stubs};
use crate::error::Error;
use crate::language::eval::without_waiting;
use crate::language::{Methods, Registry};
use crate::method::access::Refusal;
use crate::method::access::refusal::RefusalKind;
use crate::method::guard::Guard;

/// A policy whose services, functions and permission evaluator are stubs.
pub struct Simulator {
    draft: Draft,
    stubs: Stubs,
}

/// How a request was decided.
#[derive(Default)]
struct Outcome<'d> {
    /// The patterns of the rules that were checked. The last `decisive` of them decided.
    reached: Vec<&'d Placed>,
    decisive: usize,
    stop: Option<Stop>,
    /// A method's arguments and result, as filtered.
    call: Option<(Json, Json)>,
}

enum Stop {
    Refused(Refusal),
    Rejected(Error),
    Failed(Error),
}

/// What a policy's own tests showed.
#[derive(Debug)]
#[non_exhaustive]
pub struct TestReport {
    /// How many passed.
    pub passed: usize,
    /// One for each that did not, with its [`explanation`](Diagnostic::explanation).
    pub failures: Vec<Diagnostic>,
    /// A warning for each rule that no test reached.
    pub unreached: Vec<Diagnostic>,
}

/// The builder with stubs for all its services, functions and its permission evaluator, and for
/// these further ones.
pub(crate) fn stubbed(
    mut builder: EngineBuilder,
    functions: &[Placed],
    service_variables: &[Placed],
) -> (EngineBuilder, Stubs) {
    let (real, stubs) = (std::mem::take(&mut builder.registry), Stubs::default());
    let calls = builder.schema.iter().flat_map(|it| it.calls.iter().flat_map(|all| all.keys()));
    let calls: Vec<String> = calls.cloned().collect();
    let service_variables = (real.service_variables.keys().map(String::as_str))
        .chain(service_variables.iter().map(|it| it.value.as_str()))
        .chain(calls.iter().filter_map(|it| Some(it.strip_prefix('#')?.rsplit_once('.')?.0)));
    builder.registry = Registry {
        service_variables: service_variables
            .map(|name| (name.to_owned(), Methods::new(format!("#{name}"))))
            .collect(),
        constants: real.constants,
        variables: real.variables,
        kinds: real.kinds,
        stand_in: Some(stubs.for_any_service()),
        ..Registry::default()
    };
    (builder.hooks.audit, builder.hooks.are_assumed) = (Vec::new(), true);
    let functions = real.functions.keys().chain(functions.iter().map(|it| &it.value));
    let functions = functions.chain(calls.iter().filter(|it| !it.contains('.')));
    (stubs.stand_in(builder, functions.map(String::as_str)), stubs)
}

impl Simulator {
    /// An engine with what a schema file tells of the program.
    pub fn engine_for(schema: Option<Schema>) -> EngineBuilder {
        let builder = EngineBuilder::default();
        let Some(schema) = schema else { return builder };
        let builder =
            schema.definitions.iter().fold(builder, |it, (name, rule)| it.define(name, rule));
        let mut builder = schema
            .constants
            .iter()
            .fold(builder, |it, (name, all)| it.constants(name, all.clone()));
        builder.prefix.clone_from(&schema.role_prefix);
        stubbed(builder.schema(schema).sealed(), &[], &[]).0
    }

    /// Reads a policy without any application, as far as it compiles.
    pub(crate) fn examine(sources: Vec<Source>, schema: Option<Schema>) -> Result<Self, LoadError> {
        let document = Arc::new(Document::read(sources)?);
        let (builder, stubs) =
            stubbed(Self::engine_for(schema), &document.functions, &document.service_variables);
        Ok(Self { draft: Draft::examine(document, builder)?, stubs })
    }

    /// [`Draft::load`], without any application.
    pub fn load(sources: Vec<Source>, schema: Option<Schema>) -> Result<Self, LoadError> {
        let Self { draft, stubs } = Self::examine(sources, schema)?;
        Ok(Self { draft: draft.without_faults()?, stubs })
    }

    pub(crate) fn of(draft: &Draft) -> Result<Self, LoadError> {
        let document = Arc::clone(&draft.document);
        let (builder, stubs) =
            stubbed(draft.builder.clone(), &document.functions, &document.service_variables);
        let draft = Draft::compile(document, builder)?;
        LoadError::unless_none(draft.faults.clone()).map(|()| Self { draft, stubs })
    }

    /// The policy, on stubs.
    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    /// The policy's errors and warnings, but for those that only a proof of an invariant finds.
    pub fn findings(&self) -> &[Diagnostic] {
        self.draft.findings()
    }

    /// Whether it has neither a rule nor a test.
    pub fn is_empty(&self) -> bool {
        let Document { urls, methods, tests, .. } = self.draft.document();
        urls.is_empty() && methods.is_empty() && tests.is_empty()
    }

    /// The line that `spelguard decide` answers with.
    pub fn decide(&self, question: &Question, explains: bool) -> Json {
        let outcome = self.outcome(question);
        let mut answer =
            Map::from_iter([("decision".into(), outcome.decision().to_string().into())]);
        let decisive = outcome.reached.iter().skip(outcome.reached.len() - outcome.decisive);
        let (patterns, places): (Vec<_>, Vec<_>) =
            decisive.map(|it| (it.value.as_str(), it.place.to_string())).unzip();
        let joined = |parts: String| if parts.is_empty() { Json::Null } else { parts.into() };
        answer.extend([
            ("rule".into(), joined(patterns.join(", "))),
            ("at".into(), joined(places.join(", "))),
        ]);
        answer.extend(outcome.code().map(|code| ("code".into(), code.name().into())));
        answer.extend(outcome.reason().map(|reason| ("reason".into(), reason.into())));
        if let (Some(Stop::Refused(refusal)), true) = (&outcome.stop, explains) {
            answer.insert("explanation".into(), refusal.explanation().with_values().to_json());
        }
        answer.extend(
            outcome
                .call
                .into_iter()
                .flat_map(|(args, result)| [("args".into(), args), ("result".into(), result)]),
        );
        answer.into()
    }

    /// Runs the policy's own tests.
    pub fn test(&self) -> TestReport {
        let (document, mut reached, mut failures) =
            (self.draft.document(), HashSet::new(), Vec::new());
        for test in &document.tests {
            let outcome = self.outcome(&test.question);
            reached.extend(outcome.reached.iter().map(|pattern| std::ptr::from_ref(*pattern)));
            failures.extend(outcome.failure_of(test));
        }
        let patterns = self
            .draft
            .urls()
            .rules
            .iter()
            .map(|it| &it.written)
            .chain(document.methods.iter().map(|it| &it.pattern));
        let unreached = patterns.filter(|pattern| !reached.contains(&std::ptr::from_ref(*pattern)));
        let unreached = unreached
            .map(|it| {
                it.place
                    .finding(Code::UnreachedRule, format!("no test reaches `{}`", it.value))
                    .into_warning()
            })
            .collect();
        TestReport { passed: document.tests.len() - failures.len(), failures, unreached }
    }

    fn outcome(&self, question: &Question) -> Outcome<'_> {
        let (fixture, mut outcome) =
            (question.context.clone().unwrap_or_default(), Outcome::default());
        self.stubs.replace(&fixture.stubs);
        let decided = match (&question.url, &question.method) {
            (Some(url), None) => self.url(url, &fixture, &mut outcome),
            (None, Some(name)) => self.method(name, fixture, &mut outcome),
            _ => Err(Stop::Failed(Error::input("a request needs either `url` or `method`"))),
        };
        Outcome { stop: decided.err(), ..outcome }
    }

    fn url<'d>(
        &'d self,
        url: &UrlQuestion,
        fixture: &Fixture,
        outcome: &mut Outcome<'d>,
    ) -> Result<(), Stop> {
        let (method, table) = (url.method.as_deref().unwrap_or("GET"), self.draft.urls());
        let path = NormalPath::new(&table.firewall, method, &url.path).map_err(Stop::Rejected)?;
        let address = url.ip.as_deref().map(str::parse).transpose();
        let address = address.map_err(|_| Stop::Failed(Error::input("`ip` is no IP address")))?;
        let request = UrlRequest::new(method, &url.path).address(address);
        let request = url.headers.iter().fold(request, |it, (name, value)| it.header(name, value));
        let (engine, gates) = (self.draft.engine(), table.gates(&path));
        let mut rules =
            gates.iter().flat_map(|gate| &gate.rules).filter_map(|at| table.rules.get(*at));
        rules
            .try_for_each(|rule| rule.checks.awaits.clone().map_or(Ok(()), Err))
            .map_err(Stop::Failed)?;
        let checked =
            without_waiting(table.check(engine, &gates, (&request, &path), &fixture.context()));
        for gate in gates.iter().take(checked.as_ref().err().map_or(gates.len(), |(at, _)| at + 1))
        {
            let rules = gate.rules.iter().filter_map(|at| table.rules.get(*at));
            outcome.reached.extend(rules.map(|rule| &rule.written));
            outcome.decisive = gate.rules.len();
        }
        checked.map_err(|(_, refusal)| Stop::Refused(refusal))
    }

    fn method<'d>(
        &'d self,
        name: &str,
        mut fixture: Fixture,
        outcome: &mut Outcome<'d>,
    ) -> Result<(), Stop> {
        let found = self.draft.engine().methods().and_then(|table| table.find(name));
        outcome.reached.extend(
            found.and_then(|(at, _)| self.draft.document().methods.get(at)).map(|it| &it.pattern),
        );
        outcome.decisive = outcome.reached.len();
        let guard = self.draft.guard(name).map_err(Stop::Failed)?;
        let result = call(&guard, &mut fixture).map_err(Stop::Refused)?;
        let args = fixture.args.iter().map(|(name, arg)| (name, fixture.version.printed(arg)));
        outcome.call = Some((args.collect(), fixture.version.printed(&result)));
        Ok(())
    }
}

/// Calls a body that returns the fixture's `returnObject`.
fn call(guard: &Guard, fixture: &mut Fixture) -> Result<Json, Refusal> {
    let mut call = guard.call();
    for filter in &guard.checks.pre_filters {
        let position = |target| fixture.args.get_index_of(target).or(argument_position(target));
        let position = filter.target.as_deref().map_or(Some(0), position);
        // Without its argument the filter stays unapplied, and so the call fails.
        let Some((name, arg)) = position.and_then(|at| fixture.args.get_index(at)) else {
            continue;
        };
        let (name, mut arg) = (name.clone(), Collection::new(arg.clone(), fixture.version));
        call = call.filter_arg(&fixture.context(), &name, &mut arg)?;
        fixture.args.insert(name, arg.json);
    }
    let body = || Ok(Collection::new(fixture.return_object.clone(), fixture.version));
    call.run_filtered(&fixture.context(), body).map(|result| result.json)
}

impl Outcome<'_> {
    fn decision(&self) -> Decision {
        match &self.stop {
            None => Decision::Granted,
            Some(Stop::Rejected(_)) => Decision::Rejected,
            Some(Stop::Failed(_)) => Decision::Error,
            Some(Stop::Refused(refusal)) => match refusal.kind() {
                RefusalKind::Unauthenticated => Decision::Unauthenticated,
                RefusalKind::Denied => Decision::Denied,
                RefusalKind::Failed | RefusalKind::Malformed => Decision::Error,
            },
        }
    }

    fn code(&self) -> Option<Code> {
        let error = match self.stop.as_ref()? {
            Stop::Rejected(error) | Stop::Failed(error) => error,
            Stop::Refused(refusal) => refusal.error()?,
        };
        Some(error.code())
    }

    fn reason(&self) -> Option<String> {
        Some(match self.stop.as_ref()? {
            Stop::Rejected(error) | Stop::Failed(error) => error.to_string(),
            Stop::Refused(refusal) => refusal.detail_with_causes(),
        })
    }

    fn failure_of(&self, test: &Test) -> Option<Diagnostic> {
        let (name, decision, result) =
            (&test.name.value, self.decision(), self.call.as_ref().map(|(_, result)| result));
        let message = match &test.result {
            _ if decision != test.expect => {
                format!("test `{name}` expects {}, but the decision is {decision}", test.expect)
            }
            Some(expected) if result != Some(expected) => {
                format!(
                    "test `{name}` expects the result {expected}, but it is {}",
                    result.unwrap_or(&Json::Null)
                )
            }
            _ => return None,
        };
        let rule = self
            .reached
            .last()
            .map(|it| format!("the rule `{}` at {} decided", it.value, it.place));
        let drawn = match &self.stop {
            Some(Stop::Refused(refusal)) => Some(refusal.explanation().with_values().to_string()),
            _ => None,
        };
        let one_line = |text: String| spelguard_grammar::names::printable(&text).into_owned();
        let lines: Vec<_> = [rule.map(one_line), self.reason().map(one_line), drawn]
            .into_iter()
            .flatten()
            .collect();
        Some(test.name.place.finding(Code::FailedTest, message).explained(lines.join("\n")))
    }
}
