//! Properties, methods and indexers: finding what a name means on a value.

use std::sync::Arc;

use spelguard_grammar::Code;
use spelguard_grammar::builtins::{Method, RootMember};
use spelguard_grammar::names::{self, Getter};

use super::compare::Nulls;
use super::equality::Equality;
use super::pattern::Pattern;
use super::step::{PathStep, StepKind};
use super::{
    Found, MethodCall, Tools, claims, collection, compare, decimal, integer_argument, optional,
    scalar, search, stringify, text, time, wrong_type,
};
use crate::error::{Error, Result};
use crate::language::{Expose, Lent, Repr, Text, Value, View, gaps, text_steps};

/// A name after a dot, with all that can be known of it before there is a value.
#[derive(Clone)]
pub(crate) struct Member {
    pub name: Arc<str>,
    pub method: Option<Method>,
    pub getter: Option<Arc<Getter>>,
    /// The first argument of `matches` or `split`, if it is a literal.
    pub pattern: Option<Arc<Pattern>>,
    /// Whether it stands alone inside a selection or projection, and so reads the element.
    pub on_element: bool,
    /// Whether it follows `returnObject`, which in Spring may be an `Optional`.
    pub on_result: bool,
    /// Whether it follows a call of application code, of which the same holds.
    pub on_call: bool,
    /// Whether it follows `principal`, which in Spring may be a user with a `username`.
    pub on_principal: bool,
    /// For a method that searches.
    pub nulls: Nulls,
    /// Whether on an `Authentication` it reads the principal, whose type must then be checked.
    pub is_principal: bool,
}

impl Member {
    pub fn new(name: &str, called: bool) -> Self {
        Self {
            name: name.into(),
            method: if called { Method::named(name) } else { Method::as_property(name) },
            getter: names::getter(name).map(Arc::new),
            pattern: None,
            on_element: false,
            on_result: false,
            on_call: false,
            on_principal: false,
            nulls: Nulls::Fail,
            is_principal: matches!(name, "principal" | "getPrincipal"),
        }
    }

    /// The object's property of this name, or the one that this is the getter of. [`property`] and
    /// [`call`] come to the same.
    #[inline]
    pub fn lend_of<'a>(&self, object: &'a dyn Expose, into: &mut Lent<'a>) -> bool {
        match &self.getter {
            _ if self.is_principal => false,
            None => object.lend(&self.name, into),
            // A method that the type lists comes before a getter of that name.
            Some(_) if !object.method_names().is_empty() => false,
            Some(getter) => {
                let is_hidden = || self.method.is_some() || object.property(&self.name).is_some();
                object.lend(&self.name, into)
                    || !is_hidden()
                        && object.lend(&getter.property, into)
                        && (!getter.boolean || into.get().as_bool().is_some())
            }
        }
    }

    /// For a name of the root's that an element was asked for.
    pub fn root_advice(&self, called: bool) -> Option<String> {
        (self.on_element && RootMember::named(&self.name, called).is_some())
            .then(|| format!("inside `[…]` a name reads the element: write `#root.{}`", self.name))
    }

    /// Its method, if [`test_simple`] knows that.
    pub fn simple_test(&self) -> Option<Method> {
        use Method::{Contains, EndsWith, Equals, EqualsIgnoreCase, StartsWith};
        self.method
            .filter(|it| matches!(it, Contains | StartsWith | EndsWith | Equals | EqualsIgnoreCase))
    }
}

/// A method that tests one argument, where that cannot fail, and the steps that it took.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn test_simple(
    method: Method,
    receiver: &Value<'_>,
    argument: &Value<'_>,
) -> Option<(bool, usize)> {
    match (&receiver.0, &argument.0) {
        (Repr::Plain(View::List(list)), Repr::Plain(needle)) if method == Method::Contains => {
            search::contains_simple(*list, needle)
        }
        (
            Repr::Plain(View::Text(Text::Plain, text)),
            Repr::Plain(View::Text(Text::Plain, other)),
        ) => text::test_simple(method, text, other),
        _ => None,
    }
}

/// What a step with one operand gives, where that is a look-up that cannot fail and takes no steps.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn look_up<'a>(
    step: &PathStep,
    receiver: &Value<'a>,
    key: &Value<'_>,
    into: &mut Lent<'a>,
) -> bool {
    let name = match key.0 {
        Repr::Plain(View::Text(origin, name))
            if origin.is_ordinary() && text_steps(name.len()) == 0 =>
        {
            name
        }
        Repr::Plain(View::Int(position @ 0..8)) => {
            return matches!((&receiver.0, &step.step), (&Repr::Plain(View::List(list)), StepKind::Index(None)) if list.lend(position as usize, into));
        }
        _ => return false,
    };
    match (&receiver.0, &step.step) {
        (&Repr::Plain(View::Map(map)), StepKind::Index(None)) => map.lend_entry(name, true, into),
        // The principal's type must be checked.
        (&Repr::Plain(View::Object(object)), StepKind::Index(None)) => {
            name != "principal" && object.lend(name, into)
        }
        (&Repr::Plain(View::Map(map)), StepKind::Method(member)) => match map.as_token() {
            Some(claims) => claims::look_up(claims, &member.name, name, into),
            None => member.method == Some(Method::Get) && map.lend_entry(name, true, into),
        },
        _ => false,
    }
}

