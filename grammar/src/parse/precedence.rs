//! Groups a flat run of operands and infix operators, without recursion.

use super::Parsed;
use crate::tree::{ArithmeticOp, CompareOp, Expr, ExprKind, LogicOp, Precedence, RelationOp};
use crate::{Fault, Span};

#[derive(Clone, Copy)]
pub(super) enum Infix {
    Logic(LogicOp),
    Relation(RelationOp),
    Arithmetic(ArithmeticOp),
}

impl Infix {
    pub fn spelt(text: &str) -> Option<Self> {
        let compare = |op| Self::Relation(RelationOp::Compare(op));
        Some(match text {
            "and" | "&&" => Self::Logic(LogicOp::And),
            "or" | "||" => Self::Logic(LogicOp::Or),
            "==" | "eq" => compare(CompareOp::Eq),
            "!=" | "ne" => compare(CompareOp::Ne),
            "<" | "lt" => compare(CompareOp::Lt),
            "<=" | "le" => compare(CompareOp::Le),
            ">" | "gt" => compare(CompareOp::Gt),
            ">=" | "ge" => compare(CompareOp::Ge),
            "matches" => Self::Relation(RelationOp::Matches),
            "between" => Self::Relation(RelationOp::Between),
            "instanceof" => Self::Relation(RelationOp::InstanceOf),
            "+" => Self::Arithmetic(ArithmeticOp::Add),
            "-" => Self::Arithmetic(ArithmeticOp::Subtract),
            "*" => Self::Arithmetic(ArithmeticOp::Multiply),
            "/" | "div" => Self::Arithmetic(ArithmeticOp::Divide),
            "%" | "mod" => Self::Arithmetic(ArithmeticOp::Remainder),
            "^" => Self::Arithmetic(ArithmeticOp::Power),
            _ if text.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                return Self::spelt(&text.to_ascii_lowercase());
            }
            _ => return None,
        })
    }

    fn precedence(self) -> Precedence {
        match self {
            Self::Logic(op) => op.precedence(),
            Self::Relation(_) => Precedence::Relation,
            Self::Arithmetic(op) => op.precedence(),
        }
    }
}

/// Operands of one precedence, whose last operator still awaits its right side.
struct Chain {
    left: Expr,
    /// Whether `left` is this chain so far, rather than its first operand.
    grown: bool,
    awaiting: Infix,
}

impl Chain {
    fn close(self, right: Expr) -> Expr {
        let Self { mut left, grown, awaiting } = self;
        let span = left.span.to(right.span);
        let kind = match (awaiting, &mut left.kind) {
            (Infix::Logic(_), ExprKind::Logic(_, terms)) if grown => {
                terms.push(right);
                left.kind
            }
            (Infix::Arithmetic(op), ExprKind::Arithmetic(_, rest)) if grown => {
                rest.push((op, right));
                left.kind
            }
            (Infix::Logic(op), _) => ExprKind::Logic(op, vec![left, right]),
            (Infix::Arithmetic(op), _) => ExprKind::Arithmetic(Box::new(left), vec![(op, right)]),
            (Infix::Relation(op), _) => ExprKind::Relation(op, Box::new([left, right])),
        };
        Expr { kind, span }
    }
}

/// The open chains, loosest first.
#[derive(Default)]
pub(super) struct Run(Vec<Chain>);

impl Run {
    /// Takes an operand and the operator after it.
    pub fn push(&mut self, mut left: Expr, operator: Infix, span: Span) -> Parsed<()> {
        let level = operator.precedence();
        let mut grown = false;
        while let Some(chain) = self.0.pop_if(|chain| chain.awaiting.precedence() >= level) {
            grown = chain.awaiting.precedence() == level;
            left = chain.close(left);
        }
        match level {
            Precedence::Relation if grown => Err(Fault::syntax(span, "comparisons do not chain")
                .advise("join them with `and`, or put one in parentheses")),
            Precedence::Power if grown => Err(Fault::syntax(span, "`^` does not chain")
                .advise("say which comes first with parentheses")),
            _ => {
                self.0.push(Chain { left, grown, awaiting: operator });
                Ok(())
            }
        }
    }

    /// Takes the last operand.
    pub fn finish(self, last: Expr) -> Expr {
        self.0.into_iter().rfold(last, |right, chain| chain.close(right))
    }
}
