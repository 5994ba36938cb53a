//! Finds the route that serves a request, and the arguments that its handler takes from the path.

use std::sync::Arc;

use super::Served;
use crate::analysis::schema::{Route, Schema};
use crate::diagnostic::Placed;
use crate::language::value::Type;
use crate::method::access::checks::Checks;
use crate::policy::url::{Firewall, NormalPath, Regexes, UrlRule, UrlTable};

pub(crate) struct Router {
    /// A rule without checks for each route, all in one group.
    pub table: UrlTable,
    pub routes: Vec<Entry>,
}

pub(crate) struct Entry {
    pub route: Route,
    /// The arguments that are surely a segment of the path: its position, their name and their type.
    pub arguments: Vec<(usize, String, Type)>,
    generality: (Vec<u8>, bool),
}

/// A name alone is no proof, as a query may have the same.
fn arguments(schema: &Schema, route: &Route) -> Vec<(usize, String, Type)> {
    let parameters = route.parameters();
    let handler = schema.handler(route).filter(|it| it.1.from_path.len() == parameters.len());
    let each = handler.into_iter().flat_map(|(_, function)| {
        function.from_path.iter().zip(&parameters).filter_map(|(name, (_, at))| {
            let own = &schema.inputs_of(function).args.iter().find(|it| it.name == *name)?.of_type;
            matches!(own, Type::Text | Type::Integer | Type::Uuid).then_some((
                (*at)?,
                name.clone(),
                own.clone(),
            ))
        })
    });
    each.collect()
}

impl Router {
    pub fn new(schema: &Schema, firewall: &Firewall) -> Self {
        let served = Served::new(schema.routes.as_deref().unwrap_or_default(), firewall);
        let (mut regexes, checks, written) =
            (Regexes::default(), Arc::<Checks>::default(), Placed::alone("", ""));
        let each = served.routes.into_iter().enumerate().map(|(entry, (route, paths, methods))| {
            let arguments = arguments(schema, route);
            let pattern = paths.pattern(|at| arguments.iter().any(|it| it.0 == at), &mut regexes);
            let (written, checks) = (written.clone(), Arc::clone(&checks));
            let generality = (paths.generality(), route.method().is_none());
            (
                UrlRule { pattern, written, entry, methods, group: 0, checks },
                Entry { route: route.clone(), arguments, generality },
            )
        });
        let (rules, routes) = each.unzip();
        Self { table: UrlTable::new(firewall.clone(), rules, Checks::default(), false), routes }
    }

    /// Of the routes that match a path, the positions of the most specific for this method.
    pub fn serving(&self, matching: impl Iterator<Item = usize>, method: &str) -> Vec<usize> {
        let method = self.table.firewall.method(method);
        let fits = |at: &usize| {
            self.table.rules.get(*at).zip(method).is_some_and(|(it, own)| it.methods.includes(own))
        };
        let all = Vec::from_iter(
            matching.filter(fits).filter_map(|at| Some((at, &self.routes.get(at)?.generality))),
        );
        let least = all.iter().map(|it| it.1).min();
        all.iter().filter(|it| Some(it.1) == least).map(|it| it.0).collect()
    }

    /// Whether one of the routes that match a path is more specific than this one, in its path alone.
    /// axum then answers 405, and actix-web may not.
    pub fn is_shadowed(&self, mut matching: impl Iterator<Item = usize>, position: usize) -> bool {
        let path = |at: usize| self.routes.get(at).map(|it| &it.generality.0);
        matching.any(|at| path(at) < path(position))
    }

    /// With the path's segments.
    pub fn find(&self, method: &str, path: &NormalPath<'_>) -> Option<(&Entry, Vec<String>)> {
        let (matching, segments) = self.table.as_sent(path);
        Some((self.routes.get(*self.serving(matching.into_iter(), method).first()?)?, segments))
    }
}
