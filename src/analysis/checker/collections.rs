//! The methods of lists and maps, whose results depend on what they hold.

use spelguard_grammar::Code;
use spelguard_grammar::builtins::Method;
use spelguard_grammar::names::did_you_mean;

use super::Checker;
use super::facts::Typed;
use crate::error::{Error, Result};
use crate::language::ops::compare::Nulls;
use crate::language::value::Type;
use crate::language::{Action, Member, Step};

fn no_method(receiver: &Typed, member: &Member, args: &[Typed]) -> Error {
    let (name, own) = (&*member.name, &receiver.of_type);
    let advice = match (name, own) {
        ("length", _) => Some("write `size()`".to_owned()),
        ("contains", Type::Map(_)) => Some("a map has `containsKey`".to_owned()),
        _ if member.method.is_none() => did_you_mean("", name, Method::NAMES),
        _ => None,
    };
    let count = spelguard_grammar::names::argument_count(args.len(), args.len());
    Error::mistake(
        Code::UnknownProperty,
        format!("`{own}` has no member `{name}` that takes {count}"),
    )
    .maybe_advise(advice)
}

impl Checker<'_> {
    pub(super) fn of_list(
        &mut self,
        list: &Typed,
        element: &Type,
        member: &Member,
        step: &Step<'_>,
        args: &[Typed],
    ) -> Result<Typed> {
        let (span, is_list) = (list.span.to(step.span), matches!(list.of_type, Type::List(_)));
        let is_property = matches!(step.action, Action::Property(_));
        Ok(match (member.method, args) {
            (Some(Method::Size), []) => Type::Integer,
            (Some(Method::Length), []) if is_property => Type::Integer,
            (Some(Method::IsEmpty), []) => Type::Boolean,
            (Some(Method::ToString), []) => return self.by_samples(list, step, args),
            (Some(Method::GetFirst | Method::GetLast), []) => element.clone(),
            (Some(Method::Get), [position]) if is_list => {
                self.pass(position, &Type::Integer, "a position");
                element.clone()
            }
            (Some(Method::Contains), [needle]) => {
                self.search(list, element, needle, member.nulls, span);
                Type::Boolean
            }
            (Some(Method::IndexOf | Method::LastIndexOf), [needle]) if is_list => {
                self.search(list, element, needle, member.nulls, span);
                Type::Integer
            }
            (Some(Method::ContainsAll | Method::ContainsAny), [needles]) => {
                self.pass(
                    needles,
                    &Type::list(Type::Any),
                    &format!("the argument of `{}`", member.name),
                );
                let any =
                    || Type::union(needles.of_type.members().iter().filter_map(Type::element));
                for needle in needles.items().unwrap_or_else(|| vec![needles.as_member(&any())]) {
                    self.search(list, element, &needle, member.nulls, span);
                }
                Type::Boolean
            }
            _ => return Err(no_method(list, member, args)),
        }
        .into())
    }

    /// Reports a needle that the list can never hold, and items that can never be the needle.
    fn search(
        &mut self,
        list: &Typed,
        element: &Type,
        needle: &Typed,
        nulls: Nulls,
        span: spelguard_grammar::Span,
    ) {
        let any = Typed { span: list.span, ..element.clone().into() };
        match self.may_equal(&any, needle, false) {
            Err(None) => {
                let (what, own, other) = (self.quote(needle.span), &needle.of_type, &list.of_type);
                let message = format!("{what} is `{own}`, which a `{other}` never contains");
                self.error(
                    Error::mistake(Code::NeverEqual, message)
                        .maybe_advise(self.advice_for_unequal(&any, needle)),
                    span,
                );
            }
            Err(Some(misspelt)) => self.error(misspelt, span),
            Ok(()) => {
                self.doubt_listed(&any, needle, span);
                self.doubt_nulls(nulls, &any, needle, span);
                for item in list.items().unwrap_or_else(|| vec![any]) {
                    match self.may_equal(&item, needle, false) {
                        Ok(()) => self.doubt_equals(&item, needle, span),
                        Err(Some(misspelt)) if needle.constant.is_none() => {
                            self.error(misspelt, span)
                        }
                        Err(_) => {}
                    }
                }
            }
        }
    }

    pub(super) fn of_map(
        &mut self,
        map: &Typed,
        parts: &[Type; 2],
        member: &Member,
        step: &Step<'_>,
        args: &[Typed],
        is_present: bool,
    ) -> Result<Typed> {
        let ([key, value], span) = (parts, map.span.to(step.span));
        Ok(match (member.method, args) {
            (Some(Method::Size), []) => Type::Integer,
            (Some(Method::IsEmpty), []) => Type::Boolean,
            (Some(Method::ToString), []) => return self.by_samples(map, step, args),
            (Some(Method::KeySet), []) => Type::set(key.clone()),
            (Some(Method::Values), []) => Type::list(value.clone()),
            (Some(Method::EntrySet), []) => Type::set(Type::Entry(parts.clone().into())),
            (Some(Method::Get), [wanted]) => self.look_up(map, parts, wanted, step),
            (Some(Method::ContainsKey), [wanted]) => {
                self.look_up(map, parts, wanted, step);
                Type::Boolean
            }
            (Some(Method::GetOrDefault), [wanted, default]) => {
                self.look_up(map, parts, wanted, step);
                Type::union([value.clone(), default.of_type.clone()])
            }
            (Some(Method::ContainsValue), [needle]) => {
                self.search(map, value, needle, member.nulls, span);
                Type::Boolean
            }
            (_, []) => {
                let name = match (&step.action, &member.getter) {
                    (Action::Property(_), _) => &*member.name,
                    (_, Some(getter)) => &getter.property,
                    _ => return Err(no_method(map, member, args)),
                };
                let wanted = Typed::constant(&name.to_owned().into());
                self.may_equal(&key.clone().into(), &wanted, false)
                    .map_err(|misspelt| misspelt.unwrap_or_else(|| no_method(map, member, args)))?;
                if !is_present {
                    let message = format!(
                        "{} is a map, which may lack the key `{name}`",
                        self.quote(map.span)
                    );
                    self.warn(
                        Error::mistake(Code::MayFail, message)
                            .advise(format!("write `['{name}']` to get null for a missing key")),
                        span,
                    );
                }
                value.clone()
            }
            _ => return Err(no_method(map, member, args)),
        }
        .into())
    }

    pub(super) fn look_up(
        &mut self,
        map: &Typed,
        [key, value]: &[Type; 2],
        wanted: &Typed,
        step: &Step<'_>,
    ) -> Type {
        let span = map.span.to(step.span);
        if let Err(misspelt) = self.may_equal(&key.clone().into(), wanted, false) {
            let (what, own, other) = (self.quote(wanted.span), &wanted.of_type, &map.of_type);
            let never = || {
                Error::mistake(
                    Code::NeverEqual,
                    format!("{what} is `{own}`, which is never a key of a `{other}`"),
                )
            };
            self.error(misspelt.unwrap_or_else(never), span);
        } else if key.members().contains(&Type::Integer) && matches!(step.action, Action::Index(..))
        {
            self.pass(wanted, key, "a key");
        } else if map.constant.is_none() {
            self.doubt_equals(&Typed { span: map.span, ..key.clone().into() }, wanted, span);
        }
        value.clone().or_null()
    }
}
