//! Conditions and choices, which carry facts from one clause to the next.

use std::rc::Rc;

use spelguard_grammar::Code;
use spelguard_grammar::tree::LogicOp;

use super::Checker;
use super::facts::{Facts, Parts, Typed, test, union_of};
use crate::error::Error;
use crate::language::Node;
use crate::language::value::Type;

impl<'s> Checker<'s> {
    pub(super) fn condition(&mut self, node: &'s Node<'static>) -> Typed {
        let typed = self.node(node);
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

    pub(super) fn not(&mut self, inner: &'s Node<'static>) -> Typed {
        let inner = self.condition(inner);
        test(inner.if_false, inner.if_true)
    }

    pub(super) fn logic(&mut self, op: LogicOp, terms: &'s [Node<'static>]) -> Typed {
        // What holds if every term so far let it go on, and if one of them ended it.
        let (mut going_on, mut ended) = (Facts::default(), None::<Facts>);
        let outer = self.facts.clone();
        for term in terms {
            self.facts = outer.and(&going_on);
            let Typed { if_true, if_false, .. } = self.condition(term);
            let (goes_on, ends) =
                if op == LogicOp::And { (if_true, if_false) } else { (if_false, if_true) };
            let ends = going_on.and(&ends);
            ended = Some(ended.map_or(ends.clone(), |earlier| earlier.or(&ends)));
            going_on = going_on.and(&goes_on);
        }
        self.facts = outer;
        let ended = ended.unwrap_or_default();
        if op == LogicOp::And { test(going_on, ended) } else { test(ended, going_on) }
    }

    pub(super) fn conditional(&mut self, [test, then, other]: &'s [Node<'static>; 3]) -> Typed {
        let (Typed { if_true, if_false, .. }, outer) = (self.condition(test), self.facts.clone());
        self.facts = outer.and(&if_true);
        let then = self.node(then);
        self.facts = outer.and(&if_false);
        let other = self.node(other);
        self.facts = outer;
        one_of(vec![then, other])
    }

    pub(super) fn elvis(&mut self, choices: &'s [Node<'static>]) -> Typed {
        let mut choices = self.nodes(choices);
        for passed_over in choices.iter_mut().rev().skip(1) {
            passed_over.of_type = passed_over.of_type.without_null();
        }
        one_of(choices)
    }

    /// For a failure that only some members of a part's type cause.
    pub(super) fn sometimes(&self, part: &Typed, member: &Type, error: Error) -> Error {
        let what = self.quote(part.span);
        match member {
            Type::Null => mistake!(MayBeNull, "{what} may be null")
                .advise("test it for null first, or give a default with `?:`"),
            Type::Anonymous => mistake!(
                MayBeAnonymous,
                "the caller may be anonymous, and `principal` is then text"
            )
            .advise("put `isAuthenticated() and` or a role test before it"),
            _ => error.coded(Code::MayFail).during(format_args!("{what} may be `{member}`")),
        }
    }
}

fn one_of(branches: Vec<Typed>) -> Typed {
    let of_type = union_of(&branches);
    Typed { parts: Some(Rc::new(Parts::Branches(branches))), ..of_type.into() }
}
