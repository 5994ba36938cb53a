//! Loads policy files, and shows what is wrong with them.

use std::path::PathBuf;

use spelguard::__tooling::{self, Simulator};
use spelguard::Schema;
use spelguard::policy::{Diagnostic, LoadError, Source};

use crate::report::{self, Excerpt, Failure, Outcome, Report};

/// More would only scroll the first out of sight.
const MOST_SHOWN: usize = 100;

/// The lines that a diagnostic marks, unless they are too long to draw.
fn excerpt(diagnostic: &Diagnostic) -> Option<Excerpt> {
    const LONGEST: usize = 64 << 10;
    let ((text, span), (line, _)) =
        __tooling::excerpt(diagnostic).zip(diagnostic.line_and_column())?;
    let start = text.get(..span.start)?.rfind(['\n', '\r']).map_or(0, |at| at + 1);
    let end = text.get(span.end..)?.find(['\n', '\r']).map_or(text.len(), |at| span.end + at);
    let text = text.get(start..end).filter(|lines| lines.len() <= LONGEST)?.into();
    Some(Excerpt {
        path: diagnostic.file().into(),
        text,
        line,
        span: span.start - start..span.end - start,
    })
}

pub fn print(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics.iter().take(MOST_SHOWN) {
        let (excerpt, file) = (excerpt(diagnostic), diagnostic.file());
        let place = match diagnostic.line_and_column() {
            _ if excerpt.is_some() => String::new(),
            Some((line, column)) => format!("{file}:{line}:{column}: "),
            None => format!("{file}: "),
        };
        report::print(&Report {
            is_warning: diagnostic.is_warning(),
            message: place + diagnostic.message(),
            advice: diagnostic.advice().map(str::to_owned),
            note: diagnostic.explanation().map(str::to_owned),
            excerpt,
        });
    }
    if let Some(more @ 1..) = diagnostics.len().checked_sub(MOST_SHOWN) {
        let is_warning = diagnostics.iter().all(Diagnostic::is_warning);
        report::print(&Report {
            is_warning,
            message: format!("and {more} more"),
            ..Report::default()
        });
    }
}

pub fn try_load(sources: Vec<Source>, schema: Option<Schema>) -> Result<Simulator, LoadError> {
    Simulator::load(sources, schema).inspect_err(|error| print(error.diagnostics()))
}

pub fn load(paths: &[PathBuf], schema: Option<Schema>) -> Outcome<Simulator> {
    try_load(paths.iter().map(Source::file).collect(), schema).map_err(|_| Failure::BadInput)
}

/// The option that names a schema file.
#[derive(clap::Args)]
pub struct SchemaFile {
    /// A TOML file of the application's types, roles, routes, services and named rules
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
}

impl SchemaFile {
    pub fn load(&self) -> Outcome<Option<Schema>> {
        let loaded = self.schema.as_ref().map(Schema::load).transpose();
        loaded.inspect_err(|error| print(error.diagnostics())).map_err(|_| Failure::BadInput)
    }
}
