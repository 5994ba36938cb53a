//! The parser's pairs to a syntax tree.

use std::iter::Peekable;

use super::grammar::Rule;
use super::precedence::{Infix, Run};
use super::{Pair, Parsed, SyntaxLimits, diagnose, literal, span_of};
use crate::tree::{Access, Action, EachOp, Expr, ExprKind, PrefixOp, Step};
use crate::{Fault, Span};

type Pairs<'a> = Peekable<pest::iterators::Pairs<'a, Rule>>;

pub(super) struct Builder<'a> {
    source: &'a str,
    limits: SyntaxLimits,
    depth: usize,
}

/// The left part of `a ?: …` or `a ? b : …`, which awaits everything to its right.
enum Pending {
    Elvis(Vec<Expr>),
    Conditional(Box<[Expr; 2]>),
}

impl Pending {
    fn close(self, last: Expr) -> Expr {
        match self {
            Self::Elvis(mut choices) => {
                let span = choices.first().map_or(last.span, |first| first.span.to(last.span));
                choices.push(last);
                Expr { kind: ExprKind::Elvis(choices), span }
            }
            Self::Conditional(parts) => {
                let [condition, then] = *parts;
                let span = condition.span.to(last.span);
                Expr { kind: ExprKind::Conditional(Box::new([condition, then, last])), span }
            }
        }
    }
}

fn take<'a>(pairs: &mut Pairs<'a>, rule: Rule) -> Option<Pair<'a>> {
    pairs.next_if(|pair| pair.as_rule() == rule)
}

impl<'a> Builder<'a> {
    pub fn new(source: &'a str, limits: SyntaxLimits) -> Self {
        Self { source, limits, depth: 0 }
    }

    /// The grammar rules this out. Should the two ever drift apart, the rule is refused.
    fn malformed(&self) -> Box<Fault> {
        Fault::syntax(Span::new(0, self.source.len()), "the rule is incomplete")
    }

    fn descend(&mut self, span: Span) -> Parsed<()> {
        self.depth += 1;
        if self.depth > self.limits.nesting { Err(self.limits.too_deep(span)) } else { Ok(()) }
    }

    pub fn next_expr(&mut self, pairs: &mut impl Iterator<Item = Pair<'a>>) -> Parsed<Expr> {
        let pair = pairs.next().ok_or_else(|| self.malformed())?;
        self.expr(pair)
    }

    fn expr(&mut self, pair: Pair<'a>) -> Parsed<Expr> {
        let outer_depth = self.depth;
        let mut pairs = pair.into_inner().peekable();
        let mut pending = Vec::new();
        loop {
            let run = self.run(&mut pairs)?;
            let Some(operator) = pairs.next() else {
                self.depth = outer_depth;
                return Ok(pending.into_iter().rfold(run, |last, left| Pending::close(left, last)));
            };
            if operator.as_rule() == Rule::question {
                self.descend(span_of(&operator))?;
                pending.push(Pending::Conditional(Box::new([run, self.next_expr(&mut pairs)?])));
            } else if let Some(Pending::Elvis(choices)) = pending.last_mut() {
                choices.push(run);
            } else {
                pending.push(Pending::Elvis(vec![run]));
            }
        }
    }

    /// The expressions between a pair of brackets.
    fn nested(&mut self, brackets: Pair<'a>) -> Parsed<Vec<Expr>> {
        let start = span_of(&brackets).start;
        self.descend(Span::new(start, start + 1))?;
        let mut exprs = Vec::new();
        for pair in brackets.into_inner().filter(|pair| pair.as_rule() == Rule::expr) {
            exprs.push(self.expr(pair)?);
        }
        self.depth -= 1;
        Ok(exprs)
    }

    fn nested_one(&mut self, brackets: Pair<'a>) -> Parsed<Expr> {
        self.nested(brackets)?.pop().ok_or_else(|| self.malformed())
    }

    fn run(&mut self, pairs: &mut Pairs<'a>) -> Parsed<Expr> {
        let mut run = Run::default();
        loop {
            let operand = self.operand(pairs)?;
            let Some(operator) = take(pairs, Rule::infix) else {
                return Ok(run.finish(operand));
            };
            let infix = Infix::spelt(operator.as_str()).ok_or_else(|| self.malformed())?;
            run.push(operand, infix, span_of(&operator))?;
        }
    }

    fn operand(&mut self, pairs: &mut Pairs<'a>) -> Parsed<Expr> {
        let mut prefixes = Vec::new();
        while let Some(prefix) = take(pairs, Rule::prefix) {
            let op = match prefix.as_str() {
                "-" => PrefixOp::Minus,
                "+" => PrefixOp::Plus,
                _ => PrefixOp::Not,
            };
            self.descend(span_of(&prefix))?;
            prefixes.push((op, span_of(&prefix)));
        }
        let path = self.path(pairs)?;
        self.depth -= prefixes.len();
        Ok(prefixes.into_iter().rfold(path, |inner, (op, span)| Expr {
            span: span.to(inner.span),
            kind: ExprKind::Prefix(op, Box::new(inner)),
        }))
    }

    fn path(&mut self, pairs: &mut Pairs<'a>) -> Parsed<Expr> {
        let first = span_of(pairs.peek().ok_or_else(|| self.malformed())?);
        let start = self.start(pairs)?;
        let mut steps = Vec::new();
        while let Some(step) = self.step(pairs)? {
            steps.push(step);
        }
        match steps.last() {
            None => start.ok_or_else(|| self.malformed()),
            Some(last) => Ok(Expr {
                span: first.to(last.span),
                kind: ExprKind::Path(start.map(Box::new), steps),
            }),
        }
    }

