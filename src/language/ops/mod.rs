//! Operators and built-in methods. Each has one definition here, which evaluating, folding and
//! explaining all use.

pub(crate) mod address;
pub(crate) mod arithmetic;
mod claims;
pub(crate) mod clock;
pub(crate) mod collection;
pub(crate) mod compare;
mod decimal;
pub(crate) mod each;
mod equality;
pub(crate) mod factor;
pub(crate) mod factory;
pub(crate) mod kinds;
pub(crate) mod member;
pub(crate) mod operator;
pub(crate) mod optional;
pub(crate) mod pattern;
pub(crate) mod roles;
mod scalar;
pub(crate) mod search;
pub(crate) mod step;
mod stringify;
pub(crate) mod text;
mod text_order;
pub(crate) mod time;

use crate::error::{Error, Result};
use crate::language::{Budget, Limits, PrincipalTypes, Roles, Value, wrong_type};

/// The settings of an engine that operators need.
#[derive(Default)]
pub(crate) struct Settings {
    pub roles: Roles,
    pub principals: PrincipalTypes,
    pub limits: Limits,
    pub patterns: pattern::Cache,
    pub clock: clock::Clock,
    pub acl_names: super::AclNames,
}

/// What operators work with during one decision.
#[derive(Clone)]
pub(crate) struct Tools<'s> {
    pub settings: &'s Settings,
    pub budget: Budget<'s>,
    /// See [`Context::has_result`](crate::Context).
    pub has_result: bool,
    /// Whether nobody will read an error, so that no time should go into its advice.
    pub is_terse: bool,
    pub now: clock::Reading,
}

impl<'s> Tools<'s> {
    #[inline]
    pub fn new(settings: &'s Settings) -> Self {
        let budget = Budget::new(&settings.limits);
        Self { settings, budget, has_result: false, is_terse: false, now: clock::Reading::NONE }
    }
}

/// A method, with its receiver and its arguments.
#[derive(Clone, Copy)]
struct MethodCall<'c, 'a> {
    receiver: &'c Value<'a>,
    member: &'c member::Member,
    args: &'c [Value<'a>],
}

/// What a method gives, or `None` if its receiver has no such method.
type Found<'a> = Result<Option<Value<'a>>>;

/// The boolean that a condition must be.
#[inline]
pub(crate) fn truth(value: &Value<'_>) -> Result<bool> {
    value.as_bool().ok_or_else(|| not_a_condition(value))
}

#[cold]
fn not_a_condition(value: &Value<'_>) -> Error {
    let advice =
        if value.is_null() { "compare it with `== true`" } else { "compare it with something" };
    wrong_type("true or false", value).advise(advice)
}

/// Whether `?:` passes over this value.
#[inline]
pub(crate) fn is_absent(value: &Value<'_>) -> bool {
    value.is_null() || value.as_str() == Some("")
}

fn text_argument<'v>(value: &'v Value<'_>) -> Result<&'v str> {
    value.as_str().ok_or_else(|| wrong_type("text", value))
}

fn integer_argument(value: &Value<'_>) -> Result<i64> {
    value.as_i64().ok_or_else(|| wrong_type("an integer", value))
}

/// A position as Java reports it: -1 for none.
fn position_value(position: Option<usize>) -> Value<'static> {
    position.map_or(Value::from(-1), Value::from)
}
