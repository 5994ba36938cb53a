//! The clauses that tests or records have not shown to be both true and false.

use crate::language::eval::coverage::{Clauses, Coverage, clauses_of};
use crate::language::value::gaps;
use crate::language::{Context, Expose, Filterable, Rule};
use crate::method::access::checks::Check;
use crate::method::guard::invocation::Invocation;
use crate::policy::Draft;

/// For a check that is only tried out.
#[cold]
pub(crate) fn note_trial(call: Invocation<'_>, check: &Check, context: &Context<'_>) {
    if check.is_polled && call.engine.voting().lacks_voters() {
        gaps::note("voters", "");
    }
    check.rule.iter().for_each(|rule| Coverage::note(call.checks.recorded_name(), rule, context));
}

#[inline]
pub(crate) fn note_rows(
    call: Invocation<'_>,
    rule: &Rule,
    context: &Context<'_>,
    rows: &impl Filterable,
) {
    if call.engine.hooks().are_assumed && Coverage::is_gathered() {
        rows.elements().for_each(|row| {
            Coverage::note(
                call.checks.recorded_name(),
                rule,
                &context.clone().filter_object(row.to_value()),
            )
        });
    }
}

/// A line for each clause. A rule of the policy that nothing has reached has one line, or none
/// unless `lists_unreached`.
pub(crate) fn uncovered(draft: &Draft, coverage: &Coverage, lists_unreached: bool) -> Vec<String> {
    let mut by_method = vec![Vec::new(); draft.document().methods.len()];
    for (name, rules) in &coverage.0 {
        draft
            .method_table()
            .find(name)
            .and_then(|it| by_method.get_mut(it.0))
            .into_iter()
            .for_each(|all| all.extend(rules));
    }
    let urls = draft
        .urls()
        .rules
        .chunk_by(|one, other| one.entry == other.entry)
        .filter_map(<[_]>::first)
        .map(|it| {
            (
                &it.written,
                Vec::from_iter(it.checks.rules_before()),
                coverage.0.get(&*it.checks.name).map(Vec::from_iter).unwrap_or_default(),
            )
        });
    let methods = draft.document().methods.iter().zip(by_method).map(|(entry, seen)| {
        let texts = entry.demands.iter().filter(|it| it.0.is_rule()).filter_map(|it| it.1.first());
        (&entry.pattern, texts.filter_map(|it| draft.rule(it)).collect(), seen)
    });
    let mut lines = Vec::new();
    for (pattern, rules, seen) in urls.chain(methods) {
        let name = format!("{}: `{}`", pattern.place, pattern.value);
        if seen.is_empty() {
            lines.extend(
                (lists_unreached && !rules.is_empty()).then(|| format!("{name} was never reached")),
            );
            continue;
        }
        for rule in rules {
            let mut clauses = clauses_of(rule);
            for (_, other) in seen.iter().filter(|it| it.0.source() == rule.source()) {
                clauses.iter_mut().zip(other).for_each(|((_, [no, yes]), (_, other))| {
                    [*no, *yes] = [*no | other[0], *yes | other[1]]
                });
            }
            lines.extend(described(&name, &clauses));
        }
    }
    let of_functions =
        coverage.0.iter().flat_map(|(name, rules)| rules.iter().map(move |it| (name, it)));
    let of_functions = of_functions.filter(|(_, it)| !draft.rules.contains_key(it.0.source()));
    let mut own =
        Vec::from_iter(of_functions.flat_map(|(name, it)| described(&format!("`{name}`"), &it.1)));
    own.sort();
    [lines, own].concat()
}

fn described(name: &str, clauses: &Clauses) -> Vec<String> {
    let line = |(words, seen): &(String, [bool; 2])| {
        let lack = match seen {
            [true, true] => return None,
            [true, false] => "true",
            [false, true] => "false",
            [false, false] => "evaluated",
        };
        Some(format!(
            "{name}: `{}` was never {lack}",
            Vec::from_iter(words.split_whitespace()).join(" ")
        ))
    };
    clauses.iter().filter_map(line).collect()
}
