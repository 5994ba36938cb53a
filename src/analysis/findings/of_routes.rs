//! The findings about how a route is protected. A waiver on the route or on its rule excuses them.

use spelguard_grammar::Code;

use super::{check_after_write, falls_through, unguarded_handler};
use crate::analysis::function::Function;
use crate::analysis::policy::Findings;
use crate::analysis::routes::{Coverage, Judge, Openness};
use crate::analysis::schema::{Route, Schema};
use crate::analysis::waivers::excuse;
use crate::diagnostic::Diagnostic;
use crate::engine::Engine;
use crate::language::{Authentication, Input, Kind};
use crate::method::access::checks::Demand;
use crate::policy::Draft;
use crate::policy::url::{UrlRule, UrlTable};

pub(super) struct Routes<'r> {
    pub engine: &'r Engine,
    pub table: &'r UrlTable,
    pub all: &'r [Coverage<'r>],
    schema: &'r Schema,
    user: Judge<'r>,
}

impl<'r> Routes<'r> {
    pub fn handler(&self, route: &Route) -> Option<&'r Function> {
        self.schema.functions.get(route.handler.as_ref()?)
    }

    pub fn admits_any_user(&self, rule: &UrlRule) -> bool {
        self.user.gate(&[rule]) == Openness::Open
    }
}

/// A finding, and the position of the entry that it stands at.
pub(super) struct Found(usize, Diagnostic);

impl Found {
    pub fn at(rule: &UrlRule, code: Code, message: String, advice: &str) -> Self {
        Self(rule.entry, rule.written.place.finding(code, message).advise(advice))
    }
}

pub(crate) fn find(draft: &Draft, schema: &Schema, all: &[Coverage<'_>], found: &mut Findings) {
    let (engine, table) = (draft.engine(), draft.urls());
    let user = Judge::new(engine, Authentication::new("user"));
    let routes = &Routes { engine, table, all, schema, user };
    let wariest = unguarded_handler::Wariest::new(routes);
    let strictest = falls_through::Strictest::new(routes);
    for coverage in all {
        let own = [
            wariest.find(routes, coverage),
            strictest.find(routes, coverage),
            check_after_write::find(routes, coverage),
        ];
        let (entries, own): (Vec<_>, Vec<_>) =
            own.into_iter().flatten().map(|Found(entry, it)| ((it.code(), entry), it)).unzip();
        let name = coverage.route.to_string();
        for left in excuse(own, &schema.waivers_of(&name)) {
            match entries.iter().find(|it| it.0 == left.code()) {
                Some((_, entry)) => found.url(*entry, left),
                None => found.general.push(left.during(format_args!("the route `{name}`"))),
            }
        }
    }
}

pub(super) fn deciding<'c>(coverage: &Coverage<'c>) -> impl Iterator<Item = &'c UrlRule> {
    // With `{id as int}`, a pattern leaves out only paths that the handler would refuse.
    let all =
        coverage.rules.iter().filter(|it| it.is_whole || it.rule.pattern.names().next().is_some());
    all.map(|it| it.rule)
}

/// What a handler checks for itself.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Nothing,
    Caller,
    /// Its arguments or its result.
    Data,
}

/// That of the checks which count.
pub(super) fn reach(engine: &Engine, function: &Function, counts: fn(Demand) -> bool) -> Reach {
    let ruled = function.as_ruled_by(engine);
    let checks = ruled.as_ref().unwrap_or(function).checks.iter();
    let each = checks.filter(|it| counts(it.demand)).map(|check| {
        let rule = check.rule().map(|text| engine.compile_unchecked(text));
        let Some(Ok(rule)) = rule else {
            let is_check = check.demand.can_deny() || check.demand.is_rule();
            return if is_check { Reach::Caller } else { Reach::Nothing };
        };
        let is_open = rule.root().as_constant().and_then(|it| it.as_bool()) == Some(true);
        let mut most =
            if is_open || check.demand == Demand::Field { Reach::Nothing } else { Reach::Caller };
        rule.root().visit(&mut |node, _| match &node.kind {
            Kind::Input(Input::ReturnObject | Input::FilterObject) => most = Reach::Data,
            Kind::Input(Input::Variable(name, _)) if !function.has_variable(engine, name) => {
                most = Reach::Data
            }
            _ => {}
        });
        most
    });
    each.max().unwrap_or(Reach::Nothing)
}
