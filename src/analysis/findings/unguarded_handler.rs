//! A handler without an attribute, under a wildcard rule that its neighbours do not trust. Where
//! `/docs/**` asks only for a log-in and each handler checks the tenant, a new one checks nothing.

use std::collections::HashMap;

use spelguard_grammar::Code;

use crate::analysis::function::Function;
use crate::analysis::policy::Findings;
use crate::analysis::routes::{Coverage, Judge, Openness};
use crate::analysis::schema::{Route, Schema};
use crate::analysis::waivers::excuse;
use crate::engine::Engine;
use crate::language::{Authentication, Input, Kind};
use crate::method::access::checks::Demand;
use crate::policy::url::{Piece, UrlRule, pieces};

/// What a handler checks for itself.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Checks {
    Nothing,
    Caller,
    /// Its arguments or its result.
    Data,
}

pub(crate) fn find(
    engine: &Engine,
    schema: &Schema,
    routes: &[Coverage<'_>],
    found: &mut Findings,
) {
    let function = |route: &Route| schema.functions.get(route.handler.as_ref()?);
    // For each rule, the route under it that checks the most.
    let mut wariest = HashMap::<_, (Checks, &Route)>::new();
    for coverage in routes {
        let Some(own) = function(coverage.route).map(|it| checks(engine, it)) else { continue };
        for key in deciding(coverage).flat_map(keys) {
            let known = wariest.entry(key).or_insert((own, coverage.route));
            *known = if own > known.0 { (own, coverage.route) } else { *known };
        }
    }
    let judge = Judge::new(engine, Authentication::new("user"));
    for coverage in routes {
        let (route, mut entry) = (coverage.route, None);
        let is_bare = route.handler.is_some() && function(route).is_none();
        let finding = deciding(coverage).filter(|it| is_bare && is_wildcard(it, route)).find_map(|rule| {
            let (checks, neighbour) = *keys(rule).iter().filter_map(|it| wariest.get(it)).max_by_key(|it| it.0)?;
            let cause = match checks {
                Checks::Nothing => return None,
                _ if judge.gate(&[rule]) == Openness::Open => "admits every caller who has logged in",
                Checks::Data if !rule.reads_path() => "cannot tell whose data a request is for",
                _ => return None,
            };
            entry = Some(rule.entry);
            let message = format!(
                "the handler of `{route}` has no attribute, though that of `{neighbour}` has a check, \
                 and `{}` {cause}",
                rule.written.value
            );
            let advice = "give it a check or, if this rule is enough, `#[permit_all]`";
            Some(rule.written.place.finding(Code::UnguardedHandler, message).advise(advice))
        });
        let name = route.to_string();
        for left in excuse(Vec::from_iter(finding), &schema.waivers_of(&name)) {
            match entry.filter(|_| !left.is_warning()) {
                Some(entry) => found.url(entry, left),
                None => found.general.push(left.during(format_args!("the route `{name}`"))),
            }
        }
    }
}

fn deciding<'c>(coverage: &'c Coverage<'_>) -> impl Iterator<Item = &'c UrlRule> {
    // With `{id as int}`, a pattern leaves out only paths that the handler would refuse.
    let all =
        coverage.rules.iter().filter(|it| it.is_whole || it.rule.pattern.names().next().is_some());
    all.map(|it| it.rule)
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
fn is_wildcard(rule: &UrlRule, route: &Route) -> bool {
    let is_wild = |piece: &Piece<'_>| match piece {
        Piece::Literal(_) => false,
        Piece::Wildcard(_) => true,
        Piece::Variable(name, _) => name.starts_with('*'),
    };
    pieces(&rule.written.value).is_ok_and(|all| all.iter().flatten().any(is_wild))
        || rule.pattern.names().count() > route.path().matches('{').count()
}

fn checks(engine: &Engine, function: &Function) -> Checks {
    let ruled = function.as_ruled_by(engine);
    let each = ruled.as_ref().unwrap_or(function).checks.iter().map(|check| {
        let rule = check.rule().map(|text| engine.compile_unchecked(text));
        let Some(Ok(rule)) = rule else {
            let is_check = check.demand.can_deny() || check.demand.is_rule();
            return if is_check { Checks::Caller } else { Checks::Nothing };
        };
        let is_open = rule.root().as_constant().and_then(|it| it.as_bool()) == Some(true);
        let mut most =
            if is_open || check.demand == Demand::Field { Checks::Nothing } else { Checks::Caller };
        rule.root().visit(&mut |node, _| match &node.kind {
            Kind::Input(Input::ReturnObject | Input::FilterObject) => most = Checks::Data,
            Kind::Input(Input::Variable(name, _)) if !function.has_variable(engine, name) => {
                most = Checks::Data
            }
            _ => {}
        });
        most
    });
    each.max().unwrap_or(Checks::Nothing)
}
