//! Finds the conditions that have a [`shortcut`].

use spelguard_grammar::tree::CompareOp;

use super::Emitter;
use crate::language::eval::operand::{Field, Operand, Source};
use crate::language::eval::operations::{Against, Property, shortcut};
use crate::language::{
    Action, FREE_TEXT, Input, Kind, Node, Operator, Part, Step, StepKind, Text, View,
};

/// The operator that holds of the two sides when they change places.
fn mirrored(op: CompareOp) -> CompareOp {
    match op {
        CompareOp::Lt => CompareOp::Gt,
        CompareOp::Le => CompareOp::Ge,
        CompareOp::Gt => CompareOp::Lt,
        CompareOp::Ge => CompareOp::Le,
        CompareOp::Eq | CompareOp::Ne => op,
    }
}

impl<'c> Emitter<'_, 'c> {
    /// The operand of `part`, for use as a condition.
    #[inline(never)]
    pub(super) fn for_testing(&self, part: Part<'_, 'c>, operand: Operand<'c>) -> Operand<'c> {
        let (part, span, peek_depth) = (part.flat(), operand.span, operand.peek_depth);
        let found = match (&part.start.kind, part.steps) {
            (Kind::Apply(Operator::Compare(op, _), sides), []) => match &**sides {
                [left, right] => self
                    .comparison(left, *op, right)
                    .or_else(|| self.comparison(right, mirrored(*op), left)),
                _ => None,
            },
            _ => self.property(part).map(|property| (property, Against::Nothing)),
        };
        let Some((property, against)) = found else { return operand };
        Operand {
            source: Source::Operation(shortcut(property, against, operand.boxed())),
            span,
            peek_depth,
        }
    }

    fn property(&self, part: Part<'_, 'c>) -> Option<Property> {
        let Part { start: Node { kind: Kind::Input(input), span, .. }, steps: [step] } =
            part.flat()
        else {
            return None;
        };
        let (Source::Input(owner, None), Field { name, step, .. }) =
            (self.input(input, *span).source, self.field(step)?)
        else {
            return None;
        };
        Some(Property { owner, name, is_key: matches!(step.step, StepKind::Property(_)) })
    }

    fn comparison(
        &self,
        left: &Node<'c>,
        op: CompareOp,
        right: &Node<'c>,
    ) -> Option<(Property, Against)> {
        let (property, right) = (self.property(Part::of(left))?, Part::of(right).flat());
        let is_equal = matches!(op, CompareOp::Eq | CompareOp::Ne).then_some(op == CompareOp::Eq);
        let against = match (&right.start.kind, right.steps) {
            (Kind::Constant(value), []) => match value.view() {
                View::Int(integer) => Against::Integer(op, integer),
                View::Text(Text::Plain, text) if text.len() < FREE_TEXT => {
                    Against::Text(is_equal?, text.into())
                }
                _ => return None,
            },
            (Kind::Input(Input::Authentication), [Step { action: Action::Property(it), .. }])
                if &*it.name == "name" =>
            {
                Against::CallerName(is_equal?)
            }
            (Kind::Input(Input::Principal), [step @ Step { action: Action::Property(_), .. }]) => {
                Against::Principal(op, self.field(step)?.name, self.principals.clone())
            }
            _ => return None,
        };
        Some((property, against))
    }
}
