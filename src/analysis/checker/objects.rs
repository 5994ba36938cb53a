//! The properties of objects.

use spelguard_grammar::Code;
use spelguard_grammar::builtins::{AUTHENTICATION_PROPERTIES, TOKEN_PROPERTIES};
use spelguard_grammar::names::{did_you_mean, respells};

use super::Checker;
use super::facts::Typed;
use crate::error::{Error, Result};
use crate::language::value::Type;
use crate::language::{Member, Types};

pub(super) fn is_object(member: &Type, types: &Types) -> bool {
    match member {
        Type::Named(name) => types.objects.contains_key(name),
        other => matches!(other, Type::Caller | Type::Request | Type::Entry(_)),
    }
}

/// The name that the property was given, and its type.
pub(crate) fn property_of<'t>(
    object: &Type,
    name: &'t str,
    types: &'t Types,
) -> Option<(&'t str, Type)> {
    let of_type = match (object, name) {
        (Type::Named(own), _) => {
            let properties = types.objects.get(own)?;
            let respelt = || properties.iter().find(|(own, _)| respells(name, own));
            let (own, of_type) = properties.get_key_value(name).or_else(respelt)?;
            return Some((own, of_type.clone()));
        }
        (Type::Entry(parts), "key") => parts.first()?.clone(),
        (Type::Entry(parts), "value") => parts.last()?.clone(),
        (Type::Caller, "name") | (Type::Request, "method" | "path" | "remoteAddr") => Type::Text,
        (Type::Caller, "authenticated") => Type::Boolean,
        (Type::Caller, "authorities") => Type::list(Type::Authority),
        (Type::Caller, "principal" | "details" | "token" | "tokenAttributes") => Type::Any,
        (Type::Request, "headers" | "query") => Type::Any,
        _ => return None,
    };
    Some((name, of_type))
}

impl Checker<'_> {
    /// `.name`, `.name()` or `.getName()`.
    pub(super) fn read<'m>(&'m self, object: &Type, member: &'m Member) -> Option<(&'m str, Type)> {
        let find = |name| property_of(object, name, &self.environment.schema.types);
        find(&member.name).or_else(|| {
            let getter = member.getter.as_ref()?;
            let is_flag = |it: &Type| {
                it.members().iter().all(|it| matches!(it, Type::Boolean | Type::Null | Type::Any))
            };
            find(&getter.property)
                .or_else(|| find(&getter.capitalised))
                .filter(|it| !getter.boolean || is_flag(&it.1))
        })
    }

    /// A method that takes arguments.
    pub(super) fn of_request(&mut self, member: &Member, args: &[Typed]) -> Option<Type> {
        let result = match (&*member.name, args) {
            ("hasIpAddress", [_]) => Type::Boolean,
            ("getHeader" | "getParameter", [_]) => Type::Text.or_null(),
            _ => return None,
        };
        args.iter().for_each(|arg| {
            self.pass(arg, &Type::Text, &format!("the argument of `{}`", member.name))
        });
        Some(result)
    }

    pub(super) fn no_member(
        &self,
        object: &Type,
        member: &Member,
        arguments: Option<usize>,
    ) -> Error {
        let name = &*member.name;
        let plain = member.getter.as_ref().map_or(name, |getter| &getter.property);
        let advice = match (name, arguments) {
            _ if member.on_element
                && spelguard_grammar::builtins::RootMember::named(name, arguments.is_some())
                    .is_some() =>
            {
                Some(format!("inside `[…]` a name reads the element: write `#root.{name}`"))
            }
            ("isPresent", Some(0)) => {
                Some("an `Option` is its content or null: write `!= null`".into())
            }
            _ => self.advice_for(object, plain),
        };
        let kind = if arguments.is_some() { "method" } else { "property" };
        Error::mistake(Code::UnknownProperty, format!("`{object}` has no {kind} `{name}`"))
            .maybe_advise(advice)
    }

    fn advice_for(&self, object: &Type, name: &str) -> Option<String> {
        let mut names: Vec<String> = match object {
            Type::Named(own) => {
                self.environment.schema.types.objects.get(own)?.keys().cloned().collect()
            }
            Type::Caller => AUTHENTICATION_PROPERTIES
                .iter()
                .chain(TOKEN_PROPERTIES)
                .map(|it| (*it).into())
                .collect(),
            Type::Entry(_) => vec!["key".into(), "value".into()],
            _ => return None,
        };
        if name.contains(char::is_uppercase) {
            names.iter_mut().for_each(|own| *own = spelguard_grammar::names::camel_case(own));
        }
        let all =
            || (1..=12).contains(&names.len()).then(|| format!("it has `{}`", names.join("`, `")));
        did_you_mean("", name, &names).or_else(all)
    }

    /// `object['name']`
    pub(super) fn index_object(&mut self, object: &Type, index: &Typed) -> Result<Type> {
        self.pass(index, &Type::Text, "the name of a property");
        let Some(name) = index.text() else { return Ok(Type::Any) };
        property_of(object, name, &self.environment.schema.types)
            .map(|(_, found)| found)
            .ok_or_else(|| {
                Error::mistake(
                    Code::UnknownProperty,
                    format!("`{object}` has no property `{name}`"),
                )
                .maybe_advise(self.advice_for(object, name))
            })
    }
}
