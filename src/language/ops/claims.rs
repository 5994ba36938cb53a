//! The members of Spring's `Jwt`, on a token's claims.

use super::stringify::to_string;
use super::{Found, MethodCall, text_argument, wrong_type};
use crate::error::Result;
use crate::language::value::claims::{Converted, as_instant};
use crate::language::{Budget, Instant, Lent, Mapping, Repr, Value, View};

/// The claims, if this is a token.
pub(super) fn of<'a>(receiver: &Value<'a>) -> Option<&'a Converted> {
    if let Repr::Plain(View::Map(map)) = receiver.0 { map.as_token() } else { None }
}

pub(super) fn call<'a>(call: MethodCall<'_, 'a>, budget: &mut Budget<'_>) -> Found<'a> {
    let MethodCall { receiver, member, args } = call;
    let Some(claims) = of(receiver) else { return Ok(None) };
    let [name] = args else {
        let name = member.getter.as_ref().map_or(&*member.name, |getter| &getter.property);
        return Ok(claims.property(name).filter(|_| args.is_empty()));
    };
    let convert: Convert = match &*member.name {
        "hasClaim" => return Ok(Some(claims.get(text_argument(name)?).is_some().into())),
        "getClaim" | "getAttribute" => |claim, _| Ok(claim),
        "getClaimAsString" => as_text,
        "getClaimAsStringList" => as_texts,
        "getClaimAsBoolean" => |claim, _| match (claim.as_bool(), claim.as_str()) {
            (Some(_), _) => Ok(claim),
            // Java takes any other text for false, on which a negation would grant.
            (_, Some(text)) if text.eq_ignore_ascii_case("true") => Ok(true.into()),
            (_, Some(text)) if text.eq_ignore_ascii_case("false") => Ok(false.into()),
            _ => Err(wrong_type("a claim that is true or false", &claim)),
        },
        "getClaimAsInstant" => |claim, _| {
            let instant = Instant::of(as_instant(claim.clone()).view());
            instant.map(Instant::value).ok_or_else(|| wrong_type("a claim that is a time", &claim))
        },
        "getClaimAsMap" => |claim, _| match claim.map() {
            Some(_) => Ok(claim),
            None => Err(wrong_type("a claim that is a map", &claim)),
        },
        _ => return Ok(None),
    };
    let claim = claims.get(text_argument(name)?).filter(|claim| !claim.is_null());
    claim.map_or(Ok(Value::NULL), |claim| convert(claim, budget)).map(Some)
}

/// Whether [`look_up`] knows the method.
#[inline]
pub(super) fn is_look_up(method: &str) -> bool {
    matches!(method, "getClaim" | "getAttribute" | "getClaimAsString")
}

/// What [`call`] gives where it converts nothing.
#[inline]
pub(super) fn look_up<'a>(
    claims: &'a Converted,
    method: &str,
    name: &str,
    into: &mut Lent<'a>,
) -> bool {
    is_look_up(method)
        && claims.lend_entry(name, true, into)
        && (method != "getClaimAsString" || into.get().as_str().is_some())
}

/// For suggestions.
pub(super) const SPELLINGS: &str = "claims attributes subject issuer audience expiresAt issuedAt \
    notBefore hasClaim getClaim getClaimAsString getClaimAsStringList getClaimAsBoolean \
    getClaimAsInstant getClaimAsMap";

type Convert = for<'a> fn(Value<'a>, &mut Budget<'_>) -> Result<Value<'a>>;

fn as_text<'a>(claim: Value<'a>, budget: &mut Budget<'_>) -> Result<Value<'a>> {
    if claim.as_str().is_some() {
        Ok(claim)
    } else {
        to_string(&claim, budget, &mut Default::default())
    }
}

fn as_texts<'a>(claim: Value<'a>, budget: &mut Budget<'_>) -> Result<Value<'a>> {
    let items: Vec<_> = match claim.items() {
        Some(items) => items.filter(|item| !item.is_null()).collect(),
        None => vec![claim.clone()],
    };
    let texts = items.into_iter().map(|item| as_text(item, budget)).collect::<Result<Vec<_>>>()?;
    Ok(super::collection::new_list(texts.len(), texts.into_iter(), budget)?.into_value())
}

/// Whether the name is surely meant for a token.
pub(super) fn is_spelling(name: &str) -> bool {
    matches!(name, "claims" | "tokenAttributes" | "hasClaim") || name.starts_with("claimAs")
}
