//! The methods of Java's `Optional`. Here an `Option` is its content or
//! null, so they apply only where the content has no such member.

use super::MethodCall;
use crate::language::{Member, Value, View};

/// Whether it is one of those that any value has. `isEmpty()` is only for what a function returns:
/// elsewhere, a list that is null must not pass for an empty one.
pub(crate) fn is_for_any(member: &Member, arguments: usize) -> bool {
    matches!((&*member.name, arguments), ("isPresent" | "get" | "orElseThrow", 0) | ("orElse", 1))
}

pub(crate) fn answers_on_null(member: &Member) -> bool {
    match &*member.name {
        "isEmpty" => member.on_result || member.on_call,
        name => matches!(name, "isPresent" | "orElse"),
    }
}

pub(super) fn call<'a>(call: MethodCall<'_, 'a>) -> Option<Value<'a>> {
    let MethodCall { receiver: result, member, args } = call;
    Some(match (result.view(), &*member.name, args) {
        // On a map, `isPresent()` reads a key, and a missing key must stay an error.
        (View::Unusable(..), ..) | (View::Map(_), "isPresent", _) => return None,
        (_, "isPresent", []) => (!result.is_null()).into(),
        (_, "isEmpty", []) if answers_on_null(member) => result.is_null().into(),
        (View::Null, "orElse", [other]) => other.clone(),
        (View::Null, ..) => return None,
        (_, "get" | "orElseThrow", []) | (_, "orElse", [_]) => result.clone(),
        _ => return None,
    })
}

/// How to write a member of `Optional` or `ResponseEntity` where it does not apply.
pub(super) fn advice(receiver: &Value<'_>, member: &Member, called: bool) -> Option<&'static str> {
    Some(match (&*member.name, called) {
        ("isPresent", true) => "an `Option` is its content or null: write `!= null`",
        ("isEmpty", true) if matches!(receiver.view(), View::Object(_)) => {
            "for an `Option`, write `!….isPresent()`"
        }
        ("get" | "orElseThrow", true) if receiver.is_null() => "test `isPresent()` first",
        ("body", false) | ("getBody", true) if member.on_result && !receiver.is_null() => {
            "`returnObject` is the body itself: leave `.body` out"
        }
        _ => return None,
    })
}
