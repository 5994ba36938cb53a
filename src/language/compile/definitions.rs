//! Named rules with parameters. Each is compiled once, and rules share the result.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use spelguard_grammar::names::is_variable_name;
use spelguard_grammar::tree::{Action, Expr, ExprKind};
use spelguard_grammar::{Span, SyntaxLimits, parse};

use super::lower::{Lowered, Lowerer, Names};
use super::{Definition, Node, Uses};
use crate::error::{Error, Result};
use crate::language::{Registry, Settings};

/// A definition as it was written: `owns(doc)` and its rule.
#[derive(Clone)]
pub(crate) struct DefinitionSource {
    pub signature: String,
    pub body: String,
}

struct Parsed<'s> {
    position: usize,
    name: String,
    parameters: Vec<String>,
    source: &'s str,
    body: Result<Expr>,
}

impl DefinitionSource {
    #[cfg(feature = "policy")]
    pub fn name(&self) -> Option<String> {
        Some(signature(&self.signature)?.0)
    }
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
        .filter_map(|arg| match &arg.kind {
            ExprKind::Variable(name) => Some(name.as_str()),
            _ => arg.bare_word(),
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

    pub fn named(&self, name: &str) -> Option<&Definition<'static>> {
        Some(&self.0.get(name)?.as_ref()?.definition)
    }

    #[cfg(feature = "policy")]
    pub fn with_arity(&self, name: &str) -> Option<(&Definition<'static>, usize)> {
        self.0.get(name)?.as_ref().map(|it| (&*it.definition, it.arity))
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.0.keys()
    }

    /// Each fault comes with the position of its definition. With any, they are only for looking at.
    pub fn compile(
        sources: &[DefinitionSource],
        settings: &Settings,
        registry: &Registry,
    ) -> (Self, Vec<(usize, Error)>) {
        let (mut definitions, mut parsed, mut faults) = (Self::default(), Vec::new(), Vec::new());
        for (position, source) in sources.iter().enumerate() {
            match definitions.claim(&source.signature, registry) {
                Ok((name, parameters)) => {
                    let (source, limits) = (source.body.as_str(), settings.limits.syntax());
                    let body = parse(source, limits).map_err(Error::from_fault);
                    parsed.push(Parsed { position, name, parameters, source, body });
                }
                Err(error) => faults.push((position, error)),
            }
        }
        // A definition that needs a later one waits on this stack, so a long chain cannot
        // overflow the real one. One that is on it already closes a cycle.
        for first in 0..parsed.len() {
            let is_new = matches!(definitions.0.get_index(first), Some((_, None)));
            let mut waiting = IndexSet::<_>::from_iter(is_new.then_some(first));
            while let Some(one) = waiting.last().and_then(|at| parsed.get(*at)) {
                let (own, text) = (Default::default(), one.source);
                let names = Names { settings, registry, definitions: &definitions, own, text };
                let mut lowerer = Lowerer::new(names, &one.parameters);
                let lowered =
                    one.body.as_ref().map_err(Error::clone).and_then(|it| lowerer.whole(it));
                if lowerer.awaited.is_some_and(|awaited| waiting.insert(awaited)) {
                    continue;
                }
                let own = lowerer.faults.into_iter().chain(lowered.as_ref().err().cloned());
                let activity = format!("in the definition of `{}`", one.name);
                faults.extend(own.map(|error| (one.position, error.during(&activity))));
                definitions.0.insert(one.name.clone(), Some(one.compiled(lowered)));
                waiting.pop();
            }
        }
        (definitions, faults)
    }

    fn claim(&mut self, written: &str, registry: &Registry) -> Result<(String, Vec<String>)> {
        let (name, parameters) = signature(written).ok_or_else(|| {
            Error::input(format!("`{written}` is no name for a definition"))
                .advise("write `name`, or `name(a, b)` with up to 16 different parameters")
        })?;
        registry.require_free(&name)?;
        if registry.functions.contains_key(&name) || self.0.insert(name.clone(), None).is_some() {
            return Err(Error::input(format!("the name `{name}` is taken")));
        }
        Ok((name, parameters))
    }
}

impl Parsed<'_> {
    fn compiled(&self, lowered: Result<Lowered>) -> Compiled {
        let Lowered { root: body, unresolved } = lowered.unwrap_or_else(|error| {
            let root = Node::failure(error, Span::new(0, self.source.len()));
            Lowered { root, unresolved: None }
        });
        let (name, source) = (self.name.as_str().into(), self.source.into());
        let definition = Arc::new(Definition { name, source, body });
        Compiled { definition, arity: self.parameters.len(), unresolved }
    }
}
