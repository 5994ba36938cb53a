//! The findings in an engine's hierarchy and definitions, whether they stand in files or in code.

use super::rule::Examiner;
use super::waivers::{Waiver, excuse};
use crate::diagnostic::Diagnostic;
use crate::engine::Engine;

/// For an authority that the hierarchy names.
pub(crate) fn in_hierarchy(engine: &Engine, name: &str) -> Option<Diagnostic> {
    let prefix = &engine.settings().roles.prefix;
    Some(engine.declared().require_authority(name, prefix, false).err()?.into())
}

/// For the definition with this name.
pub(crate) fn in_definition(
    engine: &Engine,
    name: &str,
    more: impl FnOnce(&crate::language::compile::Node<'static>) -> Vec<Diagnostic>,
    waivers: &[Waiver],
) -> Vec<Diagnostic> {
    let Some(definition) = engine.definitions().named(name) else { return Vec::new() };
    let found = [Examiner::new(engine).definition(definition), more(&definition.body)].concat();
    excuse(found, &[waivers, &engine.declared().waivers_of(&definition.source)].concat())
}

/// For an engine that no policy built.
pub(crate) fn findings(engine: &Engine) -> Vec<Diagnostic> {
    let names = engine.settings().roles.hierarchy.names();
    let unknown =
        names.filter_map(|name| Some(in_hierarchy(engine, name)?.during("in the role hierarchy")));
    let of_definitions = engine.definitions().names().flat_map(|name| {
        let found = in_definition(engine, name, |_| Vec::new(), &[]).into_iter();
        found.map(move |it| it.during(format_args!("in the definition of `{name}`")))
    });
    unknown.chain(of_definitions).collect()
}
