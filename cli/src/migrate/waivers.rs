//! Writes a waiver beside each rule that has a finding.

use std::collections::{BTreeMap, BTreeSet};

use spelguard::__tooling::excerpt;
use spelguard::{Code, Diagnostic};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::file::{Edit, File};

type Value<'t> = Spanned<DeValue<'t>>;

/// Gives a line about each waiver.
pub fn add(file: &mut File, found: &[&Diagnostic]) -> Vec<String> {
    let root = DeTable::parse(if file.is_properties { "" } else { &file.text });
    let entries = root.as_ref().map(|it| entries(it.get_ref())).unwrap_or_default();
    let lines = logical_lines(&file.text);
    let (mut wanted, mut said) = (BTreeMap::<_, BTreeSet<_>>::new(), Vec::new());
    for finding in found {
        let Some((_, span)) = finding.place().and_then(|it| excerpt(finding, it)) else { continue };
        let start = match file.is_properties {
            true => lines.range(..=span.start).next_back().copied(),
            false => entries.range(..=span.start).next_back().map(|it| *it.0),
        };
        if start.is_some_and(|start| wanted.entry(start).or_default().insert(finding.code().name()))
        {
            said.push(format!("waived `{}` for {finding}", finding.code()));
            let note =
                "  this excuses each handler under the rule, so prefer to mend it in the program";
            said.extend((finding.code() == Code::UnguardedHandler).then(|| note.into()));
        }
    }
    let edits = wanted.into_iter().flat_map(|(start, codes)| {
        let Some(entry) = entries.get(&start) else {
            let codes = Vec::from_iter(codes).join(", ");
            return vec![(
                start..start,
                format!("# spelguard: allow {codes}{}", file.line_ending()),
            )];
        };
        in_entry(file, entry, &Vec::from_iter(codes.iter().map(|it| format!("{it:?}"))).join(", "))
    });
    let edits = edits.collect();
    file.apply(edits);
    said
}

/// Each table and definition that may have a waiver, by its start.
fn entries<'r, 't>(root: &'r DeTable<'t>) -> BTreeMap<usize, &'r Value<'t>> {
    let lists = ["url", "method", "invariant", "test"]
        .into_iter()
        .filter_map(|it| root.get(it)?.get_ref().as_array());
    let definitions = root.get("definitions").and_then(|it| it.get_ref().as_table());
    let all = lists.flatten().chain(definitions.into_iter().flat_map(|it| it.values()));
    all.map(|entry| (entry.span().start, entry)).collect()
}

fn in_entry(file: &File, entry: &Value<'_>, codes: &str) -> Vec<Edit> {
    let insert = |at: usize, text: String| (at..at, text);
    let Some(table) = entry.get_ref().as_table() else {
        let ending = format!(", allow = [{codes}] }}");
        return vec![
            insert(entry.span().start, "{ rule = ".into()),
            insert(entry.span().end, ending),
        ];
    };
    if let Some(list) = table.get("allow") {
        let is_empty = list.get_ref().as_array().is_some_and(|it| it.is_empty());
        return vec![insert(
            list.span().start + 1,
            format!("{codes}{}", if is_empty { "" } else { ", " }),
        )];
    }
    with_key(file, entry, &format!("allow = [{codes}]"))
}

/// Keeps each of these tests and invariants to the URL rules. Gives a line about each.
pub fn leave_out_handlers(file: &mut File, failures: &[&Diagnostic]) -> Vec<String> {
    let root = DeTable::parse(if file.is_properties { "" } else { &file.text });
    let entries = root.as_ref().map(|it| entries(it.get_ref())).unwrap_or_default();
    let each = failures.iter().filter_map(|failure| {
        let (_, span) = excerpt(failure, failure.place()?)?;
        let (_, entry) = entries.range(..=span.start).next_back()?;
        let table = entry.get_ref().as_table()?;
        let said =
            format!("added `policy_only = true`, which leaves out the handler, for {failure}");
        (table.contains_key("url") && !table.contains_key("policy_only"))
            .then(|| (with_key(file, entry, "policy_only = true"), said))
    });
    let (edits, said): (Vec<_>, _) = each.unzip();
    file.apply(edits.concat());
    said
}

fn with_key(file: &File, entry: &Value<'_>, pair: &str) -> Vec<Edit> {
    let insert = |at: usize, text: String| (at..at, text);
    let is_inline =
        |it: &Value<'_>| file.text.get(it.span().start..).is_some_and(|it| it.starts_with('{'));
    let Some(table) = entry.get_ref().as_table() else { return Vec::new() };
    // A table under a header of its own would take the key for itself.
    let own = table.iter().filter(|(_, value)| !value.get_ref().is_table() || is_inline(value));
    let Some((key, last)) = own.max_by_key(|(_, value)| value.span().end) else {
        return Vec::new();
    };
    if is_inline(entry) {
        return vec![insert(last.span().end, format!(", {pair}"))];
    }
    let before = file.text.get(..key.span().start).unwrap_or_default();
    let indent = before.rsplit('\n').next().unwrap_or_default();
    let rest = file.text.get(last.span().end..).unwrap_or_default();
    let end = last.span().end + rest.find(['\r', '\n']).unwrap_or(rest.len());
    vec![insert(end, format!("{}{indent}{pair}", file.line_ending()))]
}

/// Where each line of a `.properties` file starts that continues no other.
fn logical_lines(text: &str) -> BTreeSet<usize> {
    let (mut starts, mut end, mut is_continued) = (BTreeSet::new(), 0, false);
    for line in text.split_inclusive(['\r', '\n']) {
        let follows_return = line == "\n" && text.get(..end).is_some_and(|it| it.ends_with('\r'));
        if !follows_return {
            starts.extend((!is_continued).then_some(end));
            let content = line.trim_end_matches(['\r', '\n']);
            let is_comment = !is_continued && content.trim_start().starts_with(['#', '!']);
            let backslashes = content.len() - content.trim_end_matches('\\').len();
            is_continued = !is_comment && backslashes % 2 == 1;
        }
        end += line.len();
    }
    starts
}
