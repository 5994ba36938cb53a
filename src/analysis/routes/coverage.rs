//! Finds the rules that decide each route.

use std::collections::{HashMap, HashSet};

use crate::analysis::schema::Route;
use crate::policy::url::{Firewall, Methods, RoutePaths, UrlRule, UrlTable};

/// The routes, each with its paths and the methods that get past the firewall.
pub(crate) struct Served<'r> {
    pub routes: Vec<(&'r Route, RoutePaths, Methods)>,
}

pub(crate) struct Coverage<'c> {
    pub route: &'c Route,
    pub methods: Methods,
    /// In the policy's order.
    pub rules: Vec<Share<'c>>,
    /// The methods for which some of its paths may match no rule.
    pub uncovered: Methods,
}

/// What one rule decides of a route.
pub(crate) struct Share<'c> {
    pub rule: &'c UrlRule,
    pub methods: Methods,
    /// Whether its pattern matches all the route's paths.
    pub is_whole: bool,
}

impl<'r> Served<'r> {
    pub fn new(routes: &'r [Route], firewall: &Firewall) -> Self {
        let named = |name| firewall.method(name).unwrap_or_default();
        let heads = routes.iter().filter(|it| it.method() == Some("HEAD")).map(Route::path);
        let heads: HashSet<_> = heads.collect();
        let methods = |route: &'r Route| match route.method() {
            None => firewall.all_methods(),
            // Routers answer HEAD with the handler for GET.
            Some("GET") if !heads.contains(route.path()) => named("GET").with(named("HEAD")),
            // The layer decides a WebSocket over HTTP/2 as a GET.
            Some("CONNECT") => named("GET"),
            Some(name) => named(name),
        };
        Self { routes: routes.iter().map(|it| (it, RoutePaths::of(it), methods(it))).collect() }
    }

    pub fn coverage<'c>(&'c self, table: &'c UrlTable) -> impl Iterator<Item = Coverage<'c>> {
        let taken = self.taken_by_literal_routes();
        self.routes.iter().map(move |(route, paths, methods)| {
            let has_parameters = paths.only_path().is_none();
            let (mut rules, mut uncovered) = (Vec::<Share<'_>>::new(), *methods);
            // The rules of one group have no order, so none hides another.
            let (mut group, mut open) = (None, uncovered);
            for rule in table.meeting(paths) {
                if group.replace(rule.group) != Some(rule.group) {
                    open = uncovered;
                }
                let only_path = rule.pattern.only_path().filter(|_| has_parameters);
                let elsewhere =
                    only_path.and_then(|it| taken.get(&it).copied()).unwrap_or_default();
                let own = rule.methods.among(open).without(elsewhere);
                if own.is_empty() || !paths.meet(&rule.pattern) {
                    continue;
                }
                let is_whole = paths.are_covered_by(&rule.pattern);
                if is_whole {
                    uncovered = uncovered.without(own);
                }
                rules.push(Share { rule, methods: own, is_whole });
            }
            Coverage { route, methods: *methods, rules, uncovered }
        })
    }

    /// The methods of the routes that are one path. A router prefers `/users/new` to `/users/{id}`,
    /// so a rule about the first does not bear on the second.
    fn taken_by_literal_routes(&self) -> HashMap<Vec<&str>, Methods> {
        let mut by_path = HashMap::<_, Methods>::new();
        for (_, paths, methods) in &self.routes {
            if let Some(known) = paths.only_path().map(|path| by_path.entry(path).or_default()) {
                *known = known.with(*methods);
            }
        }
        by_path
    }
}
