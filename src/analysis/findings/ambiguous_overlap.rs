//! URL patterns that overlap in a `.properties` file. The format has no order, so with
//! `/**/edit=ROLE_ADMIN` and `/home/**=ROLE_USER`, it is not clear who may reach `/home/edit`.

use std::collections::HashSet;

use spelguard_grammar::Code;

use crate::analysis::policy::Findings;
use crate::analysis::proof::{Looseness, Meetings};
use crate::policy::Draft;
use crate::policy::document::Overlap;
use crate::policy::url::{UrlRule, specificity};

const SAY_HOW: &str = "say how the file is read, in a comment: `# spelguard: overlap = \
    most-specific`, `first-match`, or `union` for the attributes of all that match";

pub(crate) fn find(
    draft: &Draft,
    meetings: Option<&Meetings>,
    looseness: &Looseness<'_>,
    found: &mut Findings,
) {
    let rules = &draft.urls().rules;
    let overlap = |rule: &UrlRule| draft.document().urls.get(rule.entry)?.overlap;
    let mut reported = HashSet::new();
    for (matching, path) in meetings.into_iter().flatten() {
        let lines = matching.iter().filter_map(|at| Some((*at, rules.get(*at)?)));
        let lines = Vec::from_iter(lines.filter(|it| overlap(it.1).is_some()));
        let is_pooled = |it: &UrlRule| overlap(it) != Some(Overlap::MostSpecific);
        for gate in
            lines.chunk_by(|a, b| a.1.group == b.1.group || !is_pooled(a.1) && !is_pooled(b.1))
        {
            let rank = |it: &&(usize, &UrlRule)| specificity(&it.1.written.value);
            let (Some(first), Some(best)) = (gate.first(), gate.iter().min_by_key(rank)) else {
                continue;
            };
            let exceeds = |one: usize, other: usize| looseness.may_grant_more(&[one], &[other]);
            let all = Vec::from_iter(gate.iter().map(|it| it.0));
            let changes = |own: &&(usize, &UrlRule)| {
                looseness.may_grant_more(&all, &[own.0]) || looseness.may_grant_more(&[own.0], &all)
            };
            let (code, own) = match overlap(first.1) {
                Some(Overlap::Unstated) => {
                    (Code::AmbiguousOverlap, [best, first].into_iter().find(changes))
                }
                Some(Overlap::Union) => (
                    Code::WidenedPattern,
                    Some(best).filter(|it| looseness.may_grant_more(&all, &[it.0])),
                ),
                Some(Overlap::MostSpecific) => (Code::TiedPatterns, Some(best)),
                _ => continue,
            };
            let Some(own) = own else { continue };
            let rivals =
                gate.iter().filter(|it| code != Code::TiedPatterns || rank(it) == rank(&own));
            let mut rivals = rivals.filter(|it| exceeds(it.0, own.0) || exceeds(own.0, it.0));
            let Some(other) =
                rivals.clone().find(|it| exceeds(it.0, own.0)).or_else(|| rivals.next())
            else {
                continue;
            };
            if reported.insert(own.0) {
                found.url(own.1.entry, finding(code, own.1, other.1, path));
            }
        }
    }
}

fn finding(code: Code, own: &UrlRule, other: &UrlRule, path: &str) -> crate::Diagnostic {
    let (own, other) = (&own.written, &other.written);
    let (pattern, rival) = (&own.value, format!("`{}` at {}", other.value, other.place));
    let (message, advice) = match code {
        Code::WidenedPattern => (
            format!("{rival} also opens `{pattern}`"),
            "under `overlap = union`, a URL gets the attributes of every pattern that matches",
        ),
        Code::TiedPatterns => (
            format!("`{pattern}` ties with {rival} on `{path}`"),
            "where both match, the earlier one decides; make one more specific",
        ),
        _ => (
            format!("`{pattern}` and {rival} both match `{path}`, and ask for different things"),
            SAY_HOW,
        ),
    };
    let finding = own.place.finding(code, message).advise(advice);
    finding.label(&other.place, "this matches too").warning_if(code == Code::WidenedPattern)
}