    /// The start of a path, unless it begins with a step.
    fn start(&mut self, pairs: &mut Pairs<'a>) -> Parsed<Option<Expr>> {
        let Some(pair) = pairs.next_if(|pair| !self.is_step(pair)) else {
            return Ok(None);
        };
        let span = span_of(&pair);
        let kind = match pair.as_rule() {
            Rule::name => return self.keyword(&pair, take(pairs, Rule::arguments)).map(Some),
            Rule::number => literal::number(pair.as_str(), span),
            Rule::text => Ok(ExprKind::Text(literal::text(pair.as_str()))),
            Rule::group => self.nested_one(pair).map(|inner| inner.kind),
            Rule::braces => self.braces(pair),
            _ => self.sigil(pair),
        };
        Ok(Some(Expr { kind: kind?, span }))
    }

    fn is_step(&self, pair: &Pair<'a>) -> bool {
        if pair.as_rule() != Rule::name {
            return pair.as_rule() == Rule::bracketed;
        }
        let name = pair.as_str();
        if name == "T" || name.eq_ignore_ascii_case("new") {
            // Spring reads these as plain words only at the end of an index: `map[new]`.
            let rest = self.source.get(span_of(pair).end..).unwrap_or_default();
            return rest.trim_start().starts_with(']');
        }
        !["true", "false", "null"].iter().any(|word| name.eq_ignore_ascii_case(word))
    }

    fn keyword(&self, word: &Pair<'a>, arguments: Option<Pair<'a>>) -> Parsed<Expr> {
        let span = span_of(word);
        let kind = match (word.as_str().to_ascii_lowercase().as_str(), arguments) {
            ("t", arguments) => return type_name(span, arguments),
            ("new", _) => return Err(diagnose::construction(span)),
            (word, Some(arguments)) => {
                return Err(Fault::syntax(span_of(&arguments), format!("`{word}` is no function"))
                    .advise("remove the parentheses"));
            }
            ("null", None) => ExprKind::Null,
            (word, None) => ExprKind::Bool(word == "true"),
        };
        Ok(Expr { kind, span })
    }

    /// `#name`, `#name(…)` or `@name`.
    fn sigil(&mut self, pair: Pair<'a>) -> Parsed<ExprKind> {
        let is_service = pair.as_rule() == Rule::service;
        let mut parts = pair.into_inner();
        let name = match parts.next().ok_or_else(|| self.malformed())? {
            quoted if quoted.as_rule() == Rule::text => literal::text(quoted.as_str()),
            plain => plain.as_str().to_owned(),
        };
        Ok(match parts.next() {
            Some(arguments) => ExprKind::Function(name, self.nested(arguments)?),
            None if is_service => ExprKind::Service(name),
            None => ExprKind::Variable(name),
        })
    }

    fn braces(&mut self, pair: Pair<'a>) -> Parsed<ExprKind> {
        let is_map = pair.clone().into_inner().take(2).any(|part| part.as_rule() == Rule::colon);
        let items = self.nested(pair)?;
        if !is_map {
            return Ok(ExprKind::List(items));
        }
        let mut items = items.into_iter();
        Ok(ExprKind::Map(std::iter::from_fn(|| items.next().zip(items.next())).collect()))
    }

    fn step(&mut self, pairs: &mut Pairs<'a>) -> Parsed<Option<Step>> {
        let null_safe = take(pairs, Rule::safe).is_some();
        let is_step = |pair: &Pair<'a>| matches!(pair.as_rule(), Rule::name | Rule::bracketed);
        let Some(pair) = pairs.next_if(is_step) else {
            return Ok(None);
        };
        let mut span = span_of(&pair);
        let text = pair.as_str();
        let action = if pair.as_rule() == Rule::bracketed {
            let inner = Box::new(self.nested_one(pair)?);
            let ops = [EachOp::Select, EachOp::First, EachOp::Last, EachOp::Project];
            match ops.into_iter().find(|op| text.starts_with(op.symbol())) {
                Some(op) => Action::Each(op, inner),
                None => Action::Index(inner),
            }
        } else if let Some(arguments) = take(pairs, Rule::arguments) {
            span = span.to(span_of(&arguments));
            Action::Method(text.to_owned(), self.nested(arguments)?)
        } else {
            Action::Property(text.to_owned())
        };
        Ok(Some(Step { kind: Access { null_safe, action }, span }))
    }
}

fn type_name(start: Span, arguments: Option<Pair<'_>>) -> Parsed<Expr> {
    let span = arguments.as_ref().map_or(start, |arguments| start.to(span_of(arguments)));
    let inner = arguments.and_then(|pair| pair.as_str().strip_prefix('(')?.strip_suffix(')'));
    let parts: Vec<&str> = inner.unwrap_or_default().split('.').map(str::trim).collect();
    let is_name = |part: &&str| {
        part.starts_with(|first: char| !first.is_ascii_digit())
            && part.chars().all(diagnose::is_name_part)
    };
    if parts.iter().all(is_name) {
        Ok(Expr { kind: ExprKind::Type(parts.join(".")), span })
    } else {
        Err(Fault::syntax(span, "`T` needs the name of a type")
            .advise("write it as in `T(String)` or `T(com.acme.Role)`"))
    }
}
