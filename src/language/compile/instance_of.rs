//! Lowers `instanceof`.

use spelguard_grammar::names::did_you_mean;
use spelguard_grammar::tree::{Expr, ExprKind};

use super::lower::{Lowerer, Lowering, Scope, sorted};
use super::{Action, Input, Kind, Node};
use crate::error::Error;
use crate::language::Operator;
use crate::language::ops::kinds::{KindTest, java_type};

const KNOWN: &str = "it knows `T(String)`, `T(Long)`, `T(Double)`, `T(Number)`, `T(Boolean)`, \
                     `T(java.util.List)`, `T(java.util.Map)` and the kinds of `principal`";

impl Lowerer<'_> {
    pub(super) fn instance_of(&mut self, value: &Expr, wanted: &Expr, scope: Scope) -> Lowering {
        let ExprKind::Type(name) = &wanted.kind else {
            return Err(Error::compile("`instanceof` needs a type").advise(KNOWN).at(wanted.span));
        };
        let value = self.node(value, scope)?;
        let operator = java_type(name).map(Operator::InstanceOf);
        let operator =
            operator.or_else(|| self.kind_test(name, is_principal(&value)).map(Operator::IsKind));
        let operator = operator.ok_or_else(|| {
            let advice = did_you_mean("", name, sorted(self.names.registry.kinds.keys()));
            let error = Error::compile(format!("`instanceof` cannot test for `{name}`"));
            error.advise(advice.as_deref().unwrap_or(KNOWN)).at(wanted.span)
        })?;
        Ok(self.apply(operator, vec![value]))
    }

    /// A variant that holds another type leaves no trace in its value, so only the principal
    /// itself can be tested for one.
    fn kind_test(&self, written: &str, of_principal: bool) -> Option<KindTest> {
        let is_of_java = written.starts_with("java.")
            || written.starts_with("org.springframework.")
            || matches!(written, "Object" | "CharSequence" | "Comparable");
        let name = written.rsplit(['.', '$']).next().filter(|_| !is_of_java)?;
        let declared = self.names.registry.kinds.get(name);
        (of_principal || declared == Some(&true)).then(|| KindTest {
            name: name.into(),
            of_principal,
            is_declared: declared.is_some(),
        })
    }
}

fn is_principal(node: &Node<'_>) -> bool {
    match &node.kind {
        Kind::Chain(start, steps) => match (&start.kind, steps.as_slice()) {
            (Kind::Input(Input::Authentication), [only]) => matches!(&only.action,
                Action::Property(member) | Action::Method(member, _) if member.is_principal),
            _ => false,
        },
        other => matches!(other, Kind::Input(Input::Principal)),
    }
}
