//! What the command and the editors need beyond the public API. They are released in step with this
//! crate, and nothing here is stable.

#[cfg(feature = "policy")]
mod application;
#[cfg(feature = "policy")]
mod files;
#[cfg(feature = "policy")]
mod scope;

pub use spelguard_grammar::names::printable;

#[cfg(feature = "policy")]
pub use self::{application::*, files::*, scope::*};
use crate::analysis::rule::Examiner;
pub use crate::engine::fixture::{Fixture, Stub, Version};
use crate::language::compile::reads::{InputName, Otherwise, reads_of};
#[cfg(feature = "sql")]
use crate::sql::Columns;
use crate::{Diagnostic, Engine, Error, Rule};

/// The manual's page on what is built in, whose rows an editor shows.
pub const BUILT_INS: &str = include_str!("../../docs/built-ins.md");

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

/// The arguments of `hasPermission`, as the rule gave them.
pub fn permission_arguments<'r, 'a>(
    request: &'r crate::PermissionRequest<'a>,
) -> impl Iterator<Item = &'r crate::Value<'a>> {
    request.arguments()
}
