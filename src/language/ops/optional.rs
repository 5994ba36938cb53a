//! The methods of Java's `Optional`, on a function's result. Here an `Option` is its content or
//! null, so they apply only where the content has no such member.

use super::MethodCall;
use crate::language::{Member, Value, View};

pub(super) fn call<'a>(call: MethodCall<'_, 'a>) -> Option<Value<'a>> {
    let MethodCall { receiver: result, member, args } = call;
    Some(match (result.view(), &*member.name, args) {
        // On a map, `isPresent()` reads a key, and a missing key must stay an error.
        (View::Unusable(..), ..) | (View::Map(_), "isPresent", _) => return None,
        (_, "isPresent", []) => (!result.is_null()).into(),
        (_, "isEmpty", []) => result.is_null().into(),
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
        ("orElse", true) => "an `Option` is its content or null: write `?:`",
        ("get", true) if member.on_result && receiver.is_null() => "test `isPresent()` first",
        ("body", false) | ("getBody", true) if member.on_result && !receiver.is_null() => {
            "`returnObject` is the body itself: leave `.body` out"
        }
        _ => return None,
    })
}
