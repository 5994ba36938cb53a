//! Method patterns in another tool's syntax. `Docs.delete.*` misses `Docs.deleteAll`, so a wider
//! pattern decides in its place.

use spelguard_grammar::Code;

use crate::diagnostic::Diagnostic;
use crate::method::access::method_table::MethodPattern;
use crate::policy::Draft;
use crate::policy::document::MethodEntry;

/// Endings of files that are unlikely names of methods.
const EXTENSIONS: [&str; 22] = [
    "action", "asp", "aspx", "css", "csv", "do", "gif", "htm", "html", "ico", "jpeg", "jpg", "js",
    "jsf", "json", "jsp", "pdf", "php", "png", "svg", "txt", "xml",
];

pub(crate) fn find(draft: &Draft, entry: &MethodEntry) -> Option<Diagnostic> {
    let (pattern, text) = (&entry.pattern, entry.pattern.value.as_str());
    let (cause, meant) = if entry.is_property && is_file_name(text) {
        ("is a pattern for methods, and guards no URL", format!("/**/{text}"))
    } else if let Some(meant) = from_regex(text) {
        ("is no regular expression: `*` alone stands for any text", meant)
    } else if text.contains("..") {
        ("is no pointcut: `..` stands for two dots", from_pointcut(text))
    } else if is_package(text.strip_suffix(".*")?) {
        ("takes a package for the type", format!("{text}.*"))
    } else {
        return None;
    };
    let can_grant = match MethodPattern::new(&meant) {
        Ok(own) => draft.falls_to_another(entry, &|other| other.overlaps(&own)),
        Err(_) => !draft.document().urls.is_empty(),
    };
    let finding = pattern.place.finding(Code::ForeignSyntax, format!("`{text}` {cause}"));
    Some(finding.advise(format!("write `{meant}`")).offer(pattern, &meant).warning_if(!can_grant))
}

impl Draft {
    /// Whether another method rule that `fits` would decide otherwise than this one.
    pub(super) fn falls_to_another(
        &self,
        entry: &MethodEntry,
        fits: &dyn Fn(&MethodPattern) -> bool,
    ) -> bool {
        let (own, table) = (entry.written(), self.method_table());
        !entry.is_open() && table.rules.iter().any(|(it, written)| fits(it) && *written != own)
    }
}

fn is_file_name(text: &str) -> bool {
    text.rsplit_once('.').is_some_and(|(stem, extension)| {
        let names_a_type =
            stem.rsplit(['.', ':']).take(1).any(|it| it.contains(char::is_uppercase));
        !names_a_type && EXTENSIONS.iter().any(|it| it.eq_ignore_ascii_case(extension))
    })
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
