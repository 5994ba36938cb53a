//! Warnings about method patterns in another tool's syntax, which match nothing that was meant.

use crate::policy::files::diagnostic::{Diagnostic, Placed};

pub(crate) fn misspelt(pattern: &Placed) -> Option<Diagnostic> {
    let text = pattern.value.as_str();
    let (cause, meant) = if let Some(meant) = from_regex(text) {
        ("is no regular expression: `*` alone stands for any text", meant)
    } else if text.contains("..") {
        ("is no pointcut: `..` stands for two dots", from_pointcut(text))
    } else if is_package(text.strip_suffix(".*")?) {
        ("takes a package for the type", format!("{text}.*"))
    } else {
        return None;
    };
    Some(pattern.place.warning(format!("`{text}` {cause}")).advise(format!("write `{meant}`")))
}

/// The pattern without a final `$`, and with `*` for each `.*` that cannot start a part.
fn from_regex(text: &str) -> Option<String> {
    let unanchored = text.strip_suffix('$').unwrap_or(text);
    let unanchored =
        unanchored.strip_prefix('.').filter(|it| it.starts_with('*')).unwrap_or(unanchored);
    let segments: Vec<&str> = unanchored.split('.').collect();
    // In `Doc.delete.*`, a type stands before `delete`. In `docs.admin.*`, `admin` is the type.
    let is_type = |it: &str| it.starts_with(|first: char| first.is_uppercase() || first == '*');
    let is_wild = |it: &&str| it.starts_with('*');
    let method = segments.iter().rposition(|it| !is_wild(it)).filter(|at| {
        let owner = at.checked_sub(1).and_then(|before| segments.get(before));
        owner.is_some_and(|it| is_type(it)) && segments.get(*at).is_some_and(|it| !is_type(it))
    });
    let meant = match method.and_then(|at| segments.split_at_checked(at)) {
        Some((owner, method)) => format!("{}.{}", owner.join("."), method.concat()),
        None => unanchored.to_owned(),
    };
    (meant != text).then_some(meant)
}

/// Here `*` passes over dots, as AspectJ's `..` does.
fn from_pointcut(text: &str) -> String {
    match text.strip_suffix("..*") {
        Some(package) if is_package(package) => format!("{package}.*.*"),
        _ => text.replace("..*", ".*").replace("..", ".*"),
    }
}

/// Whether it is surely a Java package, and not a Rust program's name for a module.
fn is_package(text: &str) -> bool {
    let is_plain = |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || "._".contains(it);
    ["com.", "org.", "net.", "io."].iter().any(|top| text.starts_with(top))
        && text.chars().all(is_plain)
}
