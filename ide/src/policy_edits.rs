//! Adds waivers and keys to a policy's text, and leaves the rest as it is.

use std::collections::{BTreeMap, BTreeSet};

use spelguard::Code;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Edit;

type Value<'t> = Spanned<DeValue<'t>>;

pub struct PolicyText<'t> {
    pub text: &'t str,
    pub is_properties: bool,
}

impl PolicyText<'_> {
    pub fn line_ending(&self) -> &'static str {
        let first = self.text.find(['\r', '\n']).and_then(|at| self.text.get(at..)).unwrap_or("\n");
        ["\r\n", "\r"].into_iter().find(|it| first.starts_with(it)).unwrap_or("\n")
    }

    fn root(&self) -> Option<Spanned<DeTable<'_>>> {
        DeTable::parse(self.text).ok().filter(|_| !self.is_properties)
    }

    /// Waives each code beside the rule at that offset. Tells of each whether it adds a waiver.
    pub fn waivers(
        &self,
        found: impl IntoIterator<Item = (usize, Code)>,
    ) -> (Vec<Edit>, Vec<bool>) {
        let root = self.root();
        let entries = root.as_ref().map(|it| entries(it.get_ref())).unwrap_or_default();
        let (lines, mut wanted) = (logical_lines(self.text), BTreeMap::<_, BTreeSet<_>>::new());
        let added = Vec::from_iter(found.into_iter().map(|(offset, code)| {
            let start = match self.is_properties {
                true => lines.range(..=offset).next_back().copied(),
                false => entries.range(..=offset).next_back().map(|it| *it.0),
            };
            start.is_some_and(|start| wanted.entry(start).or_default().insert(code.name()))
        }));
        let edits = wanted.into_iter().flat_map(|(start, codes)| {
            let Some(entry) = entries.get(&start) else {
                let codes = Vec::from_iter(codes).join(", ");
                return vec![(
                    start..start,
                    format!("# spelguard: allow {codes}{}", self.line_ending()),
                )];
            };
            in_entry(
                self,
                entry,
                &Vec::from_iter(codes.iter().map(|it| format!("{it:?}"))).join(", "),
            )
        });
        (edits.collect(), added)
    }

    /// For the test or invariant at each offset, the edits that keep it to the URL rules.
    pub fn leaving_out_handlers(&self, offsets: impl IntoIterator<Item = usize>) -> Vec<Vec<Edit>> {
        let root = self.root();
        let entries = root.as_ref().map(|it| entries(it.get_ref())).unwrap_or_default();
        let of_one = |offset| {
            let (_, entry) = entries.range(..=offset).next_back()?;
            let table = entry.get_ref().as_table()?;
            (table.contains_key("url") && !table.contains_key("policy_only"))
                .then(|| with_key(self, entry, "policy_only = true"))
        };
        offsets.into_iter().map(|it| of_one(it).unwrap_or_default()).collect()
    }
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

fn in_entry(file: &PolicyText<'_>, entry: &Value<'_>, codes: &str) -> Vec<Edit> {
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

fn with_key(file: &PolicyText<'_>, entry: &Value<'_>, pair: &str) -> Vec<Edit> {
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
pub(crate) fn logical_lines(text: &str) -> BTreeSet<usize> {
    let content = text.trim_start_matches('\u{feff}');
    let (mut starts, mut end, mut is_continued) =
        (BTreeSet::new(), text.len() - content.len(), false);
    for line in content.split_inclusive(['\r', '\n']) {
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
