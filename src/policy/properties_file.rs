//! Reads a `.properties` policy.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;
use spelguard_grammar::Code;

use super::document::{Access, Document, MethodEntry, Overlap, UrlEntry};
use super::files::properties;
use super::url::specificity;
use crate::analysis::waivers::{Waiver, excuse};
use crate::diagnostic::{Diagnostic, Place, Placed, Text};
use crate::method::access::checks::Demand;

struct Line {
    pattern: Placed,
    attributes: Vec<Placed>,
    waivers: Vec<Waiver>,
    repeats: Vec<Diagnostic>,
}

pub(super) fn add(document: &mut Document, text: &Arc<Text>) -> Result<(), Diagnostic> {
    let (mut lines, mut end) = (IndexMap::<String, Line>::new(), 0);
    for (pattern, value) in properties::pairs(text)? {
        let waivers = read_comments(document, text, end..pattern.place.span.start);
        end = value.place.span.end;
        let attributes = properties::items(&value, 0).collect();
        let line = Line { pattern, attributes, waivers, repeats: Vec::new() };
        match lines.get_mut(&line.pattern.value) {
            Some(earlier) => earlier.give_way_to(line),
            None => drop(lines.insert(line.pattern.value.clone(), line)),
        }
    }
    let unused = excuse(Vec::new(), &read_comments(document, text, end..text.content.len()));
    document.findings.extend(unused);
    for line in lines.into_values() {
        let (fault, Line { pattern, attributes, waivers, repeats }) = (line.fault(), line);
        if let Some(fault) = fault {
            document.faults.push(fault);
        } else if pattern.value.starts_with('/') {
            let entry = UrlEntry::new(pattern, Access::Secured(attributes));
            document.urls.push(UrlEntry {
                overlap: Some(Overlap::Unstated),
                waivers,
                repeats,
                ..entry
            });
        } else {
            let demands = vec![(Demand::Secured, attributes)];
            document.methods.push(MethodEntry {
                pattern,
                demands,
                is_property: true,
                waivers,
                repeats,
            });
        }
    }
    Ok(())
}

impl Line {
    /// As in Java, the last line with a key counts.
    fn give_way_to(&mut self, later: Self) {
        let Placed { value, place } = std::mem::replace(&mut self.pattern, later.pattern);
        let message = format!("`{value}` is given again further down, and only that counts");
        let finding = place.finding(Code::RepeatedKey, message).advise("keep one of the lines");
        let is_same = self
            .attributes
            .iter()
            .map(|it| &it.value)
            .eq(later.attributes.iter().map(|it| &it.value));
        self.repeats.push(finding.label(&self.pattern.place, "this counts").warning_if(is_same));
        self.attributes = later.attributes;
        self.waivers.extend(later.waivers);
    }

    /// The rule that was meant would be missing, and a wider one would decide in its place.
    fn fault(&self) -> Option<Diagnostic> {
        let Placed { value, place } = &self.pattern;
        if value.matches('{').count() > value.matches('}').count() {
            let advice = r"in a key, write `\:` for `:`, `\=` for `=` and `\\` for `\`";
            return Some(place.finding(Code::Syntax, "the pattern ends inside `{`").advise(advice));
        }
        let odd = self
            .attributes
            .iter()
            .find(|it| it.value.contains('=') || it.value.starts_with('/'))?;
        let advice =
            r"escape `:` and spaces in a key with `\`, and end a rule's last line without one";
        Some(
            odd.place
                .finding(Code::Syntax, format!("`{}` is not one attribute", odd.value))
                .advise(advice),
        )
    }
}

/// Follows the `# spelguard:` comments between two lines, and gives the waivers for the second.
fn read_comments(document: &mut Document, text: &Arc<Text>, gap: Range<usize>) -> Vec<Waiver> {
    let (mut waivers, mut end) = (Vec::new(), gap.start);
    for line in text.content.get(gap).unwrap_or_default().split_inclusive(['\n', '\r']) {
        end += line.len();
        let comment = line.trim_start().strip_prefix(['#', '!']).map(str::trim_start);
        let Some(words) = comment.and_then(|it| it.strip_prefix("spelguard:")) else { continue };
        let (start, words) = (end - words.trim_start().len(), words.trim());
        let place = Place { text: Arc::clone(text), span: start..start + words.len() };
        let said = Placed { value: words.into(), place };
        if words.starts_with("allow ") {
            waivers.extend(document.waivers(properties::items(&said, "allow ".len()).collect()));
        } else if let Some(reading) = words.strip_prefix("overlap") {
            let reading = reading.trim_start().trim_start_matches('=').trim_start();
            let fault = set_overlap(document, reading, said.place).err();
            document.faults.extend(fault);
        }
    }
    waivers
}

fn set_overlap(document: &mut Document, reading: &str, place: Place) -> Result<(), Diagnostic> {
    let overlap = match reading {
        "union" => Overlap::Union,
        "first-match" => Overlap::FirstMatch,
        "most-specific" => Overlap::MostSpecific,
        _ => {
            let error = place.error(format!("`{reading}` is no way to read patterns that overlap"));
            return Err(error.advise("write `union`, `first-match` or `most-specific`"));
        }
    };
    match document.overlap.get_or_insert((overlap, place.clone())) {
        (own, _) if *own == overlap => Ok(()),
        (_, other) => Err(place.error(format!("{other} gives `overlap` another value"))),
    }
}

/// One comment speaks for all the policy's `.properties` files.
pub(super) fn apply_overlap(document: &mut Document) {
    let Some((overlap, _)) = document.overlap else { return };
    document.urls.iter_mut().filter_map(|it| it.overlap.as_mut()).for_each(|it| *it = overlap);
    for run in
        document.urls.chunk_by_mut(|one, next| one.overlap.is_some() && next.overlap.is_some())
    {
        if overlap == Overlap::MostSpecific {
            run.sort_by_cached_key(|entry| specificity(&entry.pattern.value));
        }
    }
}
