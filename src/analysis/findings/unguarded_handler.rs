//! A handler without a check, under a wildcard rule that its neighbours do not trust. Where
//! `/docs/**` asks only for a log-in and each handler checks the tenant, a new one checks nothing.

use std::collections::HashMap;

use spelguard_grammar::Code;

use super::of_routes::{Found, Reach, Routes, deciding, reach};
use crate::analysis::function::Function;
use crate::analysis::routes::Coverage;
use crate::analysis::schema::Route;
use crate::method::access::checks::Demand;
use crate::policy::url::{Piece, UrlRule, pieces};

/// For each rule, the route under it that checks the most.
pub(super) struct Wariest<'r>(HashMap<Key<'r>, (Reach, &'r Route)>);

impl<'r> Wariest<'r> {
    pub fn new(routes: &Routes<'r>) -> Self {
        let mut all = HashMap::<_, (Reach, &Route)>::new();
        for coverage in routes.all {
            let Some(function) = routes.handler(coverage.route) else { continue };
            let own = reach(routes.engine, function, |_| true);
            for key in deciding(coverage).flat_map(keys) {
                let known = all.entry(key).or_insert((own, coverage.route));
                *known = if own > known.0 { (own, coverage.route) } else { *known };
            }
        }
        Self(all)
    }

    pub fn find(&self, routes: &Routes<'r>, coverage: &'r Coverage<'r>) -> Option<Found> {
        let route = coverage.route;
        let only_redacts = |it: &Function| it.checks.iter().all(|it| it.demand == Demand::Redact);
        let is_bare = route.handler.is_some() && routes.handler(route).is_none_or(only_redacts);
        deciding(coverage).filter(|it| is_bare && is_wildcard(it, route)).find_map(|rule| {
            let wariest = keys(rule).into_iter().filter_map(|it| self.0.get(&it).copied());
            let (reach, neighbour) = wariest.max_by_key(|it| it.0)?;
            let cause = match reach {
                Reach::Nothing => return None,
                _ if routes.admits_any_user(rule) => "admits every caller who has logged in",
                Reach::Data if !rule.reads_path() => "cannot tell whose data a request is for",
                _ => return None,
            };
            let message = format!(
                "the handler of `{route}` has no check, though that of `{neighbour}` has one, and `{}` {cause}",
                rule.written.value
            );
            let advice = "give it a check or, if this rule is enough, `#[permit_all]`";
            Some(Found::at(rule, Code::UnguardedHandler, message, advice))
        })
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Key<'r> {
    Table(usize),
    Alike(&'r str, &'r str),
}

/// Patterns count as one rule if they stand in one table, or differ only in their methods.
fn keys(rule: &UrlRule) -> [Key<'_>; 2] {
    let text = rule.checks.before.first().map_or("", |it| &it.text);
    [Key::Table(rule.entry), Key::Alike(&rule.written.value, text)]
}

/// Whether it would match a route that was added beside this one.
pub(super) fn is_wildcard(rule: &UrlRule, route: &Route) -> bool {
    let is_wild = |piece: &Piece<'_>| match piece {
        Piece::Literal(_) => false,
        Piece::Wildcard(_) => true,
        Piece::Variable(name, _) => name.starts_with('*'),
    };
    pieces(&rule.written.value).is_ok_and(|all| all.iter().flatten().any(is_wild))
        || rule.pattern.names().count() > route.path().matches('{').count()
}
