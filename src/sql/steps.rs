//! The steps of a chain: `.name`, `.name(…)` and `[…]`.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::{ArithmeticOp, EachOp};

use super::joined::Joined;
use super::mistakes::is_ordinary;
use super::translate::constants;
use super::variants::unknown_order;
use super::{Cases, Leaf, Translator, untranslatable};
use crate::error::Result;
use crate::language::ops::optional;
use crate::language::{Action, Member, Node, Step, View};

impl<'a> Translator<'a> {
    /// For a step whose outcome depends on the types of columns at most, and not on their values.
    /// The evaluator takes it, with a sample value in place of each column.
    pub fn by_samples(
        &mut self,
        step: &Step<'a>,
        receiver: &Leaf<'a>,
        args: &[Leaf<'a>],
    ) -> Result<Cases<'a>> {
        // On null, no argument makes a difference.
        let on_null = receiver.as_constant().filter(|it| it.is_null());
        let values = [receiver].into_iter().chain(args).map(|it| it.sample().or(on_null.cloned()));
        let values: Option<Vec<_>> = values.collect();
        let Some((first, rest)) = values.as_deref().and_then(<[_]>::split_first) else {
            return Err(untranslatable("this call"));
        };
        let outcome = match step.path_step() {
            Some(path_step) => path_step.take(first, rest, &mut self.tools),
            None => Err(crate::Error::eval("a selection is no single step")),
        };
        self.known(outcome, values.iter().flatten().all(is_ordinary))
    }

    pub fn chain(&mut self, start: &'a Node<'a>, steps: &'a [Step<'a>]) -> Result<Cases<'a>> {
        let start = self.node(start)?;
        steps.iter().try_fold(start, |receiver, step| {
            self.step(receiver, step).map_err(|error| error.at(step.span))
        })
    }

    fn step(&mut self, receiver: Cases<'a>, step: &'a Step<'a>) -> Result<Cases<'a>> {
        match &step.action {
            Action::Each(EachOp::First | EachOp::Last, _) => {
                return Err(untranslatable("the first or last of rows, which have no order,")
                    .advise("compare it with null, or use `.?[…]`"));
            }
            Action::Each(op, body) => return self.each(receiver, step, *op, body),
            Action::Index(Some(_), _) => {
                return Err(
                    untranslatable("an index that is a bare word").advise("put it in quotes")
                );
            }
            _ => {}
        }
        let operands = self.nodes(step.operands())?;
        self.each_leaf(receiver, &mut |this, receiver| {
            // As in memory, `?.` skips an index, but not a method's arguments.
            if step.null_safe && matches!(step.action, Action::Index(..)) && receiver.is_null() {
                return Ok(Cases::of(receiver.clone()));
            }
            this.each_case(&operands, &mut |this, args| this.step_in_case(step, receiver, args))
        })
    }

    /// A method of Java's `Optional`, where the evaluator cannot answer it.
    fn as_optional(
        &mut self,
        member: &Member,
        receiver: &Leaf<'a>,
        args: &[Leaf<'a>],
    ) -> Result<Option<Cases<'a>>> {
        let is_plain = match receiver {
            _ if !optional::is_for_any(member, args.len()) => false,
            Leaf::Constant(it) => {
                constants(args).is_none()
                    && it.view().usable().is_ok_and(|it| !matches!(it, View::Object(_)))
            }
            // The mapping does not say whether an object has such a member of its own.
            Leaf::Row(_) => false,
            Leaf::Field(field) => self.fragment_name(&field.property, member).is_none(),
            _ => true,
        };
        if !is_plain {
            return Ok(None);
        }
        receiver.require_nulls_mapped()?;
        Ok(Some(match (&*member.name, args) {
            ("isPresent", _) => Cases::constant(true),
            (_, [other]) if receiver.is_null() => Cases::of(other.clone()),
            _ => Cases::of(receiver.clone()),
        }))
    }

    /// The step, in one case of its receiver and of each argument.
    fn step_in_case(
        &mut self,
        step: &'a Step<'a>,
        receiver: &Leaf<'a>,
        args: &[Leaf<'a>],
    ) -> Result<Cases<'a>> {
        let is_unordered = |it: &Leaf<'_>| it.enumeration().is_some_and(|it| !it.is_ordered());
        if let Action::Method(member, _) = &step.action
            && !(step.null_safe && receiver.is_null())
            && let Some(cases) = self.as_optional(member, receiver, args)?
        {
            return Ok(cases);
        }
        if (constants(args).is_none() || matches!(receiver, Leaf::Joined(_)))
            && let Some(cases) = self.step_with_text(step, receiver, args)?
        {
            return Ok(cases);
        }
        match (receiver, &step.action, args) {
            (_, Action::Method(member, _), [other])
                if member.method == Some(Method::CompareTo)
                    && (is_unordered(receiver) || is_unordered(other)) =>
            {
                self.mistake(unknown_order())
            }
            (Leaf::Constant(_), ..) if constants(args).is_some() => {
                self.by_samples(step, receiver, args)
            }
            (Leaf::Row(place), Action::Property(member) | Action::Method(member, _), _) => {
                place.stepped_from(step, self.of_row(place, member, args)?)
            }
            (Leaf::Row(place), Action::Index(..), [Leaf::Constant(key)]) => {
                let name = key.as_str().ok_or_else(|| untranslatable("this index"))?;
                // The name may be data, so the message leaves it out.
                let unmapped = || untranslatable("an index for which no column is mapped");
                place.stepped_from(step, self.property(place, name)?.ok_or_else(unmapped)?)
            }
            (_, Action::Property(member) | Action::Method(member, _), _) => {
                self.method(step, member, receiver, args)
            }
            (_, Action::Arithmetic(op, _), [other]) => Joined::of(receiver, other)
                .filter(|_| *op == ArithmeticOp::Add)
                .map(Cases::of)
                .ok_or_else(|| untranslatable(format_args!("`{}` on a column", op.symbol()))),
            // On null, no index makes a difference.
            _ if receiver.is_null() => self.by_samples(step, receiver, args),
            _ => Err(untranslatable("this index")),
        }
    }
}
