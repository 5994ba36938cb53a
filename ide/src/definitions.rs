//! Where definitions are declared and used.

use spelguard_grammar::builtins::RootMember;
use spelguard_grammar::{SyntaxLimits, parse};

use crate::document::split_signature;
use crate::tokens::{is_top_level, tokens};
use crate::{Application, Document, Span, built_ins, touches};

pub struct Occurrence {
    pub name: String,
    pub span: Span,
    pub is_declaration: bool,
}

fn all(document: &Document) -> impl Iterator<Item = Occurrence> {
    let declared = document.definitions.iter().cloned().map(|(name, span)| Occurrence {
        name,
        span,
        is_declaration: true,
    });
    declared.chain(document.rules().flat_map(|(string, _)| {
        let tokens = tokens(&string.text);
        let names = tokens.iter().enumerate().filter(|(index, _)| is_top_level(&tokens, *index));
        Vec::from_iter(names.map(|(_, it)| Occurrence {
            name: it.text.into(),
            span: string.written(it.span()),
            is_declaration: false,
        }))
    }))
}

/// The name at the cursor, if it stands where a definition's may.
pub fn definition_at(document: &Document, offset: usize) -> Option<Occurrence> {
    all(document).find(|it| touches(&it.span, offset))
}

pub fn occurrences(document: &Document, name: &str) -> Vec<Occurrence> {
    all(document).filter(|it| it.name == name).collect()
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
        () if is_taken => Err(format!("there is a `{name}` already")),
        () => Ok(()),
    }
}
