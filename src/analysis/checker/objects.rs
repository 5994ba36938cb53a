//! The properties of objects.

use spelguard_grammar::builtins::{AUTHENTICATION_PROPERTIES, RootMember, TOKEN_PROPERTIES};
use spelguard_grammar::names::{camel_case, did_you_mean, respells};

use super::Checker;
use super::facts::Typed;
use super::steps::Access;
use crate::error::Result;
use crate::language::value::Type;
use crate::language::{Member, Types};

/// The closest of the names or, if they are few, all of them.
pub(super) fn suggest(wrong: &str, names: &[String]) -> Option<String> {
    let all =
        || (1..=12).contains(&names.len()).then(|| format!("it has `{}`", names.join("`, `")));
    did_you_mean("", wrong, names).or_else(all)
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
    pub(super) fn is_object(&self, member: &Type) -> bool {
        match member {
            Type::Named(name) => self.env.schema.types.objects.contains_key(name),
            other => matches!(other, Type::Caller | Type::Request | Type::Entry(_)),
        }
    }

    /// `.name`, `.name()` or `.getName()`.
    pub(super) fn read<'m>(&'m self, object: &Type, member: &'m Member) -> Option<(&'m str, Type)> {
        let find = |name| property_of(object, name, &self.env.schema.types);
        find(&member.name).or_else(|| {
            let getter = member.getter.as_ref()?;
            let is_flag = |it: &Type| matches!(it, Type::Boolean | Type::Null | Type::Any);
            let found = find(&getter.property).or_else(|| find(&getter.capitalised));
            found.filter(|it| !getter.boolean || it.1.members().iter().all(is_flag))
        })
    }

    /// A member that is no property.
    pub(super) fn of_object(&mut self, access: Access<'_>, member: &Member) -> Result<Type> {
        let (object, name, is_called) =
            (&access.receiver.of_type, &*member.name, access.is_called());
        let types = &self.env.schema.types;
        if let Some(call) = types.method(object, name) {
            return Ok(self.pass_all(name, call, access.args, access.span()));
        }
        let methods = if let Type::Named(own) = object { types.methods.get(own) } else { None };
        let advice = match (object, name, access.args) {
            (Type::Request, "hasIpAddress" | "getHeader" | "getParameter", [arg]) => {
                self.pass(arg, &Type::Text, &format!("the argument of `{name}`"));
                let is_test = name == "hasIpAddress";
                return Ok(if is_test { Type::Boolean } else { Type::Text.or_null() });
            }
            _ if member.on_element && RootMember::named(name, is_called).is_some() => {
                Some(format!("inside `[…]` a name reads the element: write `#root.{name}`"))
            }
            (_, "isEmpty", []) if is_called => {
                Some("for an `Option`, write `!….isPresent()`".into())
            }
            (Type::Named(_), _, [_, ..]) => {
                let known = methods.into_iter().flat_map(|all| all.keys()).map(|it| camel_case(it));
                did_you_mean("", name, known).or(Some("list it in `#[expose(methods(…))]`".into()))
            }
            _ => self.advice_for(object, member.getter.as_ref().map_or(name, |it| &it.property)),
        };
        let kind = if is_called { "method" } else { "property" };
        Err(mistake!(UnknownProperty, "`{object}` has no {kind} `{name}`").maybe_advise(advice))
    }

    fn advice_for(&self, object: &Type, name: &str) -> Option<String> {
        let names = match object {
            Type::Named(own) => {
                self.env.schema.types.objects.get(own)?.keys().map(|it| &**it).collect()
            }
            Type::Caller => [AUTHENTICATION_PROPERTIES, TOKEN_PROPERTIES].concat(),
            Type::Entry(_) => vec!["key", "value"],
            _ => return None,
        };
        let spell = if name.contains(char::is_uppercase) { camel_case } else { str::to_owned };
        suggest(name, &Vec::from_iter(names.into_iter().map(spell)))
    }

    /// `object['name']`
    pub(super) fn index_object(&mut self, object: &Type, index: &Typed) -> Result<Type> {
        self.pass(index, &Type::Text, "the name of a property");
        let Some(name) = index.text() else { return Ok(Type::Any) };
        property_of(object, name, &self.env.schema.types).map(|it| it.1).ok_or_else(|| {
            mistake!(UnknownProperty, "`{object}` has no property `{name}`")
                .maybe_advise(self.advice_for(object, name))
        })
    }
}
