//! One version of an application, and its real decisions on examples.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use serde::Deserialize;
use serde_json::Value as Json;

use super::rules;
use crate::analysis::function::Function;
use crate::analysis::prover::Stop;
use crate::analysis::routes::Router;
use crate::analysis::schema::Schema;
use crate::engine::{Engine, EngineBuilder};
use crate::language::Rule;
use crate::method::access::checks::Checks;
use crate::policy::Draft;
use crate::policy::question::Question;
use crate::policy::simulator::Simulator;
use crate::policy::url::UrlTable;

/// It runs on stubs, so that a proof calls none of the application's services.
pub(super) struct Side {
    pub simulator: Simulator,
    /// With its voters, but without its hierarchy.
    pub flat: Engine,
    compiled: RefCell<HashMap<String, Rc<Checks>>>,
}

/// How one version or rule decided a request.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Replayed {
    /// As `spelguard decide` names it, or [`UNROUTED`].
    pub decision: String,
    /// Why, if the decision is `error`.
    pub failure: Option<String>,
    /// The pattern that decided, and its place.
    pub rule: Option<(String, String)>,
    /// The function whose checks it came to.
    pub function: Option<String>,
    /// Whether there are declared routes, and none serves it.
    pub lacks_route: bool,
    /// How many elements the filters took from the arguments and from the result.
    pub dropped: [usize; 2],
}

/// For a request that the URL rules grant, and that nothing serves.
pub(super) const UNROUTED: &str = "unrouted";

impl Replayed {
    pub fn is_granted(&self) -> bool {
        self.decision == "granted"
    }

    pub fn gives_more_than(&self, other: &Self) -> bool {
        self.is_granted()
            && (!other.is_granted()
                || self.dropped.iter().zip(other.dropped).any(|(own, it)| *own < it))
    }
}

impl Side {
    /// `application` has the routes and the functions that count.
    pub fn new(policy: &Draft, application: Schema) -> Result<Self, Stop> {
        Self::on(Simulator::of(policy, application).map_err(|error| Stop(error.to_string()))?)
    }

    pub fn on(simulator: Simulator) -> Result<Self, Stop> {
        let (engine, mut flat) = (simulator.draft().engine(), EngineBuilder::default());
        flat.prefix = Some(engine.settings().roles.prefix.clone());
        (flat.voting, flat.hooks) = (Some(engine.voting().clone()), engine.hooks().clone());
        flat.absent_voters.clone_from(&simulator.draft().builder.absent_voters);
        let flat = flat.build_unchecked().map_err(|error| Stop(error.to_string()))?;
        Ok(Self { simulator, flat, compiled: RefCell::default() })
    }

    pub fn policy(&self) -> &Draft {
        self.simulator.draft()
    }

    pub fn application(&self) -> &Schema {
        self.simulator.application()
    }

    pub fn engine(&self) -> &Engine {
        self.policy().engine()
    }

    pub fn urls(&self) -> &UrlTable {
        self.policy().urls()
    }

    pub fn router(&self) -> &Router {
        self.simulator.router()
    }

    /// Whether a URL's callers come from the layer and, if there are routes, all other callers too.
    pub fn has_layer(&self, is_url: bool) -> bool {
        let application = self.application();
        // Run-as gives roles to any caller.
        let has_run_as = || {
            let own =
                application.functions.values().flat_map(|it| &it.checks).map(ToString::to_string);
            let of_policy = self.policy().document().attributes().map(|it| it.value.clone());
            own.chain(of_policy).any(|it| it.starts_with("run_as") || it.contains("RUN_AS_"))
        };
        if is_url {
            application.has_all_methods
        } else {
            application.routes.is_some() && !has_run_as()
        }
    }

    /// The position of the method rule that decides a call.
    pub fn rule_for(&self, name: &str) -> Option<usize> {
        Some(self.policy().method_table().find(name)?.0)
    }

    /// A function that does not compile here may well do so in a program that the schema leaves
    /// something out of, so it is not taken to refuse.
    pub fn checks(&self, name: &str, function: &Function) -> Result<Rc<Checks>, Stop> {
        /// Requests for one function come together, and 10,000 would take much memory.
        const MOST_KEPT: usize = 64;
        let mut all = self.compiled.borrow_mut();
        if let Some(known) = all.get(name) {
            return Ok(Rc::clone(known));
        }
        let compiled = function.compile(self.engine(), name);
        let checks =
            Rc::new(compiled.map_err(|it| Stop(format!("`{name}` does not compile: {it}")))?);
        if all.len() == MOST_KEPT {
            all.clear();
        }
        Ok(Rc::clone(all.entry(name.into()).or_insert(checks)))
    }

    /// The answer of `spelguard decide`. `None` if the request is malformed.
    pub fn answer(&self, request: &Json) -> Option<Json> {
        Some(self.simulator.decide(&Question::deserialize(request).ok()?, false))
    }

    pub fn rows(&self, request: &Json) -> Vec<Json> {
        Question::deserialize(request).map(|it| self.simulator.rows(&it)).unwrap_or_default()
    }

    /// For an invariant's rule, which sees the whole context.
    pub fn replay_rule(&self, rule: &Rule, request: &Json) -> Option<Replayed> {
        rules::replay(rule, self.simulator.stubs(), request)
    }

    pub fn replay(&self, request: &Json) -> Option<Replayed> {
        let answer = self.answer(request)?;
        let text = |key: &str| Some(answer.get(key)?.as_str()?.to_owned());
        let length = |json: &Json| {
            json.as_array().map(Vec::len).or(json.as_object().map(|it| it.len())).unwrap_or(0)
        };
        let dropped = |given: Option<&Json>, kept: Option<&Json>| {
            given.zip(kept).map_or(0, |(given, kept)| length(given).saturating_sub(length(kept)))
        };
        let args = answer.get("args").and_then(Json::as_object).into_iter().flatten();
        let given = request.pointer("/context/args");
        let of_args =
            args.map(|(name, it)| dropped(given.and_then(|all| all.get(name)), Some(it))).sum();
        let of_result = dropped(request.pointer("/context/returnObject"), answer.get("result"));
        Some(Replayed {
            decision: text("decision")?,
            failure: text("reason").filter(|_| answer.get("code").is_some()),
            rule: text("rule").zip(text("at")),
            function: text("function"),
            lacks_route: answer.get("route").is_some_and(Json::is_null),
            dropped: [of_args, of_result],
        })
    }
}
