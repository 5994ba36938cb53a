//! URL patterns that match no declared route. The rule that was meant is missing, so a wider one
//! decides in its place.

use std::collections::HashSet;

use spelguard_grammar::Code;
use spelguard_grammar::names::closest;

use crate::analysis::policy::Findings;
use crate::analysis::routes::Served;
use crate::diagnostic::Diagnostic;
use crate::policy::url::{Firewall, Methods, Regexes, RoutePaths, UrlPattern, UrlRule, UrlTable};

/// A suggestion looks at every route several times, and nobody is shown more errors than this.
const MOST_SUGGESTIONS: usize = 100;

pub(crate) fn find(table: &UrlTable, served: &Served<'_>, found: &mut Findings) {
    let readings = Readings::new(served, &table.firewall);
    let reached = readings.reached(table);
    let is_stray =
        |it: &&UrlRule| !it.pattern.matches_all() && !reached.contains(&std::ptr::from_ref(*it));
    for (count, rule) in table.rules.iter().filter(is_stray).enumerate() {
        let message = format!("`{}` matches no declared route", rule.written.value);
        let finding = (rule.written.place.finding(Code::UnmatchedPattern, message))
            .advise("remove it, or declare the route if a fallback or a layer serves it");
        found.url(
            rule.entry,
            if count < MOST_SUGGESTIONS { readings.advise(rule, finding) } else { finding },
        );
    }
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

    /// The rules that match a route, by their addresses.
    fn reached(&self, table: &UrlTable) -> HashSet<*const UrlRule> {
        let mut reached = HashSet::new();
        for (paths, methods) in &self.all {
            // A CORS layer answers `OPTIONS` for any route. Beside other methods it excuses nothing.
            let is_general = |rule: &UrlRule| {
                self.firewall.method("OPTIONS") == Some(rule.methods)
                    || rule.methods == self.firewall.all_methods()
            };
            let own = table.meeting(paths).filter(|rule| {
                (is_general(rule) || !methods.among(rule.methods).is_empty())
                    && (paths.meet(&rule.pattern) || paths.meet_respelled(&rule.pattern))
            });
            reached.extend(own.map(std::ptr::from_ref));
        }
        reached
    }

    fn advise(&self, rule: &UrlRule, finding: Diagnostic) -> Diagnostic {
        let meeting = self.all.iter().filter(|(paths, _)| paths.meet(&rule.pattern));
        let methods = meeting.fold(Methods::default(), |all, (_, own)| all.with(*own));
        if !methods.is_empty() {
            let [wanted, served] =
                [rule.methods, methods].map(|it| self.firewall.names_of(it).join(", "));
            return finding
                .advise(format!("it is for {wanted}, and its path is served for {served}"));
        }
        match self.respelt(rule).or_else(|| self.with_other_ends(&rule.written.value)) {
            Some(meant) => {
                finding.advise(format!("did you mean `{meant}`?")).offer(&rule.written, &meant)
            }
            None => finding,
        }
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
