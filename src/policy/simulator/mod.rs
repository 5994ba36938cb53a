//! Decides requests that are written as data, with stubs in place of application code.

pub(crate) mod outcome;
mod request;

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use serde_json::Value as Json;
use spelguard_grammar::Code;

use super::document::Document;
use super::question::Question;
use super::{Draft, Source};
use crate::analysis::routes::Router;
use crate::analysis::schema::Schema;
use crate::diagnostic::{Diagnostic, LoadError, Placed};
use crate::engine::EngineBuilder;
use crate::engine::fixture::Stubs;
use crate::language::{Methods, Registry};
use crate::method::access::Voting;

/// A policy whose services, functions and permission evaluator are stubs.
pub struct Simulator {
    draft: Draft,
    stubs: Stubs,
    application: Schema,
    router: OnceLock<Router>,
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
    /// A line for each clause of the other rules that was not seen both true and false.
    pub uncovered: Vec<String>,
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
    builder.hooks.mute();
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
        let program = &schema.program;
        builder.prefix.clone_from(&schema.role_prefix);
        builder.hierarchy = (!program.hierarchy.is_empty()).then(|| program.hierarchy.join("\n"));
        (builder.voting, builder.absent_voters) =
            (program.decision.map(Voting::of), program.voters.clone());
        stubbed(builder.schema(schema).sealed(), &[], &[]).0
    }

    /// Reads a policy without any application, as far as it compiles.
    pub(crate) fn examine(sources: Vec<Source>, schema: Option<Schema>) -> Result<Self, LoadError> {
        let document = Arc::new(Document::read(sources)?);
        let (builder, stubs) =
            stubbed(Self::engine_for(schema), &document.functions, &document.service_variables);
        let draft = Draft::examine(document, builder)?;
        Ok(Self::new(draft.engine().application(), draft, stubs))
    }

    fn new(application: Schema, draft: Draft, stubs: Stubs) -> Self {
        Self { draft, stubs, application, router: OnceLock::new() }
    }

    /// [`Draft::load`], without any application.
    pub fn load(sources: Vec<Source>, schema: Option<Schema>) -> Result<Self, LoadError> {
        let own = Self::examine(sources, schema)?;
        Ok(Self { draft: own.draft.without_faults()?, ..own })
    }

    /// `application` has the routes and the functions that requests are followed through.
    pub(crate) fn of(draft: &Draft, application: Schema) -> Result<Self, LoadError> {
        let document = Arc::clone(&draft.document);
        let (builder, stubs) =
            stubbed((*draft.builder).clone(), &document.functions, &document.service_variables);
        let draft = Draft::compile(document, builder)?;
        LoadError::unless_none(draft.faults.clone()).map(|()| Self::new(application, draft, stubs))
    }

    /// Other rules under the same settings, without any application.
    pub(crate) fn with_rules(&self, document: Arc<Document>) -> Self {
        Self::new(Schema::new(), self.draft.with_rules(document), self.stubs.clone())
    }

    pub(crate) fn stubs(&self) -> &Stubs {
        &self.stubs
    }

    pub(crate) fn application(&self) -> &Schema {
        &self.application
    }

    pub(crate) fn router(&self) -> &Router {
        self.router.get_or_init(|| Router::new(&self.application, &self.draft.urls().firewall))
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
        self.outcome(question).into_json(explains)
    }

    /// What a call returns, one row at a time.
    pub(crate) fn rows(&self, question: &Question) -> Vec<Json> {
        self.outcome(question).rows
    }

    /// Runs the policy's own tests.
    pub fn test(&self) -> TestReport {
        let (document, mut reached, mut failures) =
            (self.draft.document(), HashSet::new(), Vec::new());
        let mut coverage = crate::language::eval::coverage::Coverage::default();
        for test in &document.tests {
            let outcome = coverage.gathering(|| self.outcome(&test.question));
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
        let uncovered = crate::records::uncovered(&self.draft, &coverage, false);
        TestReport { passed: document.tests.len() - failures.len(), failures, unreached, uncovered }
    }
}
