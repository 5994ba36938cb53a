//! The keys of a TOML policy.

use crate::document::toml_outline::{Key, outline};
use crate::rule_at::Symbol;
use crate::{Kind, Span, slice};

/// Each key's tables, its name and a sentence. `[` is a header, and `[[` that of a list.
const KEYS: &[(&[&str], &str, &str)] = &[
    (&[""], "version", "The format's version, which is `1`."),
    (&[""], "role_prefix", "What makes an authority a role. It is `ROLE_` by default."),
    (&[""], "role_hierarchy", "Lines such as `ROLE_ADMIN > ROLE_USER`."),
    (&[""], "roles", "All the roles, without their prefix. Any other is then an error."),
    (&[""], "authorities", "All the authorities that are not roles."),
    (&["["], "decision", "How votes are counted."),
    (&["["], "definitions", "Named rules, which other rules call."),
    (&["["], "host", "The functions and variables that the application provides."),
    (&["["], "firewall", "Further HTTP methods and escapes to let in."),
    (&["["], "types", "Constants for `T(…)`."),
    (&["[["], "url", "A URL rule. The first that matches decides."),
    (&["[["], "method", "The checks of the functions whose names match."),
    (&["[["], "test", "A request, and the decision that it must get."),
    (&["[["], "invariant", "A requirement that the policy is proved to meet."),
    (
        &["url", "invariant.url"],
        "pattern",
        "A path such as `/docs/{id}` or `/admin/**`, or a list of them.",
    ),
    (
        &["url", "invariant.url"],
        "methods",
        "The HTTP methods that it is for. Without this, it is for all.",
    ),
    (&["url"], "access", "The rule that must be true."),
    (&["method"], "pattern", "`Type.method`, where `*` matches any text."),
    (&["method"], "pre_authorize", "The rule that must be true before the call."),
    (&["method"], "post_authorize", "The rule that must be true of `returnObject`."),
    (&["method"], "pre_filter", "Keeps each `filterObject` of an argument for which it is true."),
    (&["method"], "filter_target", "The argument that `pre_filter` filters."),
    (&["method"], "post_filter", "Keeps each `filterObject` of the result for which it is true."),
    (&["url", "method"], "secured", "Attributes for the voters, such as `ROLE_ADMIN`."),
    (&["test", "invariant"], "name", "Its name in reports."),
    (&["test", "invariant"], "url", "The requests that it is about."),
    (&["test", "invariant"], "method", "The method that it is about."),
    (&["test", "invariant"], "function", "The path of the guarded function that it is about."),
    (&["test", "invariant"], "policy_only", "`true` leaves out the checks of the URL's handler."),
    (&["test"], "context", "The caller and the other inputs."),
    (&["test"], "expect", "The decision, such as `granted` or `denied`."),
    (&["test"], "result", "The result after filtering."),
    (&["test.url"], "path", "The path, with any query."),
    (&["test.url"], "method", "The HTTP method. It is `GET` by default."),
    (&["test.url"], "ip", "The client's address."),
    (&["test.url"], "headers", "A table of headers."),
    (&["invariant"], "requires", "A rule that is true of everyone who gets in."),
    (&["invariant"], "allows", "A rule that is enough to get in."),
    (&["url", "method", "invariant"], "allow", "The codes of findings that are meant."),
    (&["decision"], "strategy", "`affirmative` by default, `consensus` or `unanimous`."),
    (
        &["decision"],
        "allow_if_all_abstain",
        "Whether to grant if no voter has a view. It is false by default.",
    ),
    (
        &["decision"],
        "allow_if_equal_granted_denied",
        "Whether a tie grants under `consensus`. It is true by default.",
    ),
    (&["host"], "functions", "The names of the functions that the application registers."),
    (&["host"], "variables", "The names of the variables that the application sets."),
    (&["host"], "service_variables", "The services that rules call with `#`."),
    (&["firewall"], "allow_methods", "Further HTTP methods."),
    (&["firewall"], "allow_escapes", "Percent escapes that a path may have."),
];

fn beside(key: &Key) -> impl Iterator<Item = Symbol> {
    let table = if key.table.is_empty() { slice("[[", ..key.brackets) } else { &key.table };
    let rows = KEYS.iter().filter(move |it| it.0.contains(&table));
    rows.map(|(_, name, sentence)| Symbol {
        sentence: (*sentence).into(),
        ..Symbol::plain(*name, Kind::Property)
    })
}

pub(crate) fn described(key: &Key) -> Option<Symbol> {
    beside(key).find(|it| it.name == key.name)
}

/// The keys that the table at the cursor still lacks, if a key is due there.
pub(super) fn at(text: &str, written: &[Key], offset: usize) -> Option<(Span, Vec<Symbol>)> {
    let key = outline(&format!("{}x", text.get(..offset)?))
        .keys
        .pop()
        .filter(|it| it.span.end > offset)?;
    let rest =
        slice(text, offset..).trim_start_matches(|it: char| it.is_alphanumeric() || it == '_');
    let is_sibling = |it: &&Key| {
        (it.entry, &it.table, it.brackets) == (key.entry, &key.table, 0)
            && it.span.start != key.span.start
    };
    let taken = Vec::from_iter(written.iter().filter(is_sibling).map(|it| &it.name));
    Some((
        key.span.start..text.len() - rest.len(),
        beside(&key).filter(|it| !taken.contains(&&it.name)).collect(),
    ))
}
