//! Whether two values can ever be equal. If not, `!=` always grants.

use spelguard_grammar::Span;
use spelguard_grammar::tree::CompareOp;

use super::Checker;
use super::facts::{Parts, Typed};
use super::objects::suggest;
use super::samples::SPELT;
use crate::error::Error;
use crate::language::ops::compare::{self, Nulls};
use crate::language::value::Type;
use crate::language::{ANONYMOUS, Budget, Node, Uses, Value, uuid};

/// An error has a cause of its own if a constant is misspelt, and none if the types differ.
pub(super) type Verdict = Result<(), Option<Error>>;

fn verdict(holds: bool) -> Verdict {
    if holds { Ok(()) } else { Err(None) }
}

/// It holds if one does. Otherwise it has the first cause.
pub(super) fn any(mut verdicts: impl Iterator<Item = Verdict>) -> Verdict {
    verdicts.try_fold(None, |cause, own| Some(cause.or(own.err()?))).map_or(Ok(()), Err)
}

/// Whether it gives the same each time it is read. Application code and the clock need not.
pub(super) fn is_steady(node: &Node<'_>) -> bool {
    !node.uses.any_of(Uses::HOST | Uses::CLOCK)
}

impl Checker<'_> {
    /// The texts that an enum, or its name, may be.
    pub(super) fn variants(&self, member: &Type) -> Option<&[String]> {
        match member {
            Type::Named(name) => self.env.schema.types.enums.get(name).map(Vec::as_slice),
            Type::NameOf(inner) => self.variants(inner),
            _ => None,
        }
    }

    pub(super) fn is_text(&self, member: &Type) -> bool {
        matches!(member, Type::Text | Type::Authority | Type::NameOf(_))
            || self.variants(member).is_some()
    }

    pub(super) fn has_enum(&self, side: &Typed) -> bool {
        side.may_be(|it| matches!(it, Type::Named(_)) && self.is_text(it))
    }

    /// Without an enum's variants with fields. They may meet its names, which no sample shows.
    pub(super) fn for_equality(&self, side: &Typed) -> Typed {
        let has_enum = self.has_enum(side);
        Typed { of_type: side.of_type.only(|it| !has_enum || !self.is_object(it)), ..side.clone() }
    }

    /// Warns of the members of two types on which `equals` fails.
    pub(super) fn doubt_equals(&mut self, left: &Typed, right: &Typed, span: Span) {
        if !left.is_unknown() && !right.is_unknown() {
            let sides = [left, right].map(|it| self.for_equality(it));
            // Where it fails on all, `may_equal` has the better words.
            _ = self.try_out(&sides, span, &|values, tools| match values {
                [one, other] => compare::equals(one, other, &mut tools.budget).map(Value::from),
                _ => Ok(Value::NULL),
            });
        }
    }

    pub(super) fn doubt_nulls(&mut self, nulls: Nulls, left: &Typed, right: &Typed, span: Span) {
        let may_be_null = |it: &&Typed| it.of_type.is_nullable() && it.constant.is_none();
        if nulls == Nulls::Fail && [left, right].iter().all(may_be_null) {
            let [one, other] = [left.span, right.span].map(|it| self.quote(it));
            let error =
                mistake!(BothNull, "{one} and {other} may both be null, and the rule then fails");
            let advice =
                "test one of them for null first, or write `T(java.util.Objects).equals(a, b)`";
            self.warn(error.advise(advice), span);
        }
    }

    /// Such a comparison gives one answer for everybody. It needs no types to be seen.
    pub(super) fn require_distinct(&mut self, sides: [&Typed; 2], nodes: &[Node<'_>], span: Span) {
        let [left, right] = sides;
        let is_same = left.path.is_some() && left.path == right.path
            || left.span.of(self.text) == right.span.of(self.text);
        if is_same && left.constant.is_none() && nodes.iter().all(is_steady) {
            let error =
                mistake!(SelfComparison, "{} is compared with itself", self.quote(left.span));
            self.error(error.advise("one side must name another value"), span);
        }
    }

    pub(super) fn require_may_equal(&mut self, sides: [&Typed; 2], converts: bool, span: Span) {
        let [left, right] = sides;
        if let Err(misspelt) = self.may_equal(left, right, converts) {
            let shown =
                |it: &Typed| (self.quote(it.span), it.of_type.only(|it| *it != Type::Anonymous));
            let [(one, own), (other, others)] = sides.map(shown);
            let never = mistake!(
                NeverEqual,
                "{one} is `{own}` and {other} is `{others}`, so they are never equal"
            );
            let advice = self.advice_for_unequal(left, right);
            return self.error(misspelt.unwrap_or(never.maybe_advise(advice)), span);
        }
        self.doubt_listed(left, right, span);
        self.doubt_listed(right, left, span);
        // In `(#status ?: 'DRAFT') != 'CANCELED'`, the default's text must not hide the enum.
        for (choice, other) in [(left, right), (right, left)] {
            if let Some(Parts::Branches(all)) = choice.parts.as_deref()
                && let Err(Some(misspelt)) =
                    any(all.iter().map(|it| self.may_equal(it, other, converts)))
            {
                self.error(misspelt, span);
            }
        }
    }

    pub(super) fn advice_for_unequal(&self, left: &Typed, right: &Typed) -> Option<String> {
        let either = |test: &dyn Fn(&Type) -> bool| left.may_be(test) || right.may_be(test);
        let advice = if either(&|it| self.is_object(it)) {
            "compare one of its properties"
        } else if either(&|it| it.element().is_some()) {
            "to look for an element, write `contains`"
        } else if either(&|it| *it == Type::Integer) && either(&|it| *it == Type::Text) {
            "compare like with like; a path variable is text, unless it is written `{name as int}`"
        } else {
            return None;
        };
        Some(advice.to_owned())
    }

    /// `converts` is for `==`, which unlike `equals` takes 1 for 1.0. Null is left out: a test for
    /// it is never a mistake, and two nulls are not what a comparison is about.
    pub(super) fn may_equal(&self, left: &Typed, right: &Typed, converts: bool) -> Verdict {
        self.require_no_wrapper(left, right).and(self.require_no_wrapper(right, left))?;
        let (own, others) = (left.of_type.without_null(), right.of_type.without_null());
        let pairs =
            own.members().iter().flat_map(|one| others.members().iter().map(move |it| (one, it)));
        let each = pairs.map(|(one, other)| match (left.text(), right.text()) {
            (Some(left), Some(right)) => verdict(left == right),
            (Some(text), _) => self.may_be(other, text),
            (_, Some(text)) => self.may_be(one, text),
            _ => self.members_may_equal(one, other, converts),
        });
        verdict(own.members().is_empty() || others.members().is_empty()).or_else(|_| any(each))
    }

    /// Rules see `Suspended(String)` as its text, so `#status != 'Suspended'` would always grant.
    fn require_no_wrapper(&self, value: &Typed, name: &Typed) -> Verdict {
        let wrappers = value.of_type.members().iter().filter_map(|member| match member {
            Type::Named(own) => self.env.schema.types.wrappers.get(own),
            _ => None,
        });
        wrappers.flatten().find(|it| name.text() == Some(it)).map_or(Ok(()), |variant| {
            let error = mistake!(
                NeverEqual,
                "rules see the text that `{variant}` holds, and never its name"
            );
            let advice = "name the variant's field, and test for it with `#[expose(tag = …)]`";
            Err(Some(error.advise(advice)))
        })
    }

    /// Whether a value of this type can equal this text.
    pub(super) fn may_be(&self, member: &Type, text: &str) -> Verdict {
        let (schema, prefix) = (self.env.schema, &self.env.settings.roles.prefix);
        match (member, self.variants(member)) {
            (Type::Any | Type::Text, _) => Ok(()),
            (Type::NameOf(inner), _) => self.may_be(inner, text),
            (Type::Anonymous, _) => verdict(text == ANONYMOUS),
            (Type::Authority, _) => schema.require_authority(text, prefix, false).map_err(Some),
            (_, Some(variants)) if variants.iter().any(|it| it == text) => Ok(()),
            (_, Some(variants)) => {
                let error = mistake!(UnknownVariant, "`{member}` has no variant `{text}`");
                Err(Some(error.maybe_advise(suggest(text, variants))))
            }
            _ if SPELT.contains(member) => {
                let mut budget = Budget::new(&self.env.settings.limits);
                let spells = match (member, self.sample(member)) {
                    (Type::Uuid, _) => uuid::parse(text).is_some(),
                    (_, sample) => sample.is_none_or(|it| {
                        compare::order(it.view(), Value::from(text).view(), &mut budget).is_ok()
                    }),
                };
                verdict(spells)
                    .map_err(|_| Some(mistake!(NeverEqual, "`'{text}'` is no `{member}`")))
            }
            _ => Err(None),
        }
    }

    fn members_may_equal(&self, one: &Type, other: &Type, converts: bool) -> Verdict {
        let parts = |one: &Type, other: &Type| {
            self.may_equal(&one.clone().into(), &other.clone().into(), false)
        };
        let spells = |text: &Type, value: &Type| *text == Type::Text && SPELT.contains(value);
        let is_no_scalar = |it: &Type| {
            matches!(it, Type::Named(_) | Type::Anonymous)
                || it.element().is_some()
                || self.is_object(it)
        };
        match (one, other) {
            _ if one == other || spells(one, other) || spells(other, one) => Ok(()),
            (Type::Any, _) | (_, Type::Any) => Ok(()),
            (Type::List(one), Type::List(other)) | (Type::Set(one), Type::Set(other)) => {
                parts(one, other)
            }
            (Type::Map(one), Type::Map(other)) | (Type::Entry(one), Type::Entry(other)) => {
                one.iter().zip(&**other).try_for_each(|(one, other)| parts(one, other))
            }
            _ if self.is_text(one) && self.is_text(other) => {
                let both = self.variants(one).zip(self.variants(other));
                verdict(both.is_none_or(|(own, others)| own.iter().any(|it| others.contains(it))))
            }
            _ if is_no_scalar(one) || is_no_scalar(other) => Err(None),
            _ => {
                let Some((one, other)) = self.sample(one).zip(self.sample(other)) else {
                    return Ok(());
                };
                let budget = &mut Budget::new(&self.env.settings.limits);
                let equal = match converts {
                    true => compare::compare(CompareOp::Eq, Nulls::Equal, &one, &other, budget),
                    false => compare::equals(&one, &other, budget),
                };
                verdict(equal.unwrap_or_else(|error| !error.is_mismatch()))
            }
        }
    }
}