/// `receiver.name`: a property or key, or else a method without arguments.
#[inline]
pub(crate) fn property<'a>(
    receiver: &Value<'a>,
    member: &Member,
    tools: &mut Tools<'_>,
) -> Result<Value<'a>> {
    if let Some(value) = own(receiver, &member.name, tools)? {
        return Ok(value);
    }
    // In Spring, `split` gives an array, which has a `length`.
    if let (Some(list), Some(Method::Length)) = (receiver.list(), member.method) {
        return Ok(list.len().into());
    }
    let call = MethodCall { receiver, member, args: &[] };
    find_method(call, tools)?.ok_or_else(|| missing(receiver, member, None, tools))
}

#[inline]
fn own<'a>(receiver: &Value<'a>, name: &str, tools: &mut Tools<'_>) -> Found<'a> {
    match receiver.map() {
        Some(map) => Equality::new(&mut tools.budget).under_key(map, &name.into()),
        None => Ok(receiver.get(name)),
    }
}

/// `receiver.name(args)`.
pub(crate) fn call<'a>(
    receiver: &Value<'a>,
    member: &Member,
    args: &[Value<'a>],
    tools: &mut Tools<'_>,
) -> Result<Value<'a>> {
    // A struct's property also reads as `owner()`, as that of a Java record does.
    if args.is_empty()
        && matches!(receiver.view(), View::Object(_))
        && let Some(value) = receiver.get(&member.name)
    {
        return Ok(value);
    }
    let call = MethodCall { receiver, member, args };
    let found = find_method(call, tools)?;
    let is_optional = !member.on_result || tools.has_result || !receiver.is_null();
    let found = found.or_else(|| is_optional.then(|| optional::call(call))?);
    found.ok_or_else(|| missing(receiver, member, Some(args.len()), tools))
}

fn find_method<'a>(call: MethodCall<'_, 'a>, tools: &mut Tools<'_>) -> Found<'a> {
    let MethodCall { receiver, member, args } = call;
    if let Some(value) = built_in(call, tools)? {
        return Ok(Some(value));
    }
    // These go by name, so that `getYear()` on a struct stays the getter of its own `year`.
    match receiver.view() {
        View::Time(..) => return time::call(call, tools),
        View::Decimal(number) => return decimal::call(number, &member.name, args),
        view @ View::Text(origin, _) if args.is_empty() => {
            match member
                .getter
                .as_ref()
                .filter(|it| !it.boolean)
                .map_or(&*member.name, |it| &it.property)
            {
                "value" => return Ok(crate::language::number_of(view).map(Value::from)),
                "username" if member.on_principal && origin.is_ordinary() => {
                    return Ok(Some(receiver.clone()));
                }
                _ => {}
            }
        }
        _ => {}
    }
    if &*member.name == "add" && !args.is_empty() && !receiver.is_null() {
        return Err(Error::mismatch("`add` would change a value")
            .advise("rules only read; it adds only to a decimal"));
    }
    if let Repr::Plain(View::Object(object)) = receiver.0
        && let Some(result) = object.call_method(&member.name, args)
    {
        return result.map(Some);
    }
    if let (Repr::Built(_), View::Object(object)) = (&receiver.0, receiver.view())
        && let Some(result) = object.call_method(&member.name, args)
    {
        return result.map(|it| Some(it.detached()));
    }
    match by_getter(call, tools)? {
        None => claims::call(call, &mut tools.budget),
        found => Ok(found),
    }
}

fn by_getter<'a>(call: MethodCall<'_, 'a>, tools: &mut Tools<'_>) -> Found<'a> {
    let MethodCall { receiver, member, args } = call;
    let Some(getter) = member.getter.as_deref().filter(|_| args.is_empty()) else {
        return Ok(None);
    };
    let value = match own(receiver, &getter.property, tools)? {
        None => own(receiver, &getter.capitalised, tools)?,
        found => found,
    };
    let is_flag = |value: &Value<'_>| {
        value.as_bool().is_some() || value.is_null() && receiver.map().is_none()
    };
    Ok(value.filter(|value| !getter.boolean || is_flag(value)))
}

fn built_in<'a>(call: MethodCall<'_, 'a>, tools: &mut Tools<'_>) -> Found<'a> {
    let MethodCall { receiver, member, args } = call;
    let Some(method) = member.method else { return Ok(None) };
    let budget = &mut tools.budget;
    match (receiver.view().usable()?, method, args) {
        (View::Null, ..) => Ok(None),
        (_, Method::Equals, [other]) => Ok(Some(compare::equals(receiver, other, budget)?.into())),
        (view, Method::ToString, []) if view.is_anonymous() => Ok(Some(receiver.clone())),
        (_, Method::ToString, []) => {
            stringify::to_string(receiver, budget, &mut Default::default()).map(Some)
        }
        (View::Text(..), ..) => text::call(call, tools),
        _ if receiver.list().is_some() => collection::call_list(call, budget),
        _ if receiver.map().is_some() => collection::call_map(call, budget),
        _ => scalar::call(call, budget),
    }
}

