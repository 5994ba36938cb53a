//! Built-in methods: of columns, and of constants with a column as argument.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::CompareOp;

use super::cases::{Cases, Field, Leaf};
use super::compare::{Relation, untranslatable};
use super::text;
use super::translate::Translator;
use crate::error::Result;
use crate::language::compile::Step;
use crate::language::ops::member::Member;
use crate::language::value::View;
use crate::language::value::time::Time;

impl<'a> Translator<'a> {
    /// A built-in method, with or without parentheses, whose receiver or argument is a column.
    pub fn method(
        &mut self,
        step: &Step<'a>,
        member: &Member,
        receiver: &Leaf<'a>,
        args: &[Leaf<'a>],
    ) -> Result<Cases<'a>> {
        if let Leaf::Field(field) = receiver
            && let Some(name) = self.fragment_name(&field.property, member)
        {
            return self.fragment(&name, None, args);
        }
        if let Some(cases) = self.of_list(receiver, member, args)? {
            return Ok(cases);
        }
        let is_text = |leaf: &Leaf<'_>| leaf.sample().is_some_and(|it| it.as_str().is_some());
        let time = receiver.sample().and_then(|it| it.view().time());
        let is_instant = time.is_some_and(|(kind, _)| kind != Time::Duration);
        let is_decimal = receiver.sample().is_some_and(|it| matches!(it.view(), View::Decimal(_)));
        let truth = match (member.method, receiver, args) {
            (_, Leaf::Constant(value), _) if value.is_null() => {
                return self.by_samples(step, receiver, args);
            }
            (Some(Method::Equals), _, [other]) => {
                return self.relate(Relation::Equals, receiver, other);
            }
            (Some(Method::IsBefore), _, [other]) if is_instant => {
                return self.relate(Relation::Operator(CompareOp::Lt), receiver, other);
            }
            (Some(Method::IsAfter), _, [other]) if is_instant => {
                return self.relate(Relation::Operator(CompareOp::Gt), receiver, other);
            }
            // Unlike `==`, it fails on null.
            (None, _, [other]) if is_instant && &*member.name == "isEqual" => {
                let [from, until] = [CompareOp::Ge, CompareOp::Le]
                    .map(|op| self.relate(Relation::Operator(op), receiver, other));
                return Ok(Self::logic(false, &[from?, until?]));
            }
            (Some(Method::CompareTo), _, [other]) if is_decimal || time.is_some() => {
                return self.order(receiver, other);
            }
            (None, _, []) if is_decimal && &*member.name == "signum" => {
                return self.order(receiver, &Leaf::Constant(0.into()));
            }
            (Some(Method::Name | Method::ToString), Leaf::Field(field), []) if field.is_variant => {
                return Ok(Cases::of(Leaf::Field(Field { is_variant: false, ..field.clone() })));
            }
            (Some(Method::ToString), _, []) if is_text(receiver) => {
                return Ok(Cases::of(receiver.clone()));
            }
            (Some(Method::IsEmpty), Leaf::Field(field), []) if field.is_text() => {
                field.equals_text("")
            }
            (
                Some(method @ (Method::Contains | Method::StartsWith | Method::EndsWith)),
                _,
                [part],
            ) if is_text(receiver) && is_text(part) => {
                text::has_part(method, receiver, part, self.syntax)?
            }
            // With any other types, these fail whatever the values are.
            (
                Some(
                    Method::Contains
                    | Method::StartsWith
                    | Method::EndsWith
                    | Method::IsBefore
                    | Method::IsAfter,
                ),
                _,
                [_],
            )
            | (Some(Method::IsEmpty), Leaf::Field(_), [])
                if receiver.sample().is_some_and(|it| {
                    it.list().is_none() && !matches!(it.view(), View::Object(_))
                }) =>
            {
                return self.by_samples(step, receiver, args);
            }
            _ => return Err(untranslatable(format_args!("`{}` on a column", member.name))),
        };
        self.paid_for(truth)
    }

    /// `left.compareTo(right)`: a case each for -1, 0 and 1.
    fn order(&mut self, left: &Leaf<'a>, right: &Leaf<'a>) -> Result<Cases<'a>> {
        let (below, is_total) =
            self.relate(Relation::Operator(CompareOp::Lt), left, right)?.truth();
        let (above, _) = self.relate(Relation::Operator(CompareOp::Gt), left, right)?.truth();
        let each = [(below.yes, -1), (below.no.and(&above.no), 0), (above.yes, 1)];
        let each = each.map(|(rows, order)| (rows, Leaf::Constant(order.into())));
        Ok(Cases { each: each.into(), is_total }.merged())
    }
}
