//! Text to syntax tree.

mod build;
mod diagnose;
mod literal;
mod precedence;
mod scan;

use pest::Parser;
use pest::error::InputLocation;

use crate::tree::Expr;
use crate::{Fault, FaultKind, Span};

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "rule.pest"]
    pub struct RuleParser;
}

type Pair<'a> = pest::iterators::Pair<'a, grammar::Rule>;
type Parsed<T> = Result<T, Box<Fault>>;

/// Bounds on a rule's text.
#[derive(Clone, Copy, Debug)]
pub struct SyntaxLimits {
    /// The most characters.
    pub length: usize,
    /// The most levels of brackets, prefix operators and `? :`.
    pub nesting: usize,
}

impl Default for SyntaxLimits {
    fn default() -> Self {
        Self { length: 10_000, nesting: 64 }
    }
}

impl SyntaxLimits {
    /// The fault for nesting that goes one level too deep at `span`.
    pub fn too_deep(self, span: Span) -> Box<Fault> {
        let message = format!("the rule nests more than {} levels deep", self.nesting);
        Fault::new(FaultKind::Limit, span, message).advise("flatten it, or split it up")
    }
}

/// Parses a rule.
pub fn parse(source: &str, limits: SyntaxLimits) -> Result<Expr, Box<Fault>> {
    if source.len() > limits.length
        && let Some((start, first)) = source.char_indices().nth(limits.length)
    {
        let message = format!("the rule is longer than {} characters", limits.length);
        let span = Span::new(start, start + first.len_utf8());
        return Err(Fault::new(FaultKind::Limit, span, message));
    }
    scan::check_nesting(source, limits)?;
    match grammar::RuleParser::parse(grammar::Rule::source, source) {
        Ok(mut pairs) => build::Builder::new(source, limits).next_expr(&mut pairs),
        Err(error) => {
            let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
            Err(diagnose::diagnose(source, at))
        }
    }
}

/// What it takes to close the quote, the brackets and each `? :` that unfinished text leaves open.
pub fn closing(text: &str) -> String {
    let open = scan::left_open(text, usize::MAX).unwrap_or_default();
    let closers = open.iter().rev().map(|opener| match opener.byte {
        b'(' => ")",
        b'[' => "]",
        b'{' => "}",
        b'?' => " : null",
        b'"' => "\"",
        _ => "'",
    });
    closers.collect()
}

fn span_of(pair: &Pair<'_>) -> Span {
    let span = pair.as_span();
    Span::new(span.start(), span.end())
}
