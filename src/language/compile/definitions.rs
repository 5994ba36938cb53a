//! Named rules with parameters. Each is compiled once, and rules share the result.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use spelguard_grammar::names::is_variable_name;
use spelguard_grammar::tree::{Action, Expr, ExprKind};
use spelguard_grammar::{SyntaxLimits, parse};

use super::lower::{Lowerer, Names};
use super::{Definition, Uses};
use crate::error::{Error, Result};
use crate::language::host::Registry;
use crate::language::ops::Settings;

/// A definition as it was written: `owns(doc)` and its rule.
#[derive(Clone)]
pub(crate) struct DefinitionSource {
    pub signature: String,
    pub body: String,
}

struct Parsed<'s> {
    name: String,
    parameters: Vec<String>,
    source: &'s str,
    body: Expr,
}

impl DefinitionSource {
    fn parse(&self, limits: SyntaxLimits) -> Result<Parsed<'_>> {
        let (name, parameters) = signature(&self.signature).ok_or_else(|| {
            Error::input(format!("`{}` is no name for a definition", self.signature))
                .advise("write `name`, or `name(a, b)` with up to 16 different parameters")
        })?;
        let body = parse(&self.body, limits)
            .map_err(|fault| Error::from_fault(fault).during(place(&name)))?;
        Ok(Parsed { name, parameters, source: &self.body, body })
    }
}

fn place(name: &str) -> String {
    format!("in the definition of `{name}`")
}

fn signature(text: &str) -> Option<(String, Vec<String>)> {
    let ExprKind::Path(None, steps) = parse(text, SyntaxLimits::default()).ok()?.kind else {
        return None;
    };
    let (name, args) = match <[_; 1]>::try_from(steps).ok()?.map(|step| step.kind.action) {
        [Action::Property(name)] => (name, Vec::new()),
        [Action::Method(name, args)] => (name, args),
        _ => return None,
    };
    let parameters: IndexSet<&str> = (args.iter())
        .filter_map(|arg| {
            if let ExprKind::Variable(name) = &arg.kind {
                Some(name.as_str())
            } else {
                arg.bare_word()
            }
        })
        .filter(|name| is_variable_name(name) && !matches!(*name, "this" | "root"))
        .collect();
    (parameters.len() == args.len() && args.len() <= Uses::MOST_PARAMETERS)
        .then(|| (name, parameters.into_iter().map(str::to_owned).collect()))
}

pub(super) struct Compiled {
    pub definition: Arc<Definition<'static>>,
    pub arity: usize,
    pub unresolved: Option<Error>,
}

/// An entry is empty only while [`Definitions::compile`] has yet to reach it.
#[derive(Default)]
pub(crate) struct Definitions(IndexMap<String, Option<Compiled>>);

impl Definitions {
    pub(super) fn get(&self, name: &str) -> Option<(usize, Option<&Compiled>)> {
        self.0.get_full(name).map(|(position, _, entry)| (position, entry.as_ref()))
    }

    pub fn at(&self, position: usize) -> Option<&Definition<'static>> {
        Some(&self.0.get_index(position)?.1.as_ref()?.definition)
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.0.keys()
    }

    /// An error comes with the position of the definition at fault.
    pub fn compile(
        sources: &[DefinitionSource],
        settings: &Settings,
        registry: &Registry,
    ) -> Result<Self, (usize, Error)> {
        let mut definitions = Self::default();
        let mut parsed = Vec::new();
        for (position, source) in sources.iter().enumerate() {
            let one = source.parse(settings.limits.syntax()).map_err(|error| (position, error))?;
            registry.require_free(&one.name).map_err(|error| (position, error))?;
            let is_taken = registry.functions.contains_key(&one.name);
            if is_taken || definitions.0.insert(one.name.clone(), None).is_some() {
                return Err((position, Error::input(format!("the name `{}` is taken", one.name))));
            }
            parsed.push(one);
        }
        // A definition that needs a later one waits on this stack, so a long chain cannot
        // overflow the real one. One that is on it already closes a cycle.
        for first in 0..parsed.len() {
            let mut waiting = IndexSet::from([first]);
            while let Some((position, one)) =
                waiting.last().and_then(|at| Some((*at, parsed.get(*at)?)))
            {
                match definitions.compile_one(one, settings, registry) {
                    Ok(()) => drop(waiting.pop()),
                    Err((Some(awaited), _)) if waiting.insert(awaited) => {}
                    Err((_, error)) => return Err((position, error.during(place(&one.name)))),
                }
            }
        }
        Ok(definitions)
    }

    fn compile_one(
        &mut self,
        one: &Parsed<'_>,
        settings: &Settings,
        registry: &Registry,
    ) -> Result<(), (Option<usize>, Error)> {
        if matches!(self.get(&one.name), Some((_, Some(_)))) {
            return Ok(());
        }
        let names = Names {
            settings,
            registry,
            definitions: self,
            own: Default::default(),
            text: one.source,
        };
        let mut lowerer = Lowerer::new(names, &one.parameters);
        let lowered = lowerer.whole(&one.body).map_err(|error| (lowerer.awaited, error))?;
        let definition = Definition {
            name: one.name.as_str().into(),
            source: one.source.into(),
            body: lowered.root,
        };
        let compiled = Compiled {
            definition: Arc::new(definition),
            arity: one.parameters.len(),
            unresolved: lowered.unresolved,
        };
        self.0.insert(one.name.clone(), Some(compiled));
        Ok(())
    }
}
