//! Lists each route with what protects it.

use std::fmt;

use spelguard_grammar::names::printable;

use super::coverage::{Served, Share};
use super::{Judge, Openness};
use crate::analysis::schema::Route;
use crate::language::Authentication;
use crate::policy::Draft;

/// A declared route, and what protects it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RouteAccess {
    /// The route.
    pub route: Route,
    /// The URL rules that decide its requests, in the policy's order.
    pub rules: Vec<DecidingRule>,
    /// Whether each of its requests surely has a rule. One that has none is denied.
    pub is_covered: bool,
    /// What the URL rules and then the handler's checks make of anonymous callers.
    pub anonymous: Openness,
    #[cfg_attr(not(feature = "tower"), allow(dead_code, reason = "only a probe reads it"))]
    pub(crate) at_layer: Openness,
    /// The security attributes of its handler, if that is known.
    pub attributes: Vec<String>,
}

/// A URL rule that decides requests for a route. It prints as its pattern and its place.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DecidingRule {
    /// As it was written.
    pub pattern: String,
    /// `file:line:column`
    pub place: String,
    /// The expression, or the attributes.
    pub access: String,
    /// The methods that it decides, unless it decides all the route's.
    pub methods: Option<Vec<String>>,
    /// Whether the pattern surely matches all the route's paths.
    pub matches_all_paths: bool,
}

impl fmt::Display for DecidingRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` at {}", printable(&self.pattern), self.place)
    }
}

impl Draft {
    /// Each route that the engine's [`Schema`](crate::Schema) declares, with the rules that decide it.
    pub fn routes(&self) -> Vec<RouteAccess> {
        let (table, schema) = (self.urls(), self.engine().application());
        let judge = Judge::new(self.engine(), Authentication::anonymous());
        let served = Served::new(schema.routes.as_deref().unwrap_or_default(), &table.firewall);
        let names = |all| table.firewall.names_of(all).into_iter().map(String::from).collect();
        let listed = served.coverage(table).map(|coverage| {
            let rule = |&Share { rule, methods, is_whole }: &Share<'_>| DecidingRule {
                pattern: rule.written.value.clone(),
                place: rule.written.place.to_string(),
                access: rule.checks.before.iter().map(|check| &*check.text).collect(),
                methods: (methods != coverage.methods).then(|| names(methods)),
                matches_all_paths: is_whole,
            };
            let handler = schema.handler(coverage.route);
            let attributes = handler.iter().flat_map(|it| &it.1.checks).map(ToString::to_string);
            let at_layer = judge.route(&coverage, &table.firewall);
            let in_handler = handler.map_or(Openness::Open, |(name, function)| {
                function.compile(self.engine(), name).map_or(Openness::Depends, |mut checks| {
                    let may_skip =
                        function.skips_none && !std::mem::take(&mut checks.after).is_empty();
                    judge.call(&checks).and(if may_skip {
                        Openness::Depends
                    } else {
                        Openness::Open
                    })
                })
            });
            RouteAccess {
                route: coverage.route.clone(),
                rules: coverage.rules.iter().map(rule).collect(),
                is_covered: !coverage.rules.is_empty() && coverage.uncovered.is_empty(),
                anonymous: at_layer.and(in_handler),
                at_layer,
                attributes: attributes.collect(),
            }
        });
        listed.collect()
    }
}
