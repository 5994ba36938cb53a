//! Keeps MariaDB from remembering the answers of a fragment's subqueries.
//!
//! It remembers them by the outer values, which it compares in their collation, so the answer for
//! `Bob` would serve for `bob`. A random test prevents that. It stands in `HAVING`, since MariaDB
//! forgets one in `WHERE` when it rewrites an `EXISTS`.

use super::Columns;
use super::template::{is_any, tokens};

/// What follows the place of `HAVING` in a `SELECT`.
const AFTER_HAVING: &[&str] = &[
    "window",
    "order",
    "limit",
    "offset",
    "fetch",
    "for",
    "lock",
    "union",
    "except",
    "intersect",
    "select",
];

/// `texts` is a template, split at its placeholders. Only MariaDB runs what is added to it.
pub(super) fn add_to_subqueries(texts: &mut [String], test: &str) {
    let having = format!(" /*M! HAVING {test} */ ");
    // For each open parenthesis, whether it has a `SELECT` that still lacks the test.
    let (mut lacks, count) = (vec![false], texts.len());
    for (number, text) in (1..).zip(texts) {
        let (all, mut additions) = (tokens(text), Vec::new());
        for (position, &(at, token)) in all.iter().enumerate() {
            // As in `USE INDEX FOR ORDER BY` and `FOR SYSTEM_TIME`.
            let word_at = |position: usize| all.get(position).map_or("", |it| it.1);
            let is_of_table = is_any(word_at(position.wrapping_sub(1)), &["for"])
                || is_any(token, &["for"]) && !is_any(word_at(position + 1), &["update", "share"]);
            let is_having = is_any(token, &["having"]);
            let ends = is_having || token == ")" || is_any(token, AFTER_HAVING) && !is_of_table;
            if ends && lacks.last_mut().is_some_and(std::mem::take) {
                additions.push(match is_having {
                    true => (at + token.len(), format!(" /*M! {test} AND */")),
                    false => (at, having.clone()),
                });
            }
            match token {
                "(" => lacks.push(false),
                ")" => drop(lacks.pop()),
                _ => lacks.last_mut().into_iter().for_each(|it| *it |= is_any(token, &["select"])),
            }
        }
        if number == count && lacks.last() == Some(&true) {
            // The template may end in a comment.
            additions.push((text.len(), format!("\n{having}")));
        }
        additions.iter().rev().for_each(|(at, addition)| text.insert_str(*at, addition));
    }
}

/// Whether a subquery of the template may be remembered by text. The test would keep MariaDB from
/// making a join of one that is tied to the row only by mapped columns of other types.
///
/// `bound` says of each column that the fragment binds whether it holds text.
pub(super) fn may_read_text(template: &str, bound: &[bool], row: &Columns) -> bool {
    let names = Vec::from_iter(tokens(template).into_iter().map(|it| it.1.replace('`', "")));
    let holds_text = |name: &str| {
        let mut all = row.columns.iter();
        let found =
            all.find(|(own, it)| it.name.as_ref().unwrap_or(own).eq_ignore_ascii_case(name));
        found.map(|(_, column)| column.kind.is_text())
    };
    let of_row = names.iter().filter_map(|name| {
        let (table, column) = name.rsplit_once('.')?;
        let table = table.rsplit('.').next()?;
        row.alias.as_ref()?.eq_ignore_ascii_case(table).then(|| holds_text(column))
    });
    let of_row = Vec::from_iter(of_row.chain(bound.iter().copied().map(Some)));
    match names.iter().filter(|it| is_any(it, &["select"])).count() {
        0 => false,
        1 if !of_row.is_empty() => {
            of_row.iter().any(|it| *it != Some(false))
                || names.iter().any(|bare| holds_text(bare) == Some(true))
        }
        _ => true,
    }
}
