//! Policy and schema files, for tools.

use std::ops::Range;

use serde_json::{Value as Json, json};

pub use crate::analysis::proof::annotate::annotate;
use crate::analysis::rule::Examiner;
use crate::analysis::schema::{Argument, Inputs};
use crate::diagnostic::Placed;
pub use crate::language::value::Type;
use crate::policy::{DecidingRule, RouteAccess, Source};
pub use crate::policy::{question::Question, simulator::Simulator};
pub use crate::records::{Replay, Summary};
use crate::{Diagnostic, Engine, Place, Schema};

/// Whether a waiver beside its rule would excuse it.
pub fn is_waivable(diagnostic: &Diagnostic) -> bool {
    diagnostic.is_waivable()
}

/// The text of the file that has one of a diagnostic's places, and that place's bytes. A file
/// of secrets is not shown.
pub fn excerpt<'p>(of: &Diagnostic, place: &'p Place) -> Option<(&'p str, Range<usize>)> {
    (!of.is_secret()).then(|| (place.text.content.as_str(), place.span.clone()))
}

/// The same schema, in which no handler has checks.
pub fn without_functions(schema: Schema) -> Schema {
    schema.without_functions()
}

/// The text of a file, as a policy reads it.
pub fn read(source: &Source) -> Result<String, Diagnostic> {
    Ok(source.read(source.is_properties)?.content.clone())
}

/// Gives a diagnostic about a rule from the command line its place.
pub fn in_argument(diagnostic: Diagnostic, rule: &str) -> Diagnostic {
    Placed::alone("<expr>", rule).locate(diagnostic)
}

/// All that is found in a policy, however broken.
pub fn check_policy(sources: Vec<Source>, schema: Option<Schema>) -> Vec<Diagnostic> {
    Simulator::examine(sources, schema).map_or_else(|error| error.0, |it| it.draft().diagnostics())
}

/// All that is found in a policy, however broken, and in the schema's guarded functions. The
/// engine is only for looking at more rules.
pub fn check(sources: Vec<Source>, schema: Option<Schema>) -> (Option<Engine>, Vec<Diagnostic>) {
    let simulator = match Simulator::examine(sources, schema) {
        Ok(simulator) => simulator,
        Err(error) => return (None, error.0),
    };
    let (mut found, engine) = (simulator.draft().diagnostics(), simulator.draft().engine());
    for (path, function) in &engine.declared().functions {
        found.extend(
            function.findings(engine).into_iter().map(|it| it.during(format_args!("`{path}`"))),
        );
    }
    (Some(engine.clone()), found)
}

/// All that is found in a condition that may read the arguments of any of the schema's methods.
pub fn findings_in_condition(engine: &Engine, source: &str) -> Vec<Diagnostic> {
    let schema = engine.declared();
    let args = schema.methods.iter().flatten().flat_map(|(_, inputs)| &inputs.args);
    let args = args.filter(|it| !engine.declares_variable(&it.name));
    let args = args.map(|it| Argument { position: None, of_type: Type::Any, ..it.clone() });
    let is_complete = schema.variables.is_some();
    let inputs = Inputs { args: args.collect(), is_complete, ..Inputs::unknown() };
    engine.examine(source, |rule| Examiner::new(engine).condition(rule, &[("", inputs)])).1
}

/// One item of `routes --json`.
pub fn route_as_json(listed: &RouteAccess) -> Json {
    let rule = |rule: &DecidingRule| {
        json!({
            "pattern": rule.pattern,
            "at": rule.place,
            "access": rule.access,
            "methods": rule.methods,
            "all_paths": rule.matches_all_paths,
        })
    };
    json!({
        "route": listed.route.to_string(),
        "method": listed.route.method(),
        "path": listed.route.path(),
        "anonymous": listed.anonymous.to_string(),
        "covered": listed.is_covered,
        "rules": Json::from_iter(listed.rules.iter().map(rule)),
        "handler": listed.route.handler(),
        "attributes": listed.attributes,
    })
}
