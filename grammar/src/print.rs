//! Prints a tree as text that parses back to the same tree.

use std::fmt::{self, Display, Formatter, Write};

use crate::names::is_variable_name;
use crate::tree::{Action, Expr, ExprKind, Precedence, Step};

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let own = precedence(self);
        match &self.kind {
            ExprKind::Null => f.write_str("null"),
            ExprKind::Bool(value) => value.fmt(f),
            ExprKind::Int(value) => value.fmt(f),
            ExprKind::Float(value) => write!(f, "{value:?}"),
            ExprKind::Text(text) => quoted(f, text),
            ExprKind::List(items) => enclosed(f, '{', items, '}'),
            ExprKind::Map(entries) => map(f, entries),
            ExprKind::Variable(name) => write!(f, "#{name}{}", gap_after(name)),
            ExprKind::Function(name, args) => {
                write!(f, "#{name}")?;
                enclosed(f, '(', args, ')')
            }
            ExprKind::Service(name) if is_variable_name(name) => {
                write!(f, "@{name}{}", gap_after(name))
            }
            ExprKind::Service(name) => {
                f.write_char('@')?;
                quoted(f, name)
            }
            ExprKind::Type(name) => write!(f, "T({name})"),
            ExprKind::Path(start, steps) => path(f, start.as_deref(), steps),
            ExprKind::Prefix(op, inner) => {
                // `--`, `++` and `![` are other tokens.
                let inner = Operand(inner, Precedence::Power).to_string();
                let gap = if inner.starts_with(['-', '+', '[']) { " " } else { "" };
                write!(f, "{}{gap}{inner}", op.symbol())
            }
            ExprKind::Logic(op, terms) => joined(f, terms, op.symbol(), own),
            ExprKind::Relation(op, sides) => joined(f, sides.as_slice(), op.symbol(), own),
            ExprKind::Arithmetic(first, rest) => {
                Operand(first, own).fmt(f)?;
                rest.iter()
                    .try_for_each(|(op, term)| write!(f, " {} {}", op.symbol(), Operand(term, own)))
            }
            ExprKind::Elvis(choices) => match choices.split_last() {
                Some((last, rest)) if matches!(last.kind, ExprKind::Conditional(_)) => {
                    joined(f, rest, "?:", own)?;
                    write!(f, " ?: {last}")
                }
                _ => joined(f, choices, "?:", own),
            },
            ExprKind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                write!(f, "{} ? {then} : {otherwise}", Operand(condition, Precedence::Elvis))
            }
        }
    }
}

fn precedence(expr: &Expr) -> Precedence {
    match &expr.kind {
        ExprKind::Conditional(_) => Precedence::Conditional,
        ExprKind::Elvis(_) => Precedence::Elvis,
        ExprKind::Logic(op, _) => op.precedence(),
        ExprKind::Relation(..) => Precedence::Relation,
        ExprKind::Arithmetic(_, rest) => {
            rest.first().map_or(Precedence::Additive, |(op, _)| op.precedence())
        }
        ExprKind::Prefix(..) => Precedence::Prefix,
        ExprKind::Path(..) => Precedence::Path,
        _ => Precedence::Atom,
    }
}

/// An expression, in parentheses unless it binds more tightly than its surroundings.
struct Operand<'a>(&'a Expr, Precedence);

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if precedence(self.0) > self.1 { self.0.fmt(f) } else { write!(f, "({})", self.0) }
    }
}

fn joined(f: &mut Formatter<'_>, terms: &[Expr], symbol: &str, own: Precedence) -> fmt::Result {
    for (position, term) in terms.iter().enumerate() {
        if position > 0 {
            write!(f, " {symbol} ")?;
        }
        Operand(term, own).fmt(f)?;
    }
    Ok(())
}

fn enclosed(f: &mut Formatter<'_>, open: char, items: &[Expr], close: char) -> fmt::Result {
    f.write_char(open)?;
    for (position, item) in items.iter().enumerate() {
        write!(f, "{}{item}", if position > 0 { ", " } else { "" })?;
    }
    f.write_char(close)
}

fn map(f: &mut Formatter<'_>, entries: &[(Expr, Expr)]) -> fmt::Result {
    f.write_str(if entries.is_empty() { "{:" } else { "{" })?;
    for (position, (key, value)) in entries.iter().enumerate() {
        write!(f, "{}{key}: {value}", if position > 0 { ", " } else { "" })?;
    }
    f.write_char('}')
}

fn quoted(f: &mut Formatter<'_>, text: &str) -> fmt::Result {
    write!(f, "'{}'", text.replace('\'', "''"))
}

/// Keeps the name `$` apart from an index after it, which would read as `$[`.
fn gap_after(name: &str) -> &'static str {
    if name == "$" { " " } else { "" }
}

fn path(f: &mut Formatter<'_>, start: Option<&Expr>, steps: &[Step]) -> fmt::Result {
    if let Some(start) = start {
        Operand(start, Precedence::Path).fmt(f)?;
    }
    for (position, step) in steps.iter().enumerate() {
        let leads = position == 0 && start.is_none();
        if step.kind.null_safe {
            f.write_str("?.")?;
        } else if !leads && !matches!(step.kind.action, Action::Index(_)) {
            f.write_char('.')?;
        }
        match &step.kind.action {
            Action::Property(name) => write!(f, "{name}{}", gap_after(name))?,
            Action::Method(name, args) => {
                f.write_str(name)?;
                enclosed(f, '(', args, ')')?;
            }
            Action::Index(index) => write!(f, "[{index}]")?,
            Action::Each(op, body) => write!(f, "{}{body}]", op.symbol())?,
        }
    }
    Ok(())
}
