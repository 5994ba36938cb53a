//! A route that a catch-all rule opens to any user, past a stricter rule that just misses it.

use std::collections::HashMap;

use spelguard_grammar::Code;

use super::of_routes::{Found, Routes, deciding};
use super::unguarded_handler::is_wildcard;
use crate::analysis::routes::Coverage;
use crate::analysis::schema::Route;
use crate::method::access::checks::Demand;
use crate::policy::url::{RoutePaths, UrlRule};

/// For each handler, a route at which not every user gets in, and its rule.
pub(super) struct Strictest<'r>(HashMap<&'r str, (&'r Route, &'r UrlRule)>);

impl<'r> Strictest<'r> {
    pub fn new(routes: &Routes<'r>) -> Self {
        let each = routes.all.iter().filter_map(|coverage| {
            let rule = deciding(coverage).find(|it| !routes.admits_any_user(it))?;
            Some((coverage.route.handler()?, (coverage.route, rule)))
        });
        Self(each.collect())
    }

    pub fn find(&self, routes: &Routes<'r>, coverage: &Coverage<'r>) -> Option<Found> {
        let route = coverage.route;
        let mut checks = routes.handler(route).into_iter().flat_map(|it| &it.checks);
        if checks.any(|it| it.demand != Demand::Redact) {
            return None;
        }
        let wide =
            deciding(coverage).find(|it| is_wildcard(it, route) && routes.admits_any_user(it))?;
        let elsewhere = || {
            let (other, rule) = self.0.get(route.handler()?)?;
            let cause = format!("protects the same handler at `{other}`");
            (other.method() == route.method() && wide.pattern.matches_all())
                .then_some((*rule, cause))
        };
        let (strict, cause) = near_miss(routes, coverage, wide).or_else(elsewhere)?;
        let message = format!(
            "`{}` opens `{route}` to every caller who has logged in, though `{}` {cause}",
            wide.written.value, strict.written.value
        );
        let advice = "widen that rule or, if this is meant, give the route a rule of its own";
        Some(Found::at(wide, Code::FallsThrough, message, advice))
    }
}

/// A stricter rule within `wide` that is for reading the same paths, or for `/*` above them.
fn near_miss<'r>(
    routes: &Routes<'r>,
    coverage: &Coverage<'_>,
    wide: &UrlRule,
) -> Option<(&'r UrlRule, String)> {
    let stricter = |paths: &RoutePaths, fits: &dyn Fn(&UrlRule) -> bool| {
        routes.table.meeting(paths).find(|it| {
            it.group < wide.group
                && fits(it)
                && paths.are_covered_by(&it.pattern)
                && !it.pattern.covers(&wide.pattern)
                && !routes.admits_any_user(it)
        })
    };
    let (paths, reading) = (RoutePaths::of(coverage.route), routes.table.firewall.method("GET")?);
    let writes = matches!(coverage.route.method(), Some("PUT" | "PATCH" | "DELETE"));
    let for_reading = stricter(&paths, &|it| writes && it.methods.includes(reading));
    for_reading.map(|it| (it, "lets fewer read it".into())).or_else(|| {
        let ends_too_soon = |it: &UrlRule| {
            let start = it.written.value.strip_suffix("/*").filter(|it| !it.is_empty());
            it.methods.includes(coverage.methods)
                && start.is_some_and(|it| !wide.written.value.starts_with(it))
        };
        let rule = paths.above().find_map(|it| stricter(&it, &ends_too_soon))?;
        Some((rule, "is stricter, and ends at one segment where `/**` would not".into()))
    })
}
