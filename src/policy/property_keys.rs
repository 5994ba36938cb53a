//! Keys of a `.properties` policy that do not say what they seem to.

use crate::policy::files::diagnostic::{Diagnostic, Placed};

/// Endings of files that are unlikely names of methods.
const EXTENSIONS: [&str; 22] = [
    "action", "asp", "aspx", "css", "csv", "do", "gif", "htm", "html", "ico", "jpeg", "jpg", "js",
    "jsf", "json", "jsp", "pdf", "php", "png", "svg", "txt", "xml",
];

pub(crate) fn warning(key: &Placed) -> Option<Diagnostic> {
    if key.value.starts_with('/') { lost_backslash(key) } else { file_name(key) }
}

/// The format drops a backslash that it has no use for, so `\d` becomes `d`.
fn lost_backslash(key: &Placed) -> Option<Diagnostic> {
    let mut written = key.place.text.content.get(key.place.span.clone())?.chars();
    let mut depth = 0_usize;
    while let Some(character) = written.next() {
        match character {
            '{' => depth += 1,
            '}' => depth = depth.saturating_sub(1),
            '\\' => {
                let escaped = written.next()?;
                // These are the format's own escapes, or mean the same without a backslash.
                if depth > 0 && !escaped.is_whitespace() && !r"\:=#!/_utnrf".contains(escaped) {
                    let message =
                        format!(r"`\{escaped}` loses its backslash: this is `{}`", key.value);
                    return Some(
                        key.place.warning(message).advise(format!(r"write `\\{escaped}`")),
                    );
                }
            }
            _ => {}
        }
    }
    None
}

fn file_name(key: &Placed) -> Option<Diagnostic> {
    let (stem, extension) = key.value.rsplit_once('.')?;
    let names_a_type = stem.rsplit(['.', ':']).next()?.contains(char::is_uppercase);
    let is_extension = EXTENSIONS.iter().any(|it| it.eq_ignore_ascii_case(extension));
    (is_extension && !names_a_type).then(|| {
        let message = format!("`{}` is a pattern for methods, and guards no URL", key.value);
        key.place.warning(message).advise(format!("for URLs, write `/**/{}`", key.value))
    })
}
