//! Renames a policy's own functions where a built-in no longer gives way to them.

use spelguard_grammar::resolve::{Head, Scope};
use spelguard_grammar::tree::{Action, Expr, ExprKind};
use spelguard_grammar::{Span, SyntaxLimits, parse};
use spelguard_ide::Edit;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::file::File;

const RENAMED: [(&str, &str); 3] =
    [("hasFactor", "hasOwnFactor"), ("hasIpAddress", "hasOwnIpAddress"), ("request", "ownRequest")];

const RULE_KEYS: [&str; 7] = [
    "access",
    "pre_filter",
    "pre_authorize",
    "post_filter",
    "post_authorize",
    "requires",
    "allows",
];

/// A key or a string, and the bytes where it is written.
type Word<'r> = (&'r str, std::ops::Range<usize>);

/// Gives a line about each name.
pub fn rename_reserved(files: &mut [File]) -> Vec<String> {
    let mut said = Vec::new();
    for (name, new) in RENAMED {
        let found = Vec::from_iter(files.iter().map(|file| occurrences(file, name)));
        if found.iter().any(|(declarations, _)| !declarations.is_empty()) {
            for (file, (declarations, uses)) in files.iter_mut().zip(found) {
                let edit = |at: usize| -> Edit { (at..at + name.len(), new.into()) };
                file.apply(declarations.into_iter().chain(uses).map(edit).collect());
            }
            said.push(format!("renamed `{name}` to `{new}`, since a built-in has that name; rename it in the program too"));
        }
    }
    said
}

/// Where a file declares the name, and where it uses it.
fn occurrences(file: &File, name: &str) -> (Vec<usize>, Vec<usize>) {
    let Ok(root) = DeTable::parse(if file.is_properties { "" } else { &file.text }) else {
        return Default::default();
    };
    let root = Spanned::new(root.span(), DeValue::Table(root.into_inner()));
    let tables = at(&root, &["definitions"]).into_iter().filter_map(|it| it.get_ref().as_table());
    let definitions = Vec::from_iter(tables.flatten());
    // Escapes shift a string's bytes, but not the order of the names in it.
    let place = |(text, written): &Word<'_>, start: usize| {
        let earlier = text.get(..start)?.matches(name).count();
        Some(written.start + file.text.get(written.clone())?.match_indices(name).nth(earlier)?.0)
    };
    let naming = |words: Vec<Word<'_>>| {
        let own =
            words.into_iter().filter(|it| it.0.split('(').next().map(str::trim) == Some(name));
        Vec::from_iter(own.filter_map(|word| place(&word, 0)))
    };
    let mut declared = strings(at(&root, &["host", "functions"]));
    declared.extend(definitions.iter().map(|(key, _)| (&**key.get_ref(), key.span())));
    let mut rules = strings(definitions.iter().map(|it| it.1).collect());
    for list in ["url", "method", "invariant"] {
        rules.extend(RULE_KEYS.iter().flat_map(|key| strings(at(&root, &[list, key]))));
    }
    let mut uses = naming(strings(at(&root, &["test", "context", "stubs", "call"])));
    for rule in &rules {
        let mut spans = Vec::new();
        parse(rule.0, SyntaxLimits::default())
            .iter()
            .for_each(|it| find(it, Scope::ROOT, name, &mut spans));
        uses.extend(spans.into_iter().filter_map(|span| place(rule, span.start)));
    }
    (naming(declared), uses)
}

/// The values at a path, through any lists on the way.
fn at<'r, 't>(value: &'r Spanned<DeValue<'t>>, path: &[&str]) -> Vec<&'r Spanned<DeValue<'t>>> {
    match (value.get_ref(), path) {
        (DeValue::Array(all), _) => all.iter().flat_map(|it| at(it, path)).collect(),
        (other, [key, rest @ ..]) => other.get(*key).map(|it| at(it, rest)).unwrap_or_default(),
        _ => vec![value],
    }
}

fn strings<'r>(values: Vec<&'r Spanned<DeValue<'_>>>) -> Vec<Word<'r>> {
    values.into_iter().filter_map(|it| Some((it.get_ref().as_str()?, it.span()))).collect()
}

/// Where a rule has the name at its root, and not as a property, a method or text.
fn find(expr: &Expr, scope: Scope<()>, name: &str, found: &mut Vec<Span>) {
    let mut parts = Vec::new();
    let same = |it| (it, scope);
    match &expr.kind {
        ExprKind::Path(start, steps) => {
            match scope.head(start.as_deref(), steps) {
                Ok((Head::Member { name: own, span, .. }, _)) if own == name => found.push(span),
                Ok((Head::Value(start), _)) => parts.push(same(start)),
                _ => {}
            }
            for step in steps {
                match &step.kind.action {
                    Action::Method(_, args) => {
                        parts.extend(args.iter().map(|it| (it, scope.for_arguments())))
                    }
                    // A bare word there is a key.
                    Action::Index(index) if index.bare_word().is_none() => {
                        parts.push((index, scope.for_index()))
                    }
                    Action::Each(_, body) => parts.push((body, Scope::of(()))),
                    _ => {}
                }
            }
        }
        ExprKind::Function(own, args) => {
            found.extend((own == name).then_some(expr.span));
            parts.extend(args.iter().map(|it| (it, scope.for_arguments())));
        }
        ExprKind::List(all) | ExprKind::Logic(_, all) | ExprKind::Elvis(all) => {
            parts.extend(all.iter().map(same))
        }
        ExprKind::Map(entries) => parts.extend(entries.iter().map(|it| same(&it.1))),
        ExprKind::Prefix(_, inner) => parts.push(same(inner)),
        ExprKind::Relation(_, sides) => parts.extend(sides.iter().map(same)),
        ExprKind::Conditional(all) => parts.extend(all.iter().map(same)),
        ExprKind::Arithmetic(first, rest) => {
            parts.extend(rest.iter().map(|it| &it.1).chain([&**first]).map(same))
        }
        _ => {}
    }
    parts.into_iter().for_each(|(part, scope)| find(part, scope, name, found));
}
