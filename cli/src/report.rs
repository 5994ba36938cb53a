//! How a command fails, and how that is shown.

use std::io::{self, IsTerminal, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use spelguard::__tooling::printable;
use spelguard::Code;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// The reader of our output has all that it wants.
    ClosedPipe,
    /// The faults have been printed.
    FoundFaults,
    /// What is wrong with the input has been printed.
    BadInput,
    Error(Box<Report>),
}

#[derive(Default)]
pub struct Report {
    pub is_warning: bool,
    pub code: Option<Code>,
    pub message: String,
    pub advice: Option<String>,
    /// Lines that are safe to print.
    pub note: Option<String>,
    pub excerpts: Vec<Excerpt>,
}

pub struct Excerpt {
    pub path: String,
    pub text: String,
    /// The number of the text's first line.
    pub line: usize,
    pub span: Range<usize>,
    /// Empty for the place that is at fault.
    pub label: String,
}

/// The error's message, followed by those of its causes.
pub fn message_with_causes(error: &spelguard::Error) -> String {
    let causes = std::iter::successors(std::error::Error::source(error), |cause| cause.source());
    causes.fold(error.message().to_owned(), |message, cause| format!("{message}: {cause}"))
}

/// The library's advice is for a Rust program. Here, what a rule lacks comes from the context.
pub fn advice(error: &spelguard::Error) -> Option<&str> {
    match (error.code(), error.advice()) {
        (Code::UnknownService, _) => Some("add a stub for it to the context, or mend its name"),
        (Code::NoCaller, _) => {
            Some("give a caller with `--user NAME`, or as `authentication` in the context")
        }
        (_, other) => other,
    }
}

impl Report {
    /// An error, drawn under the rule from the command line that it concerns.
    pub fn in_rule(error: &spelguard::Error, rule: &str) -> Self {
        Self {
            is_warning: false,
            code: Some(error.code()),
            note: None,
            message: message_with_causes(error),
            advice: advice(error).map(str::to_owned),
            excerpts: Vec::from_iter(error.span().map(|span| Excerpt {
                path: "<expr>".into(),
                text: rule.into(),
                line: 1,
                span,
                label: String::new(),
            })),
        }
    }
}

impl From<Report> for Failure {
    fn from(report: Report) -> Self {
        Self::Error(Box::new(report))
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Report { message, ..Report::default() }.into()
    }
}

/// An error that concerns no one rule.
impl From<spelguard::Error> for Failure {
    fn from(error: spelguard::Error) -> Self {
        Report { excerpts: Vec::new(), ..Report::in_rule(&error, "") }.into()
    }
}

/// Only for writing: an error in reading must name its file.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => format!("cannot write the output: {error}").into(),
        }
    }
}

pub fn print(report: &Report) {
    let level = if report.is_warning { Level::WARNING } else { Level::ERROR };
    let code = report.code.map(|code| format!(" [{code}]")).unwrap_or_default();
    let mut group =
        Group::with_title(level.primary_title(format!("{}{code}", printable(&report.message))));
    for Excerpt { path, text, line, span, label } in &report.excerpts {
        let marked = match label.is_empty() {
            true => AnnotationKind::Primary.span(span.clone()),
            false => AnnotationKind::Context.span(span.clone()).label(label),
        };
        let snippet = Snippet::source(text).line_start(*line).path(printable(path));
        group = group.element(snippet.annotation(marked));
    }
    if let Some(note) = &report.note {
        group = group.element(Level::NOTE.message(note));
    }
    if let Some(advice) = &report.advice {
        group = group.element(Level::HELP.message(printable(advice)));
    }
    let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let renderer = if is_coloured { Renderer::styled() } else { Renderer::plain() };
    // There is nowhere left to report that standard error is closed.
    let _ = writeln!(io::stderr(), "{}", renderer.render(&[group]));
}

pub fn warn(message: String) {
    print(&Report { is_warning: true, message, ..Report::default() });
}
