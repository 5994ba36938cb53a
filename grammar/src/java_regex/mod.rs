//! Translates `java.util.regex.Pattern` syntax (JDK 25) into the syntax of the `regex` crate.
//!
//! A pattern keeps its meaning or is refused, with one exception: without `(?U)`, Java's `\b` and
//! `\B` count a non-spacing mark that follows a letter or digit as a word character. That takes
//! unbounded look-behind, so here such a mark is a non-word character like all others beyond ASCII.

mod case;
mod class;
mod escape;
mod parser;
mod property;
mod reader;
mod scripts;
mod shape;
#[cfg(test)]
mod tests;

/// A Java pattern in the syntax of the `regex` crate.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Translated {
    /// One unanchored, non-capturing group that holds no capturing groups and leaks no flags.
    pub pattern: String,
    /// How many capturing groups the Java pattern had.
    pub capture_groups: usize,
}

/// Why a pattern is invalid in Java or has no exact translation.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RegexError {
    /// What is wrong.
    pub reason: String,
    /// Where, in characters from the start of the Java pattern.
    pub position: usize,
}

impl RegexError {
    fn new(reason: impl Into<String>, position: usize) -> Self {
        Self { reason: reason.into(), position }
    }
}

/// How a pattern is applied, which decides what can be translated exactly.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Usage {
    WholeString,
    Search,
}

/// Translates a pattern that is to match a whole string, as in `String.matches`.
///
/// # Errors
///
/// If Java rejects the pattern or it has no exact translation.
pub fn translate(java: &str) -> Result<Translated, RegexError> {
    translate_for(java, Usage::WholeString)
}

/// Translates a pattern that is to match part of a string, as in `String.split`.
///
/// # Errors
///
/// As [`translate`], and also if the result could depend on a line terminator next to the match
/// (`a$`), or if the match could end elsewhere than in Java (`(|a)*`).
pub fn translate_for_search(java: &str) -> Result<Translated, RegexError> {
    translate_for(java, Usage::Search)
}

fn translate_for(java: &str, usage: Usage) -> Result<Translated, RegexError> {
    let translated = parser::parse(java, usage)?;
    parse_translation(&translated.pattern, 0)?;
    Ok(translated)
}

fn parse_translation(pattern: &str, position: usize) -> Result<regex_syntax::hir::Hir, RegexError> {
    regex_syntax::parse(pattern).map_err(|error| {
        // The full message would quote the translation, which the author never wrote.
        let cause = match error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            _ => "unknown cause".to_owned(),
        };
        RegexError::new(format!("the pattern cannot be translated ({cause})"), position)
    })
}
