//! Built-in methods: of columns, and of constants with a column as argument.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::CompareOp;

use super::compare::Relation;
use super::{Cases, Field, Leaf, Translator, text, untranslatable};
use crate::error::Result;
use crate::language::ops::compare::Nulls;
use crate::language::{Member, Step, Text, Time, View};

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

        let time = receiver.sample().and_then(|it| it.view().time());
        let is_instant = time.is_some_and(|(kind, _)| kind != Time::Duration);
        let is_decimal = receiver.sample().is_some_and(|it| matches!(it.view(), View::Decimal(_)));
        let is_scalar = receiver
            .sample()
            .is_some_and(|it| it.list().is_none() && !matches!(it.view(), View::Object(_)));
        let seeks_part =
            matches!(member.method, Some(Method::Contains | Method::StartsWith | Method::EndsWith));
        let truth = match (member.method, receiver, args) {
            _ if receiver.is_null() => return self.by_samples(step, receiver, args),
            (Some(Method::Equals), _, [other]) => {
                return self.relate(Relation::equals(Nulls::Fail), receiver, other);
            }
            (Some(Method::IsBefore), _, [other]) if is_instant => {
                return self.relate(Relation::order(CompareOp::Lt), receiver, other);
            }
            (Some(Method::IsAfter), _, [other]) if is_instant => {
                return self.relate(Relation::order(CompareOp::Gt), receiver, other);
            }
            // Unlike `==`, it fails on null.
            (None, _, [other]) if is_instant && &*member.name == "isEqual" => {
                let [from, until] = [CompareOp::Ge, CompareOp::Le]
                    .map(|op| self.relate(Relation::order(op), receiver, other));
                return Ok(Self::logic(false, &[from?, until?]));
            }
            (Some(Method::CompareTo), _, [other]) if is_decimal || time.is_some() => {
                if !is_decimal && self.signed != Some(step.span) {
                    let error = untranslatable("the number that `compareTo` gives for two times");
                    return Err(error.advise("compare it with 0"));
                }
                return self.order(receiver, other);
            }
            (None, _, []) if is_decimal && &*member.name == "signum" => {
                return self.order(receiver, &Leaf::Constant(0.into()));
            }
            (Some(Method::Name | Method::ToString), Leaf::Field(field), []) if field.is_variant => {
                return Ok(Cases::of(Leaf::Field(Field { is_variant: false, ..field.clone() })));
            }
            (Some(Method::ToString), _, []) if receiver.is_text() => {
                return Ok(Cases::of(receiver.clone()));
            }
            (Some(Method::IsEmpty), Leaf::Field(field), []) if field.is_text() => {
                field.equals_text("")
            }
            (Some(Method::Contains), Leaf::Constant(whole), [_])
                if matches!(whole.view(), View::Text(Text::Words, _)) =>
            {
                return Err(untranslatable(
                    "a search for a column in a token's scopes or audience",
                )
                .advise("write `principal.scope.split(' ').contains(…)`"));
            }
            (Some(method), _, [part]) if seeks_part && receiver.is_text() && part.is_text() => {
                text::has_part(method, receiver, part, self.syntax)?
            }
            // With any other types, these fail whatever the values are.
            _ if is_scalar && seeks_part => return self.by_samples(step, receiver, args),
            (Some(Method::IsBefore | Method::IsAfter | Method::IsEmpty), ..) if is_scalar => {
                return self.by_samples(step, receiver, args);
            }
            _ => return Err(untranslatable(format_args!("`{}` on a column", member.name))),
        };
        self.paid_for(truth, true)
    }

    /// `left.compareTo(right)`: a case each for -1, 0 and 1.
    fn order(&mut self, left: &Leaf<'a>, right: &Leaf<'a>) -> Result<Cases<'a>> {
        let (below, is_total) = self.relate(Relation::order(CompareOp::Lt), left, right)?.truth();
        let (above, _) = self.relate(Relation::order(CompareOp::Gt), left, right)?.truth();
        let each = [(below.yes, -1), (below.no.and(&above.no), 0), (above.yes, 1)];
        let each = each.map(|(rows, order)| (rows, Leaf::Constant(order.into())));
        Ok(Cases { each: each.into(), is_total }.merged())
    }
}
