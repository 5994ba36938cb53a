//! Evens out the spaces in rules, and the case of their keywords. Line breaks, parentheses and
//! escapes stay as their author set them.

use spelguard_grammar::{SyntaxLimits, parse};

use crate::embedded::Embedded;
use crate::tokens::{Role, Token, tokens};
use crate::{Document, Edit, slice};

/// The edits that format each rule of a document. One that does not parse is left alone.
pub fn format(document: &Document) -> Vec<Edit> {
    let of_rule = document.rules().flat_map(|(string, _)| {
        edits(&string.text).into_iter().filter_map(|(part, new)| {
            let (written, old) = (string.written(part.clone()), slice(&string.text, part.clone()));
            // A continued line beside a gap is part of it.
            let with_neighbours =
                string.written(part.start.saturating_sub(1)..string.text.len().min(part.end + 1));
            let is_plain = !slice(&document.text, with_neighbours).contains(['\r', '\n'])
                || !old.trim().is_empty();
            let is_indent = part.start == 0
                && slice(&document.text, ..written.start).ends_with('\n')
                && new.is_empty();
            (is_plain && !is_indent && slice(&document.text, written.clone()) == old)
                .then_some((written, new))
        })
    });
    of_rule.collect()
}

/// Each rule that does not parse: where it goes wrong, and why.
pub fn unparsed(document: &Document) -> Vec<(usize, String)> {
    let fault = |(string, _): (&Embedded, _)| {
        let fault = parse(&string.text, SyntaxLimits::default()).err()?;
        Some((string.written(fault.span.range()).start, fault.message))
    };
    document.rules().filter_map(fault).collect()
}

/// The edits must not overlap.
pub fn apply(text: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(span, _)| (span.start, span.end));
    let (mut edited, mut end) = (String::new(), 0);
    for (span, new) in &edits {
        edited.extend([slice(text, end..span.start), new]);
        end = span.end;
    }
    edited + slice(text, end..)
}

fn edits(rule: &str) -> Vec<Edit> {
    let Ok(tree) = parse(rule, SyntaxLimits::default()) else { return Vec::new() };
    let (tokens, mut edits, mut previous) = (tokens(rule), Vec::new(), None::<&Token<'_>>);
    for token in &tokens {
        let gap = if previous.is_some_and(|it| needs_space(it, token)) { " " } else { "" };
        edits.push((previous.map_or(0, Token::end)..token.start, gap.to_owned()));
        let is_member = previous.is_some_and(|it| matches!(it.role, Role::Dot | Role::Sigil));
        let lower = token.text.to_ascii_lowercase();
        let is_literal =
            matches!(&*lower, "true" | "false" | "null") && !is_member && !token.is_in_type;
        if is_literal || matches!(token.role, Role::Prefix | Role::Infix) {
            edits.push((token.span(), lower));
        }
        previous = Some(token);
    }
    edits.push((previous.map_or(0, Token::end)..rule.len(), String::new()));
    edits.retain(|(part, new)| {
        let old = slice(rule, part.clone());
        old != new && !old.contains(['\r', '\n'])
    });
    // These tokens are not the grammar's, and a formatter must never change who is let in.
    let is_same =
        parse(&apply(rule, edits.clone()), SyntaxLimits::default()).is_ok_and(|it| it == tree);
    if is_same { edits } else { Vec::new() }
}

fn needs_space(left: &Token<'_>, right: &Token<'_>) -> bool {
    match (left.role, right.role) {
        (Role::Open | Role::Sigil | Role::Dot, _)
        | (_, Role::Close | Role::Separator | Role::Dot) => false,
        (Role::Prefix, _) => {
            let would_join =
                left.text == right.text && left.text != "!" || right.text.starts_with('[');
            would_join || left.text.len() > 1
        }
        (_, Role::Open) => !left.ends_operand() || left.text == "$",
        _ => true,
    }
}
