//! Holds every way of running a rule to the oracle, a plain walk of its tree. The fuzz target
//! `evaluate` uses this too.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use serde_json::Value as Json;
use spelguard::__tooling::Fixture;
use spelguard::__tooling::compile_unchecked;
use spelguard::{Authentication, Context, Engine, Error, ErrorKind, Expose, Limits, Value, oracle};

use crate::generate::{Generator, Host};

/// Enough elements for a filter to fold its rule.
const MANY: usize = 26;

/// A generated document as a struct. A field of the wrong type becomes null or empty.
#[derive(Expose)]
struct Doc {
    id: Option<u64>,
    owner: Option<String>,
    public: Option<bool>,
    level: Option<i64>,
    tags: BTreeSet<String>,
    scores: Vec<i64>,
    parent: Option<Box<Doc>>,
}

#[derive(Expose)]
struct Principal {
    tenant: Option<String>,
    clearance: Option<i64>,
}

fn parsed<T: serde::de::DeserializeOwned + Default>(json: &Json) -> T {
    serde_json::from_value(json.clone()).unwrap_or_default()
}

impl From<&Json> for Doc {
    fn from(json: &Json) -> Self {
        Self {
            id: parsed(&json["id"]),
            owner: parsed(&json["owner"]),
            public: parsed(&json["public"]),
            level: parsed(&json["level"]),
            tags: parsed(&json["tags"]),
            scores: parsed(&json["scores"]),
            parent: json["parent"].is_object().then(|| Box::new((&json["parent"]).into())),
        }
    }
}

/// A fixture's data as Rust types.
struct Typed {
    caller: Option<Authentication>,
    roots: [Doc; 3],
    docs: Vec<Doc>,
    limits: BTreeMap<String, i64>,
}

impl Typed {
    fn of(fixture: &Fixture) -> Self {
        let typed = |caller: Authentication| {
            let json = caller.principal().to_json().unwrap();
            caller.with_principal(Principal {
                tenant: parsed(&json["tenant"]),
                clearance: parsed(&json["clearance"]),
            })
        };
        Self {
            caller: fixture.authentication.clone().map(typed),
            roots: [&fixture.return_object, &fixture.filter_object, &fixture.this].map(Doc::from),
            docs: fixture.variables["docs"].as_array().unwrap().iter().map(Doc::from).collect(),
            limits: parsed(&fixture.variables["limits"]),
        }
    }

    fn context<'a>(&'a self, fixture: &'a Fixture) -> Context<'a> {
        let [result, element, this] = &self.roots;
        let context = self.caller.as_ref().map(Context::new).unwrap_or_default();
        let context = context.variable("docs", &self.docs).variable("limits", &self.limits);
        let context = fixture.args.iter().fold(context, |it, (name, value)| it.arg(name, value));
        let context =
            fixture.variables.iter().fold(context, |it, (name, value)| it.variable(name, value));
        context.return_object(result).filter_object(element).this(this)
    }
}

/// What the cases came to, to show that they test something.
#[derive(Debug, Default)]
pub struct Tally {
    pub granted: usize,
    pub denied: usize,
    pub failed: usize,
    pub limited: usize,
    pub with_calls: usize,
}

pub struct Agreement {
    host: Host,
    engines: [Engine; 2],
    has_room: bool,
    pub tally: Tally,
}

impl Agreement {
    pub fn new(limits: Limits) -> Self {
        let (has_room, host) = (limits == Limits::default(), Host::with_limits(limits));
        Self {
            engines: [host.sync_engine(), host.async_engine()],
            host,
            has_room,
            tally: Tally::default(),
        }
    }

    /// The value or all of the error, and the calls to application code in their order.
    fn seen(&self, outcome: Result<impl Debug, Error>) -> (String, Vec<String>) {
        (format!("{outcome:?}"), self.host.take_calls())
    }

    /// Runs the rule on generated data, as JSON and as structs.
    pub async fn check(&mut self, text: &str, generator: &mut Generator) {
        let (fixture, items) = (generator.fixture(), generator.documents(MANY));
        self.on(text, &fixture.context(), &items).await;
        let (typed, items) = (Typed::of(&fixture), Vec::from_iter(items.iter().map(Doc::from)));
        self.on(text, &typed.context(&fixture), &items).await;
    }

