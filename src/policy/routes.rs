//! A policy's URL rules, held against the routes that the application declares.

mod anonymous;
mod coverage;
mod inventory;
#[cfg(test)]
mod tests;

use spelguard_grammar::names::closest;

pub use self::anonymous::Openness;
use self::coverage::{Coverage, Served};
pub use self::inventory::{DecidingRule, RouteAccess, inventory};
use super::Policy;
use super::url::{Firewall, Methods, Regexes, RoutePaths, UrlPattern, UrlRule};
use crate::analysis::schema::Route;
use crate::policy::files::Diagnostic;

/// A suggestion looks at every route several times, and nobody is shown more errors than this.
const MOST_SUGGESTIONS: usize = 100;

/// An error for each pattern that matches no route, and a warning for each route that the rules
/// do not cover.
pub(crate) fn findings(policy: &Policy, routes: &[Route]) -> Vec<Diagnostic> {
    let table = policy.urls();
    let served = Served::new(routes, &table.firewall);
    let readings = Readings::new(&served, &table.firewall);
    let strays = table.rules.iter().filter(|rule| !readings.are_reached_by(rule));
    let errors = strays.enumerate().map(|(count, rule)| {
        let message = format!("`{}` matches no declared route", rule.written.value);
        let advice = (count < MOST_SUGGESTIONS).then(|| readings.advice(rule)).flatten();
        let otherwise = "remove it, or declare the route if a fallback or a layer serves it";
        rule.written.place.error(message).advise(advice.as_deref().unwrap_or(otherwise))
    });
    errors.chain(served.coverage(table).filter_map(|it| gap(policy, &it))).collect()
}

fn gap(policy: &Policy, coverage: &Coverage<'_>) -> Option<Diagnostic> {
    let Coverage { route, methods, rules, uncovered } = coverage;
    let firewall = &policy.urls().firewall;
    let partial = rules.iter().find(|it| !it.methods.among(*uncovered).is_empty());
    let denied = "a request that no rule matches is denied";
    let (message, advice) = match partial {
        _ if methods.is_empty() && route.method().is_some() => (
            format!("the firewall refuses the method of the route `{route}`"),
            "add it to `[firewall]` `allow_methods`",
        ),
        _ if uncovered.is_empty() => return None,
        _ if rules.is_empty() => (format!("no rule covers the route `{route}`"), denied),
        None => {
            let names = firewall.names_of(*uncovered).join(", ");
            (format!("no rule covers the route `{route}` for {names}"), denied)
        }
        Some(partial) => {
            let written = &partial.rule.written;
            let message = format!("`{}` covers only part of the route `{route}`", written.value);
            return Some(written.place.warning(message).advise(denied));
        }
    };
    Some(Diagnostic::in_file(&policy.document().name, message).advise(advice).into_warning())
}

/// All that a pattern may be meant for, so that no error is false.
struct Readings<'r> {
    all: Vec<(RoutePaths, Methods)>,
    firewall: &'r Firewall,
}

impl<'r> Readings<'r> {
    fn new(served: &Served<'_>, firewall: &'r Firewall) -> Self {
        let mut all = Vec::new();
        for (route, paths, methods) in &served.routes {
            let readings = paths.other_readings(firewall).into_iter();
            all.extend(
                [RoutePaths::of(route)].into_iter().chain(readings).map(|it| (it, *methods)),
            );
        }
        Self { all, firewall }
    }

    fn are_reached_by(&self, rule: &UrlRule) -> bool {
        // A CORS layer answers `OPTIONS` for any route. Beside other methods it excuses nothing.
        let is_preflight = self.firewall.method("OPTIONS") == Some(rule.methods);
        let is_general = is_preflight || rule.methods == self.firewall.all_methods();
        let fitting = || {
            let all = self.all.iter();
            all.filter(|(_, methods)| is_general || !methods.among(rule.methods).is_empty())
        };
        rule.pattern.matches_all()
            || fitting().any(|(paths, _)| paths.meet(&rule.pattern))
            || fitting().any(|(paths, _)| paths.meet_respelled(&rule.pattern))
    }

    fn advice(&self, rule: &UrlRule) -> Option<String> {
        let meeting = self.all.iter().filter(|(paths, _)| paths.meet(&rule.pattern));
        let methods = meeting.fold(Methods::default(), |all, (_, own)| all.with(*own));
        if !methods.is_empty() {
            let [wanted, served] =
                [rule.methods, methods].map(|it| self.firewall.names_of(it).join(", "));
            return Some(format!("it is for {wanted}, and its path is served for {served}"));
        }
        let meant = self.respelt(rule).or_else(|| self.with_other_ends(&rule.written.value))?;
        Some(format!("did you mean `{meant}`?"))
    }

    /// The pattern with one segment mended.
    fn respelt(&self, rule: &UrlRule) -> Option<String> {
        rule.pattern.literals().find_map(|(position, wrong)| {
            let candidates = self.all.iter().filter_map(|it| it.0.mend(&rule.pattern, position));
            let right = closest(wrong, candidates)?;
            let mut segments: Vec<_> = rule.written.value.split('/').collect();
            *segments.iter_mut().skip(position + 1).find(|it| **it == wrong)? = &right;
            Some(segments.join("/"))
        })
    }

    fn with_other_ends(&self, written: &str) -> Option<String> {
        // `/a/*/*` is about deeper paths than `/a/*`, and no slip for it.
        let bare = written.strip_suffix("/*").filter(|it| !it.ends_with('*'));
        let bare = bare.unwrap_or(written).trim_end_matches('/');
        let mut others = [bare.to_owned(), format!("{bare}/**")].into_iter();
        others.find(|other| {
            UrlPattern::new(other, &mut Regexes::default()).is_ok_and(|pattern| {
                !pattern.matches_all() && self.all.iter().any(|(paths, _)| paths.meet(&pattern))
            })
        })
    }
}
