//! Conditions and choices, which carry facts from one clause to the next.

use std::rc::Rc;

use spelguard_grammar::tree::LogicOp;
use spelguard_grammar::{Code, Span};

use super::Checker;
use super::facts::{Facts, Parts, Typed, test};
use crate::error::Error;
use crate::language::Node;
use crate::language::value::Type;

impl<'s> Checker<'s> {
    pub(super) fn condition(&mut self, node: &'s Node<'static>, facts: &Facts) -> Typed {
        let typed = self.node(node, facts);
        let others = typed.of_type.only(|member| *member != Type::Boolean);
        if !typed.is_unknown() && !others.members().is_empty() {
            let is_sometimes = others != typed.of_type;
            let (what, verb) = (self.quote(node.span), if is_sometimes { "may be" } else { "is" });
            let (code, advice) = match (is_sometimes, others == Type::Null) {
                (true, true) => (Code::MayBeNull, "compare it with `== true`"),
                (false, true) => (Code::AlwaysNull, "compare it with `== true`"),
                (true, false) => (Code::MayFail, "compare it with something"),
                (false, false) => (Code::TypeMismatch, "compare it with something"),
            };
            let message = format!("{what} {verb} `{others}`, which is no condition");
            self.report(is_sometimes, Error::mistake(code, message).advise(advice), node.span);
        }
        let known = typed.not_null();
        test(known.and(&typed.if_true), known.and(&typed.if_false))
    }

    pub(super) fn not(&mut self, inner: &'s Node<'static>, facts: &Facts) -> Typed {
        let inner = self.condition(inner, facts);
        test(inner.if_false, inner.if_true)
    }

    pub(super) fn logic(
        &mut self,
        op: LogicOp,
        terms: &'s [Node<'static>],
        facts: &Facts,
    ) -> Typed {
        // What holds if every term so far let it go on, and if one of them ended it.
        let (mut going_on, mut ended) = (Facts::default(), None::<Facts>);
        for term in terms {
            let Typed { if_true, if_false, .. } = self.condition(term, &facts.and(&going_on));
            let (goes_on, ends) =
                if op == LogicOp::And { (if_true, if_false) } else { (if_false, if_true) };
            let ends = going_on.and(&ends);
            ended = Some(ended.map_or(ends.clone(), |earlier| earlier.or(&ends)));
            going_on = going_on.and(&goes_on);
        }
        let ended = ended.unwrap_or_default();
        if op == LogicOp::And { test(going_on, ended) } else { test(ended, going_on) }
    }

    pub(super) fn conditional(
        &mut self,
        [condition, then, otherwise]: &'s [Node<'static>; 3],
        facts: &Facts,
    ) -> Typed {
        let Typed { if_true, if_false, .. } = self.condition(condition, facts);
        let then = self.node(then, &facts.and(&if_true));
        let otherwise = self.node(otherwise, &facts.and(&if_false));
        one_of(vec![then, otherwise])
    }

    pub(super) fn elvis(&mut self, choices: &'s [Node<'static>], facts: &Facts) -> Typed {
        let mut choices = self.nodes(choices, facts);
        for passed_over in choices.iter_mut().rev().skip(1) {
            passed_over.of_type = passed_over.of_type.without_null();
        }
        one_of(choices)
    }

    /// Reports a failure that only some members of a part's type cause.
    pub(super) fn sometimes(
        &mut self,
        part: &Typed,
        member: &Type,
        error: Error,
        advice_for_null: &str,
        span: Span,
    ) {
        let what = self.quote(part.span);
        let error = match member {
            Type::Null => Error::mistake(Code::MayBeNull, format!("{what} may be null"))
                .advise(advice_for_null),
            Type::Anonymous => Error::mistake(
                Code::MayBeAnonymous,
                "the caller may be anonymous, and `principal` is then text",
            )
            .advise("put `isAuthenticated() and` or a role test before it"),
            _ => error.coded(Code::MayFail).during(format_args!("{what} may be `{member}`")),
        };
        self.warn(error, span);
    }
}

fn one_of(branches: Vec<Typed>) -> Typed {
    let of_type = Type::union(branches.iter().map(|branch| branch.of_type.clone()));
    Typed { parts: Some(Rc::new(Parts::Branches(branches))), ..of_type.into() }
}
