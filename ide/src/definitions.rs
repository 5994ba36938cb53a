//! Where definitions are declared and used.

use spelguard_grammar::builtins::RootMember;
use spelguard_grammar::{SyntaxLimits, parse};

use crate::document::{Holds, split_signature};
use crate::tokens::{is_top_level, tokens};
use crate::{Application, Document, Span, built_ins, touches};

pub struct Occurrence {
    pub name: String,
    /// In Rust, the `rules!` that it is in or that its attribute uses.
    pub rules: Option<String>,
    pub span: Span,
    pub is_declaration: bool,
}

fn all(document: &Document) -> impl Iterator<Item = Occurrence> {
    let block_at =
        |offset| document.blocks.iter().find(|it| it.1.contains(&offset)).map(|it| it.0.clone());
    let declared = document.definitions.iter().cloned();
    let declared = declared.map(move |(name, span)| Occurrence {
        name,
        rules: block_at(span.start),
        span,
        is_declaration: true,
    });
    declared.chain(document.slots.iter().filter(|it| matches!(it.holds, Holds::Rule(_))).flat_map(
        move |slot| {
            let (string, tokens) = (&slot.string, tokens(&slot.string.text));
            let rules = slot
                .attribute
                .as_ref()
                .map_or_else(|| block_at(string.span.start), |it| it.uses.clone());
            let names =
                tokens.iter().enumerate().filter(|(index, _)| is_top_level(&tokens, *index));
            Vec::from_iter(names.map(|(_, it)| Occurrence {
                name: it.text.into(),
                rules: rules.clone(),
                span: string.written(it.span()),
                is_declaration: false,
            }))
        },
    ))
}

/// The name at the cursor, if it stands where a definition's may.
pub fn definition_at(document: &Document, offset: usize) -> Option<Occurrence> {
    all(document).find(|it| touches(&it.span, offset))
}

/// All in the document that mean the same definition.
pub fn occurrences(document: &Document, of: &Occurrence) -> Vec<Occurrence> {
    all(document).filter(|it| it.name == of.name && it.rules == of.rules).collect()
}

/// # Errors
///
/// It says why no definition can be renamed to this.
pub fn require_free_name(application: &Application, name: &str) -> Result<(), String> {
    let is_word = parse(name, SyntaxLimits::default()).is_ok_and(|it| it.bare_word() == Some(name));
    let mut built_in =
        [built_ins::OF_URL_RULES, built_ins::OPERATORS].into_iter().flat_map(built_ins::section);
    let is_built_in = RootMember::named(name, false).is_some()
        || built_in.any(|it| it.name.eq_ignore_ascii_case(name));
    let is_taken = application.definitions().iter().any(|it| split_signature(&it.0).0 == name)
        || application.calls().iter().any(|it| it.name == name);
    match () {
        () if is_built_in || matches!(name, "T" | "new") => Err(format!("`{name}` is built in")),
        () if !is_word => Err(format!("`{name}` is not a name")),
        // A TOML key without quotes can have no others.
        () if !name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_') => {
            Err("write the name in ASCII letters, digits and `_`".into())
        }
        () if is_taken => Err(format!("there is a `{name}` already")),
        () => Ok(()),
    }
}
