//! Follows one request through the URL rules, and through the checks of a function.

use serde_json::{Value as Json, json};
use spelguard_grammar::names::{argument_position, did_you_mean};

use super::Simulator;
use super::outcome::{Outcome, Stop};
use crate::analysis::function::{Form, Function};
use crate::analysis::routes::Entry;
use crate::engine::fixture::{Collection, Fixture};
use crate::error::Error;
use crate::language::eval::without_waiting;
use crate::language::value::Type;
use crate::language::{Fallback, Input, Kind};
use crate::method::access::Refusal;
use crate::method::guard::Guard;
use crate::method::guard::invocation::Invocation;
use crate::policy::question::{Question, UrlQuestion};
use crate::policy::url::{NormalPath, parameter};

impl Simulator {
    pub(crate) fn outcome(&self, question: &Question) -> Outcome<'_> {
        let (fixture, mut outcome) =
            (question.context.clone().unwrap_or_default(), Outcome::default());
        self.stubs.replace(&fixture.stubs);
        let decided = match (&question.url, &question.method, &question.function) {
            (Some(url), None, None) => {
                self.request(url, question.policy_only, fixture, &mut outcome)
            }
            (None, Some(name), None) => self.method(name, fixture, &mut outcome),
            (None, None, Some(name)) => (self.function_named(name).map_err(Stop::Failed))
                .and_then(|it| self.function(it, fixture, &mut outcome)),
            _ => Err(Stop::Failed(Error::input(
                "a request needs either `url` or `method` or `function`",
            ))),
        };
        Outcome { stop: decided.err(), ..outcome }
    }

    pub(crate) fn function_named(&self, name: &str) -> Result<(&str, &Function), Error> {
        let (functions, rules) = (&self.application.functions, &self.application.program.rules);
        let found = functions.get_key_value(name).or_else(|| rules.get_key_value(name));
        found.map(|it| (it.0.as_str(), it.1)).ok_or_else(|| {
            let whole = functions.keys().find(|it| it.ends_with(&format!("::{name}")));
            let advice = (whole.map(|it| format!("did you mean `{it}`?"))).or_else(|| {
                did_you_mean("", name, functions.keys().chain(rules.keys()).take(1_000))
            });
            Error::input(format!("no function `{name}` with checks is known"))
                .advise(advice.as_deref().unwrap_or("write its path as the schema file has it"))
        })
    }

    fn request<'d>(
        &'d self,
        url: &UrlQuestion,
        is_policy_only: bool,
        mut fixture: Fixture,
        outcome: &mut Outcome<'d>,
    ) -> Result<(), Stop> {
        let method = url.method.as_deref().unwrap_or("GET");
        let path = NormalPath::new(&self.draft.urls().firewall, method, &url.path)
            .map_err(Stop::Rejected)?;
        let found = self.router().find(method, &path);
        outcome.route = self
            .application
            .routes
            .as_ref()
            .map(|_| found.as_ref().map(|it| it.0.route.to_string()));
        let handler = found.as_ref().and_then(|it| self.application.handler(&it.0.route));
        let Some((handler, (entry, segments))) = handler.zip(found).filter(|_| !is_policy_only)
        else {
            return self.url(url, &path, &fixture, outcome);
        };
        let args = std::mem::take(&mut fixture.args);
        self.url(url, &path, &fixture, outcome)?;
        fixture.args = args;
        self.take_from_path(handler.1, (entry, &segments), &mut fixture);
        self.function(handler, fixture, outcome)
    }

    /// Gives the handler the arguments that the context leaves out and the path has.
    fn take_from_path(
        &self,
        function: &Function,
        (entry, segments): (&Entry, &[String]),
        fixture: &mut Fixture,
    ) {
        let args = &self.application.inputs_of(function).args;
        let of_type =
            |name: &str| args.iter().find(|it| it.name == name).map(|it| it.of_type.members());
        let namesakes =
            entry.route.parameters().into_iter().filter_map(|(name, at)| Some((at?, name)));
        let namesakes = namesakes.filter(|_| function.from_path.is_empty());
        for (at, name) in entry.arguments.iter().map(|it| (it.0, it.1.clone())).chain(namesakes) {
            let Some(text) = segments.get(at).filter(|_| !fixture.variables.contains_key(&name))
            else {
                continue;
            };
            let number = of_type(&name)
                .filter(|it| *it == [Type::Integer])
                .and_then(|_| parameter(text, &Type::Integer));
            fixture
                .args
                .entry(name)
                .or_insert(number.and_then(|it| it.to_json().ok()).unwrap_or(text.as_str().into()));
        }
    }

    fn url<'d>(
        &'d self,
        url: &UrlQuestion,
        path: &NormalPath<'_>,
        fixture: &Fixture,
        outcome: &mut Outcome<'d>,
    ) -> Result<(), Stop> {
        let (request, table) = (url.request().map_err(Stop::Failed)?, self.draft.urls());
        let (engine, gates) = (self.draft.engine(), table.gates(path));
        let mut rules =
            gates.iter().flat_map(|gate| &gate.rules).filter_map(|at| table.rules.get(*at));
        rules
            .try_for_each(|rule| rule.checks.awaits.clone().map_or(Ok(()), Err))
            .map_err(Stop::Failed)?;
        let checked =
            without_waiting(table.check(engine, &gates, (&request, path), &fixture.context()));
        for gate in gates.iter().take(checked.as_ref().err().map_or(gates.len(), |(at, _)| at + 1))
        {
            let rules = gate.rules.iter().filter_map(|at| table.rules.get(*at));
            outcome.decisive = rules.map(|rule| &rule.written).collect();
            outcome.reached.extend(&outcome.decisive);
        }
        checked.map_err(|(_, refusal)| Stop::Refused(refusal))
    }

    fn note_method_rule<'d>(&'d self, name: &str, outcome: &mut Outcome<'d>) {
        let found = self.draft.method_table().find(name);
        let pattern =
            found.and_then(|(at, _)| self.draft.document().methods.get(at)).map(|it| &it.pattern);
        outcome.reached.extend(pattern);
        outcome.decisive.extend(pattern.filter(|_| outcome.route.is_none()));
    }

    fn method<'d>(
        &'d self,
        name: &str,
        fixture: Fixture,
        outcome: &mut Outcome<'d>,
    ) -> Result<(), Stop> {
        self.note_method_rule(name, outcome);
        call(&self.draft.guard(name).map_err(Stop::Failed)?, fixture, outcome)
            .map_err(Stop::Refused)
    }

    fn function<'d>(
        &'d self,
        (name, function): (&'d str, &Function),
        mut fixture: Fixture,
        outcome: &mut Outcome<'d>,
    ) -> Result<(), Stop> {
        outcome.function = Some(name);
        function.policy_name().into_iter().for_each(|it| self.note_method_rule(it, outcome));
        let engine = self.draft.engine();
        let mut checks = function.compile(engine, name).map_err(Stop::Failed)?;
        if function.form != Form::Guarded {
            let invocation = Invocation { engine, checks: &checks };
            return invocation.authorize(&checks.before, &fixture.context()).map_err(Stop::Refused);
        }
        checks.after.retain(|_| !function.skips_none || !fixture.return_object.is_null());
        let (args, mut reads_positions) = (&self.application.inputs_of(function).args, false);
        for rule in checks.rules_before().chain(checks.rules_after()) {
            rule.root().visit(&mut |node, _| {
                reads_positions |=
                    matches!(node.kind, Kind::Input(Input::Variable(_, Fallback::Position(_))));
            });
        }
        // The context may have them in another order, or leave some out.
        if let Some(last) = args
            .iter()
            .rposition(|it| fixture.args.contains_key(&it.name))
            .filter(|_| reads_positions)
        {
            let placed = args.iter().take(last + 1).filter(|it| it.position.is_some());
            let placed = Vec::from_iter(placed.map(|it| {
                (it.name.clone(), fixture.args.shift_remove(&it.name).unwrap_or_default())
            }));
            fixture.args = placed.into_iter().chain(fixture.args).collect();
        }
        call(&Guard { engine: engine.clone(), checks: checks.into() }, fixture, outcome)
            .map_err(Stop::Refused)
    }
}

/// Calls a body that returns the fixture's `returnObject`.
fn call(guard: &Guard, mut fixture: Fixture, outcome: &mut Outcome<'_>) -> Result<(), Refusal> {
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
    let result = call.run_filtered::<_, Refusal>(&fixture.context(), body)?.json;
    let args = fixture.args.iter().map(|(name, arg)| (name, fixture.version.printed(arg)));
    outcome.call = Some((args.collect(), fixture.version.printed(&result)));
    outcome.rows = match result {
        Json::Null => Vec::new(),
        Json::Array(rows) => rows,
        Json::Object(all) if guard.checks.post_filter.is_some() => {
            all.into_iter().map(|(key, value)| json!({ "key": key, "value": value })).collect()
        }
        one => vec![one],
    };
    Ok(())
}
