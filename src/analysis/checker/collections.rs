//! The methods of lists and maps, whose results depend on what they hold.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::names::{argument_count, did_you_mean};

use super::Checker;
use super::facts::Typed;
use super::steps::Access;
use crate::error::{Error, Result};
use crate::language::value::Type;
use crate::language::{Action, Member};

fn no_method(Access { receiver, args, .. }: Access<'_>, member: &Member) -> Error {
    let (name, own) = (&*member.name, &receiver.of_type);
    let advice = match (name, own) {
        ("length", _) => Some("write `size()`".to_owned()),
        ("contains", Type::Map(_)) => Some("a map has `containsKey`".to_owned()),
        _ if member.method.is_none() => did_you_mean("", name, Method::NAMES),
        _ => None,
    };
    let count = argument_count(args.len(), args.len());
    mistake!(UnknownProperty, "`{own}` has no member `{name}` that takes {count}")
        .maybe_advise(advice)
}

impl Checker<'_> {
    pub(super) fn of_list(&mut self, access: Access<'_>, member: &Member) -> Result<Type> {
        let element = &access.receiver.element_type();
        let is_list = matches!(access.receiver.of_type, Type::List(_));
        Ok(match (member.method, access.args) {
            (Some(Method::Size), []) => Type::Integer,
            (Some(Method::Length), []) if !access.is_called() => Type::Integer,
            (Some(Method::IsEmpty), []) => Type::Boolean,
            (Some(Method::GetFirst | Method::GetLast), []) => element.clone(),
            (Some(Method::Get), [position]) if is_list => {
                self.pass(position, &Type::Integer, "a position");
                element.clone()
            }
            (Some(Method::Contains), [needle]) => {
                self.search(access, element, needle, member);
                Type::Boolean
            }
            (Some(Method::IndexOf | Method::LastIndexOf), [needle]) if is_list => {
                self.search(access, element, needle, member);
                Type::Integer
            }
            (Some(Method::ContainsAll | Method::ContainsAny), [all]) => {
                let role = format!("the argument of `{}`", member.name);
                self.pass(all, &Type::list(Type::Any), &role);
                for needle in all.items().unwrap_or(vec![all.as_member(&all.element_type())]) {
                    self.search(access, element, &needle, member);
                }
                Type::Boolean
            }
            _ => return Err(no_method(access, member)),
        })
    }

    /// Reports a needle that the list can never hold, and items that can never be the needle.
    fn search(&mut self, access: Access<'_>, element: &Type, needle: &Typed, member: &Member) {
        let (list, span) = (access.receiver, access.span());
        let any = Typed { span: list.span, ..element.clone().into() };
        if let Err(misspelt) = self.may_equal(&any, needle, false) {
            let (what, own, other) = (self.quote(needle.span), &needle.of_type, &list.of_type);
            let never = mistake!(NeverEqual, "{what} is `{own}`, which a `{other}` never contains");
            let advice = self.advice_for_unequal(&any, needle);
            return self.error(misspelt.unwrap_or(never.maybe_advise(advice)), span);
        }
        self.doubt_listed(&any, needle, span);
        self.doubt_nulls(member.nulls, &any, needle, span);
        for item in list.items().unwrap_or_else(|| vec![any]) {
            match self.may_equal(&item, needle, false) {
                Ok(()) => self.doubt_equals(&item, needle, span),
                Err(Some(misspelt)) if needle.constant.is_none() => self.error(misspelt, span),
                Err(_) => {}
            }
        }
    }

    pub(super) fn of_map(
        &mut self,
        access: Access<'_>,
        parts @ [key, value]: &[Type; 2],
        member: &Member,
        is_present: bool,
    ) -> Result<Type> {
        Ok(match (member.method, access.args) {
            (Some(Method::Size), []) => Type::Integer,
            (Some(Method::IsEmpty), []) => Type::Boolean,
            (Some(Method::KeySet), []) => Type::set(key.clone()),
            (Some(Method::Values), []) => Type::list(value.clone()),
            (Some(Method::EntrySet), []) => Type::set(Type::Entry(parts.clone().into())),
            (Some(Method::Get), [wanted]) => self.look_up(access, parts, wanted),
            (Some(Method::ContainsKey), [wanted]) => {
                self.look_up(access, parts, wanted);
                Type::Boolean
            }
            (Some(Method::GetOrDefault), [wanted, default]) => {
                self.look_up(access, parts, wanted);
                Type::union([value.clone(), default.of_type.clone()])
            }
            (Some(Method::ContainsValue), [needle]) => {
                self.search(access, value, needle, member);
                Type::Boolean
            }
            (_, []) => {
                let name = match &member.getter {
                    _ if !access.is_called() => &*member.name,
                    Some(getter) => &getter.property,
                    None => return Err(no_method(access, member)),
                };
                let wanted = Typed::constant(&name.to_owned().into());
                self.may_equal(&key.clone().into(), &wanted, false)
                    .map_err(|misspelt| misspelt.unwrap_or_else(|| no_method(access, member)))?;
                if !is_present {
                    let map = self.quote(access.receiver.span);
                    let error =
                        mistake!(MayFail, "{map} is a map, which may lack the key `{name}`");
                    let advice = format!("write `['{name}']` to get null for a missing key");
                    self.warn(error.advise(advice), access.span());
                }
                value.clone()
            }
            _ => return Err(no_method(access, member)),
        })
    }

    pub(super) fn look_up(&mut self, access: Access<'_>, parts: &[Type; 2], key: &Typed) -> Type {
        let (map, [keys, value]) = (access.receiver, parts);
        let any = Typed { span: map.span, ..keys.clone().into() };
        let is_index = matches!(access.step.action, Action::Index(..));
        if let Err(misspelt) = self.may_equal(&any, key, false) {
            let (what, own, map) = (self.quote(key.span), &key.of_type, &map.of_type);
            let never =
                mistake!(NeverEqual, "{what} is `{own}`, which is never a key of a `{map}`");
            self.error(misspelt.unwrap_or(never), access.span());
        } else if is_index && keys.members().contains(&Type::Integer) {
            self.pass(key, keys, "a key");
        } else if map.constant.is_none() {
            self.doubt_equals(&any, key, access.span());
        }
        value.clone().or_null()
    }
}
