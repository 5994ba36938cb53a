//! Loads policy files, and shows what is wrong with them.

use std::path::PathBuf;

use spelguard::__private::Simulator;
use spelguard::policy::{Diagnostic, LoadError, Source};

use crate::report::{self, Excerpt, Failure, Outcome, Report};

/// Drawing one takes a pass over its file.
const MOST_SHOWN: usize = 100;

pub fn print(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics.iter().take(MOST_SHOWN) {
        let excerpt = diagnostic.excerpt().map(|(text, span)| Excerpt {
            path: diagnostic.file().into(),
            text: text.into(),
            span,
        });
        let place =
            if excerpt.is_some() { String::new() } else { format!("{}: ", diagnostic.file()) };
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

pub fn try_load(paths: &[PathBuf]) -> Result<Simulator, LoadError> {
    Simulator::load(paths.iter().map(Source::file).collect())
        .inspect_err(|error| print(error.diagnostics()))
}

pub fn load(paths: &[PathBuf]) -> Outcome<Simulator> {
    try_load(paths).map_err(|_| Failure::BadInput)
}
