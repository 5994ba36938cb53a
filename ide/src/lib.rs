//! Help with writing rules: plain functions over a [`Document`] and an [`Application`], which know
//! no protocol. Every place is a range of bytes in the document's text.
//!
//! This crate is internal and makes no promise of stability. Use `spelguard lsp`.

#![allow(missing_docs, reason = "the fields are named for what they hold")]

mod built_ins;
mod complete;
mod definitions;
mod diagnose;
mod document;
mod embedded;
mod fixes;
mod format;
mod highlight;
mod hover;
mod policy_edits;
mod rule_at;
mod settings;
mod tokens;

pub use spelguard::__tooling::Application;

pub use self::complete::{Completion, Completions, complete};
pub use self::definitions::{Occurrence, definition_at, occurrences, require_free_name};
pub use self::diagnose::{Finding, diagnose};
pub use self::document::{Document, Language};
pub use self::fixes::{Fix, fixes};
pub use self::format::{apply, format, unparsed};
pub use self::highlight::{Kind, highlight};
pub use self::hover::{Hover, Signature, hover, signature};
pub use self::policy_edits::PolicyText;
pub use self::settings::Settings;

pub type Span = std::ops::Range<usize>;

/// Replaces these bytes with this text.
pub type Edit = (Span, String);

fn slice(text: &str, span: impl std::slice::SliceIndex<str, Output = str>) -> &str {
    text.get(span).unwrap_or_default()
}

fn touches(span: &Span, offset: usize) -> bool {
    (span.start..=span.end).contains(&offset)
}