/// `receiver[index]`.
pub(crate) fn index<'a>(
    receiver: &Value<'a>,
    index: &Value<'_>,
    tools: &mut Tools<'_>,
) -> Result<Value<'a>> {
    let budget = &mut tools.budget;
    if let Some(list) = receiver.list() {
        return collection::element(list, integer_argument(index)?, budget);
    }
    match (receiver.map(), receiver.view(), index.view()) {
        (Some(_), _, View::Null) => {
            Err(wrong_type("a key", index).advise("`get(key)` allows null"))
        }
        (Some(map), ..) => {
            // Null here would grant on `principal['subject'] != 'bob'`.
            let of_token = || claims::of(receiver)?.property(index.as_str()?);
            let found = search::under_key(map, index, Nulls::Fail, budget)?;
            Ok(found.or_else(of_token).unwrap_or_default())
        }
        (_, View::Text(_, text), _) => {
            budget.read_text(text)?;
            text::character(receiver, index, budget)
        }
        // The name may be data, so the message leaves it out.
        (_, View::Object(_), View::Text(_, name)) => receiver.get(name).ok_or_else(|| {
            Error::eval(format!("{} has no property of that name", receiver.describe()))
                .coded(Code::UnknownProperty)
        }),
        (_, View::Object(_), _) => Err(wrong_type("the name of a property", index)),
        (_, View::Null, _) => {
            Err(Error::eval("cannot index null").advise("write `?.[…]` to allow null"))
        }
        (_, other, _) => {
            Err(Error::mismatch(format!("cannot index {}", other.usable()?.describe())))
        }
    }
}

/// The error for a property, or for a method with `arguments`, that the receiver lacks.
#[cold]
fn missing(
    receiver: &Value<'_>,
    member: &Member,
    arguments: Option<usize>,
    tools: &Tools<'_>,
) -> Error {
    let name = &*member.name;
    let owner = receiver.describe();
    let message = match arguments {
        _ if receiver.is_null() => format!("cannot read `{name}` of null"),
        None if receiver.map().is_some() => format!("the map has no key `{name}`"),
        None => format!("{owner} has no property `{name}`"),
        Some(count) if member.method.is_some() => {
            let taken = names::argument_count(count, count);
            format!("{owner} has no method `{name}` that takes {taken}")
        }
        Some(_) => format!("{owner} has no method `{name}`"),
    };
    let code = if receiver.is_null() { Code::TypeMismatch } else { Code::UnknownProperty };
    let advise = || gaps::aside(|| advice_for_missing(receiver, member, arguments.is_some()));
    let advice = (!tools.is_terse).then(advise).flatten();
    receiver.view().blamed_for(Error::eval(message).coded(code).maybe_advise(advice))
}

fn advice_for_missing(receiver: &Value<'_>, member: &Member, called: bool) -> Option<String> {
    /// A larger map is data rather than a record, and its keys do not belong in a message.
    const RECORD_SIZE: usize = 32;
    let name = &*member.name;
    if let Some(advice) = member.root_advice(called) {
        return Some(advice);
    }
    if let Some(advice) = optional::advice(receiver, member, called) {
        return Some(advice.to_owned());
    }
    let own_name =
        member.getter.as_ref().filter(|_| called).map_or(name, |getter| &getter.property);
    let among = |known: &str| names::did_you_mean("", name, known.split(' '));
    let spelling = claims::of(receiver).and_then(|_| among(claims::SPELLINGS));
    let suggestion = match receiver.view() {
        _ if claims::of(receiver).is_none() && claims::is_spelling(own_name) => {
            let advice = "only a caller with a bearer token has it; in a context, give `claims`";
            return Some(advice.to_owned());
        }
        _ if spelling.is_some() => spelling,
        View::Null => return Some(format!("write `?.{name}` to allow null")),
        View::Decimal(_) => {
            names::did_you_mean("", name, decimal::METHODS.split(' ').filter(|it| *it != name))
        }
        View::Time(..) if time::METHODS.split(' ').any(|it| it == name) => return None,
        View::Time(..) => among(time::METHODS),
        View::Object(object) => names::did_you_mean("", own_name, object.property_names()),
        View::Map(map) if map.len() <= RECORD_SIZE => {
            let keys = map.walk().filter_map(|(key, _)| key.as_str().map(str::to_owned));
            names::did_you_mean("", own_name, keys)
        }
        _ => None,
    };
    suggestion.or_else(|| match receiver.view() {
        View::Map(_) if !called => {
            Some(format!("write `['{name}']` to get null for a missing key"))
        }
        View::Text(..) if name == "size" => Some("text has `length()`".to_owned()),
        View::List(_) if name == "length" => Some("a list has `size()`".to_owned()),
        View::Map(_) if name == "contains" => Some("a map has `containsKey`".to_owned()),
        _ if member.method.is_none() => names::did_you_mean("", name, Method::NAMES),
        _ => None,
    })
}
