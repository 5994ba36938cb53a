//! What the `spelguard` command needs beyond the public API. It is released in step with this
//! crate, and nothing here is stable.

pub use spelguard_grammar::names::printable;

#[cfg(feature = "policy")]
pub use self::files::*;
use crate::analysis::rule::Examiner;
pub use crate::engine::fixture::{Fixture, Stub, Version};
use crate::language::compile::reads::{InputName, Otherwise, reads_of};
#[cfg(feature = "sql")]
use crate::sql::Columns;
use crate::{Diagnostic, Engine, Error, Rule};

/// The same columns with no blob among their parameters, which JSON could not hold.
#[cfg(feature = "sql")]
pub fn without_blobs(columns: Columns) -> Columns {
    columns.without_blobs()
}

/// The keys of a map that are all that a filter needs of it.
pub struct Keys {
    pub read: Vec<String>,
    /// If the map has no key of one of these groups, the rule may read all of it.
    pub needed: Vec<Vec<String>>,
}

/// What a rule reads of an element that is a map, unless that may be all of it.
pub fn keys_of_element(rule: &Rule) -> Option<Keys> {
    let reads = reads_of(rule.root()).remove(&InputName::FilterObject).unwrap_or_default();
    let names = |it: &[std::sync::Arc<str>]| Vec::from_iter(it.iter().map(|name| name.to_string()));
    let needed = reads.properties.iter().filter(|it| it.otherwise != Otherwise::Nothing);
    let needed = needed.map(|it| names(it.names.get(..1).unwrap_or_default())).collect();
    let read = reads.properties.iter().flat_map(|it| names(&it.names)).collect();
    (!reads.is_whole && reads.elements.is_none()).then_some(Keys { read, needed })
}

/// Whether a typed value of a context, or one inside it, is malformed.
pub fn is_malformed(json: &serde_json::Value) -> bool {
    crate::engine::fixture::Version::Second.read(json).is_err()
}

/// A rule to examine, whatever mistakes it has.
pub fn compile_unchecked(engine: &Engine, source: &str) -> Result<Rule, Error> {
    engine.compile_unchecked(source)
}

/// All that [`Engine::compile`] finds.
pub fn findings_in_expression(engine: &Engine, source: &str) -> Vec<Diagnostic> {
    engine.examine(source, |rule| Examiner::new(engine).expression(rule)).1
}

#[cfg(feature = "policy")]
mod files {
    use std::ops::Range;

    pub use crate::analysis::proof::annotate::annotate;
    use crate::analysis::rule::Examiner;
    use crate::analysis::schema::{Argument, Inputs};
    use crate::diagnostic::Placed;
    use crate::language::value::Type;
    use crate::policy::Source;
    pub use crate::policy::{question::Question, simulator::Simulator};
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

    /// All that is found in a policy, however broken, and in the schema's guarded functions. The
    /// engine is only for looking at more rules.
    pub fn check(
        sources: Vec<Source>,
        schema: Option<Schema>,
    ) -> (Option<Engine>, Vec<Diagnostic>) {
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
}