    async fn on(&mut self, text: &str, context: &Context<'_>, items: &[impl Expose]) {
        let [Ok(rule), Ok(late)] = self.engines.each_ref().map(|it| compile_unchecked(it, text))
        else {
            return;
        };
        let value = |outcome: Result<Value<'_>, Error>| outcome.map(|it| format!("{it:?}"));
        let expected = self.seen(value(oracle::evaluate(&rule, context)));
        assert_eq!(self.seen(value(rule.evaluate(context))), expected, "evaluate: {text}");
        assert_eq!(
            self.seen(value(late.evaluate_async(context).await)),
            expected,
            "evaluate_async: {text}"
        );

        let verdict = oracle::allows(&rule, context);
        let expected = self.seen(verdict.clone());
        assert_eq!(self.seen(rule.allows(context)), expected, "allows: {text}");
        assert_eq!(self.seen(late.allows_async(context).await), expected, "allows_async: {text}");
        let mut replayed = Vec::new();
        for required in [rule.require(context), late.require_async(context).await] {
            replayed
                .extend(required.as_ref().err().map(|it| it.explanation().with_values().to_json()));
            let outcome = required.map_or_else(|it| it.explanation().outcome(), |()| Ok(true));
            assert_eq!(format!("{outcome:?}"), expected.0, "require: {text}");
        }
        assert_eq!(self.host.take_calls(), [&*expected.1; 2].concat(), "require: {text}");
        for explanation in [rule.explain(context), late.explain_async(context).await] {
            assert_eq!(explanation.outcome().ok(), verdict.clone().ok(), "explain: {text}");
            let json = explanation.with_values().to_json();
            assert_eq!(json["result"].as_bool(), verdict.clone().ok(), "explain: {text}");
            assert!(!json.to_string().contains("inconsistent"), "explain: {text}");
            // A replay that goes astray keeps the outcome, and loses only the clauses.
            if matches!(verdict, Ok(false)) {
                assert_eq!(replayed, [json.clone(), json], "replay: {text}");
            }
        }
        assert_eq!(self.host.take_calls(), [&*expected.1; 2].concat(), "explain: {text}");

        self.tally.with_calls += usize::from(!expected.1.is_empty());
        *match verdict {
            Ok(true) => &mut self.tally.granted,
            Ok(false) => &mut self.tally.denied,
            Err(error) if error.kind() == ErrorKind::Limit => &mut self.tally.limited,
            Err(_) => &mut self.tally.failed,
        } += 1;
        // Few elements and many take different paths.
        for items in [&items[..3], items] {
            self.filtered(&rule, &late, context, items).await;
        }
    }

    async fn filtered(
        &self,
        rule: &spelguard::Rule,
        late: &spelguard::Rule,
        context: &Context<'_>,
        items: &[impl Expose],
    ) {
        let text = rule.source();
        let addresses = |kept: Vec<&_>| Vec::from_iter(kept.into_iter().map(std::ptr::from_ref));
        let outcome = oracle::filter(rule, context, items).map(addresses);
        let (is_whole, is_limited) =
            (outcome.is_ok(), outcome.as_ref().is_err_and(|it| it.kind() == ErrorKind::Limit));
        let (expected, mut calls) = self.seen(outcome);
        let streamed = rule.filter_iter(context, items).collect::<Result<_, _>>().map(addresses);
        assert_eq!(self.seen(streamed), (expected.clone(), calls.clone()), "filter_iter: {text}");
        let listed = self.seen(rule.filter(context, items).map(addresses));
        let awaited = self.seen(late.filter_async(context, items).await.map(addresses));
        let takes_turns = text.contains("hasPermission") || text.contains("mayRead");
        if items.len() == MANY && !takes_turns {
            assert_eq!(listed, (expected.clone(), calls.clone()), "filter of many: {text}");
        }
        // These may fold less than the oracle does, or on two budgets.
        if is_limited || !self.has_room {
            return;
        }
        // Elements that wait take turns, which orders their calls otherwise.
        if !takes_turns {
            assert_eq!(listed.1, calls, "filter: {text}");
        }
        calls.sort();
        for (kept, mut own_calls) in [listed, awaited] {
            own_calls.sort();
            assert_eq!(kept, expected, "filter: {text}");
            assert!(!is_whole || own_calls == calls, "filter: {text}: {own_calls:?} {calls:?}");
        }
    }
}
