//! Shows diagnostics, to people and to scripts.

use serde_json::{Value as Json, json};
use spelguard::__tooling::{excerpt, in_argument};
use spelguard::policy::LoadError;
use spelguard::{Code, Diagnostic, Place};

use crate::report::{self, Excerpt, Failure, Report};

/// More would only scroll the first out of sight.
const MOST_SHOWN: usize = 100;

/// The lines that a place is in, unless they are too long to draw.
fn lines_of(diagnostic: &Diagnostic, place: &Place, label: &str) -> Option<Excerpt> {
    const LONGEST: usize = 64 << 10;
    let (text, span) = excerpt(diagnostic, place)?;
    let start = text.get(..span.start)?.rfind(['\n', '\r']).map_or(0, |at| at + 1);
    let end = text.get(span.end..)?.find(['\n', '\r']).map_or(text.len(), |at| span.end + at);
    Some(Excerpt {
        path: place.file().into(),
        text: text.get(start..end).filter(|lines| lines.len() <= LONGEST)?.into(),
        line: place.start().0,
        span: span.start - start..span.end - start,
        label: label.into(),
    })
}

fn report(diagnostic: &Diagnostic) -> Report {
    let own = diagnostic.place().and_then(|it| lines_of(diagnostic, it, ""));
    let place = match diagnostic.place() {
        _ if own.is_some() || diagnostic.file().is_empty() => String::new(),
        Some(place) => format!("{place}: "),
        None => format!("{}: ", diagnostic.file()),
    };
    let others =
        diagnostic.labels().filter_map(|(place, words)| lines_of(diagnostic, place, words));
    Report {
        is_warning: diagnostic.is_warning(),
        code: Some(diagnostic.code()),
        message: place + diagnostic.message(),
        advice: diagnostic.advice().map(str::to_owned),
        note: diagnostic.explanation().map(str::to_owned),
        excerpts: own.into_iter().chain(others).collect(),
    }
}

/// The errors come first.
pub fn print(diagnostics: &[Diagnostic]) {
    let mut all = Vec::from_iter(diagnostics);
    all.sort_by_key(|it| it.severity());
    all.iter().take(MOST_SHOWN).for_each(|it| report::print(&report(it)));
    if let Some(more @ [next, ..]) = all.get(MOST_SHOWN..) {
        let (is_warning, message) = (next.is_warning(), format!("and {} more", more.len()));
        report::print(&Report { is_warning, message, ..Report::default() });
    }
}

/// For a file that a command cannot do without.
pub fn unusable(error: &LoadError) -> Failure {
    print(error.diagnostics());
    Failure::BadInput
}

/// Places what is found in a rule from the command line.
pub fn of_argument(found: Vec<Diagnostic>, rule: &str) -> Vec<Diagnostic> {
    found.into_iter().map(|it| in_argument(it, rule)).collect()
}

pub fn has_error(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|it| !it.is_warning())
}

pub fn is_unread(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|it| it.code() == Code::UnreadableFile)
}

/// What is about a whole file stands at its start.
pub fn to_json(diagnostic: &Diagnostic) -> Json {
    let placed = |file: &str, place: Option<&Place>, mut json: Json| {
        let [start, end] = place.map_or([(1, 1); 2], |it| [it.start(), it.end()]);
        let keys = ["line", "column", "end_line", "end_column"].map(String::from);
        let numbers = keys.into_iter().zip([start.0, start.1, end.0, end.1].map(Json::from));
        let all = [("file".to_owned(), file.into())].into_iter().chain(numbers);
        json.as_object_mut().into_iter().for_each(|it| it.extend(all.clone()));
        json
    };
    let part = |key: &str, (place, text): (&Place, &str)| {
        placed(place.file(), Some(place), json!({ key: text }))
    };
    let json = json!({
        "code": diagnostic.code().name(),
        "severity": diagnostic.severity().to_string(),
        "message": diagnostic.message(),
        "help": diagnostic.advice(),
        "labels": Json::from_iter(diagnostic.labels().map(|it| part("message", it))),
        "fix": diagnostic.fix().map(|it| part("text", it)),
    });
    placed(diagnostic.file(), diagnostic.place(), json)
}
