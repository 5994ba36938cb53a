//! Whether two values can ever be equal. If not, `!=` always grants.

use spelguard_grammar::names::did_you_mean;
use spelguard_grammar::tree::CompareOp;
use spelguard_grammar::{Code, Span};

use super::Checker;
use super::facts::{Parts, Typed};
use super::objects::is_object;
use super::samples::SPELT;
use crate::error::Error;
use crate::language::ops::compare::{self, Nulls};
use crate::language::value::{Type, uuid};
use crate::language::{ANONYMOUS, Budget, Node, Uses, Value};

/// An error has a cause of its own if a constant is misspelt, and none if the types differ.
pub(super) type Verdict = Result<(), Option<Error>>;

fn verdict(holds: bool) -> Verdict {
    if holds { Ok(()) } else { Err(None) }
}

/// Whether it gives the same each time it is read. Application code and the clock need not.
pub(super) fn is_steady(node: &Node<'_>) -> bool {
    !node.uses.any_of(Uses::HOST | Uses::CLOCK)
}

impl Checker<'_> {
    /// The texts that an enum, or its name, may be.
    pub(super) fn variants(&self, member: &Type) -> Option<&[String]> {
        match member {
            Type::Named(name) => self.environment.schema.types.enums.get(name).map(Vec::as_slice),
            Type::NameOf(inner) => self.variants(inner),
            _ => None,
        }
    }

    pub(super) fn is_text(&self, member: &Type) -> bool {
        matches!(member, Type::Text | Type::Authority | Type::NameOf(_))
            || self.variants(member).is_some()
    }

    pub(super) fn has_enum(&self, side: &Typed) -> bool {
        side.of_type.members().iter().any(|it| matches!(it, Type::Named(_)) && self.is_text(it))
    }

    /// Without an enum's variants with fields. They may meet its names, which no sample shows.
    pub(super) fn for_equality(&self, side: &Typed) -> Typed {
        let (types, has_enum) = (&self.environment.schema.types, self.has_enum(side));
        Typed {
            of_type: side.of_type.only(|it| !has_enum || !is_object(it, types)),
            ..side.clone()
        }
    }

    /// Warns of the members of two types on which `equals` fails.
    pub(super) fn doubt_equals(&mut self, left: &Typed, right: &Typed, span: Span) {
        if !left.is_unknown() && !right.is_unknown() {
            let sides = [left, right].map(|it| self.for_equality(it));
            let outcome = self.try_out(&sides, span, &|values, tools| match values {
                [one, other] => compare::equals(one, other, &mut tools.budget).map(Value::from),
                _ => Ok(Value::NULL),
            });
            // Where it fails on all, `may_equal` has the better words.
            drop(outcome);
        }
    }

    pub(super) fn doubt_nulls(&mut self, nulls: Nulls, left: &Typed, right: &Typed, span: Span) {
        let may_be_null = |it: &&Typed| it.of_type.is_nullable() && it.constant.is_none();
        if nulls == Nulls::Fail && [left, right].iter().all(may_be_null) {
            let [one, other] = [left.span, right.span].map(|it| self.quote(it));
            let message = format!("{one} and {other} may both be null, and the rule then fails");
            let advice =
                "test one of them for null first, or write `T(java.util.Objects).equals(a, b)`";
            self.warn(Error::mistake(Code::BothNull, message).advise(advice), span);
        }
    }

    /// Such a comparison gives one answer for everybody. It needs no types to be seen.
    pub(super) fn require_distinct(
        &mut self,
        left: &Typed,
        right: &Typed,
        nodes: &[Node<'_>],
        span: Span,
    ) {
        let is_same = left.path.is_some() && left.path == right.path
            || left.span.of(self.text) == right.span.of(self.text);
        if is_same && left.constant.is_none() && nodes.iter().all(is_steady) {
            let message = format!("{} is compared with itself", self.quote(left.span));
            let error = Error::mistake(Code::SelfComparison, message);
            self.error(error.advise("one side must name another value"), span);
        }
    }

    pub(super) fn require_may_equal(
        &mut self,
        left: &Typed,
        right: &Typed,
        converts: bool,
        span: Span,
    ) {
        if let Err(misspelt) = self.may_equal(left, right, converts) {
            let shown =
                |it: &Typed| (self.quote(it.span), it.of_type.only(|it| *it != Type::Anonymous));
            let [(one, own), (other, others)] = [left, right].map(shown);
            let message =
                format!("{one} is `{own}` and {other} is `{others}`, so they are never equal");
            let never = Error::mistake(Code::NeverEqual, message)
                .maybe_advise(self.advice_for_unequal(left, right));
            return self.error(misspelt.unwrap_or(never), span);
        }
        self.doubt_listed(left, right, span);
        self.doubt_listed(right, left, span);
        // In `(#status ?: 'DRAFT') != 'CANCELED'`, the default's text must not hide the enum.
        for (choice, other) in [(left, right), (right, left)] {
            if let Some(Parts::Branches(branches)) = choice.parts.as_deref() {
                let verdicts: Vec<_> =
                    branches.iter().map(|it| self.may_equal(it, other, converts)).collect();
                if let Some(Err(Some(misspelt))) =
                    verdicts.iter().find(|it| matches!(it, Err(Some(_))))
                    && verdicts.iter().all(Result::is_err)
                {
                    self.error(misspelt.clone(), span);
                }
            }
        }
    }

    pub(super) fn advice_for_unequal(&self, left: &Typed, right: &Typed) -> Option<String> {
        let either = |test: &dyn Fn(&Type) -> bool| {
            [left, right].iter().any(|it| it.of_type.members().iter().any(test))
        };
        let advice = if either(&|it| is_object(it, &self.environment.schema.types)) {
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
        let mut outcome = verdict(own.members().is_empty() || others.members().is_empty());
        for (one, other) in
            own.members().iter().flat_map(|one| others.members().iter().map(move |it| (one, it)))
        {
            let found = match (left.text(), right.text()) {
                (Some(left), Some(right)) => verdict(left == right),
                (Some(text), _) => self.may_be(other, text),
                (_, Some(text)) => self.may_be(one, text),
                _ => self.members_may_equal(one, other, converts),
            };
            outcome = outcome.or_else(|earlier| found.map_err(|own| earlier.or(own)));
        }
        outcome
    }

    /// Rules see `Suspended(String)` as its text, so `#status != 'Suspended'` would always grant.
    fn require_no_wrapper(&self, value: &Typed, name: &Typed) -> Verdict {
        let wrappers = value.of_type.members().iter().filter_map(|member| match member {
            Type::Named(own) => self.environment.schema.types.wrappers.get(own),
            _ => None,
        });
        wrappers.flatten().find(|it| name.text() == Some(it)).map_or(Ok(()), |variant| {
            let message = format!("rules see the text that `{variant}` holds, and never its name");
            let advice = "name the variant's field, and test for it with `#[expose(tag = …)]`";
            Err(Some(Error::mistake(Code::NeverEqual, message).advise(advice)))
        })
    }

    /// Whether a value of this type can equal this text.
    pub(super) fn may_be(&self, member: &Type, text: &str) -> Verdict {
        let (schema, prefix) = (self.environment.schema, &self.environment.settings.roles.prefix);
        match (member, self.variants(member)) {
            (Type::Any | Type::Text, _) => Ok(()),
            (Type::NameOf(inner), _) => self.may_be(inner, text),
            (Type::Anonymous, _) => verdict(text == ANONYMOUS),
            (Type::Authority, _) => schema.require_authority(text, prefix, false).map_err(Some),
            (_, Some(variants)) if variants.iter().any(|it| it == text) => Ok(()),
            (_, Some(variants)) => {
                let all = || {
                    (variants.len() <= 12).then(|| format!("it has `{}`", variants.join("`, `")))
                };
                let error = Error::mistake(
                    Code::UnknownVariant,
                    format!("`{member}` has no variant `{text}`"),
                );
                Err(Some(error.maybe_advise(did_you_mean("", text, variants).or_else(all))))
            }
            _ if SPELT.contains(member) => {
                let mut budget = Budget::new(&self.environment.settings.limits);
                let spells = match (member, self.sample(member)) {
                    (Type::Uuid, _) => uuid::parse(text).is_some(),
                    (_, sample) => sample.is_none_or(|it| {
                        compare::order(it.view(), Value::from(text).view(), &mut budget).is_ok()
                    }),
                };
                verdict(spells).map_err(|_| {
                    Some(Error::mistake(Code::NeverEqual, format!("`'{text}'` is no `{member}`")))
                })
            }
            _ => Err(None),
        }
    }

    fn members_may_equal(&self, one: &Type, other: &Type, converts: bool) -> Verdict {
        let parts = |one: &Type, other: &Type| {
            self.may_equal(&one.clone().into(), &other.clone().into(), false)
        };
        let spells = |text: &Type, value: &Type| *text == Type::Text && SPELT.contains(value);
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
            (Type::Named(_) | Type::Anonymous, _) | (_, Type::Named(_) | Type::Anonymous) => {
                Err(None)
            }
            _ if [one, other].iter().any(|it| {
                it.element().is_some() || is_object(it, &self.environment.schema.types)
            }) =>
            {
                Err(None)
            }
            _ => {
                let Some((one, other)) = self.sample(one).zip(self.sample(other)) else {
                    return Ok(());
                };
                let budget = &mut Budget::new(&self.environment.settings.limits);
                let equal = match converts {
                    true => compare::compare(CompareOp::Eq, Nulls::Equal, &one, &other, budget),
                    false => compare::equals(&one, &other, budget),
                };
                verdict(equal.unwrap_or_else(|error| !error.is_mismatch()))
            }
        }
    }
}
