//! Tells access tokens from the other tokens that an issuer signs with the same keys.

use serde_json::Value as Json;

use super::claims::{Expected, claim};
use crate::web::AuthenticationError;
use crate::web::authenticator::reject;

/// Header types that mean an access token, or name no kind at all.
const ACCESS_TYPES: [&str; 4] = ["jwt", "jose", "at+jwt", "okta-internal-at+jwt"];
const ID_TYPES: [&str; 2] = ["id+jwt", "id_token+jwt"];

/// Where issuers name the kind: Keycloak, Cognito, and answers to introspection. Applications use
/// these names for their own ends too, so only the values below reject a token.
const KIND_CLAIMS: [&str; 3] = ["typ", "token_use", "token_type"];
const ID_KINDS: [&str; 2] = ["id", "id_token"];
const OTHER_KINDS: [&str; 8] = [
    "refresh",
    "refresh_token",
    "offline",
    "logout",
    "serialized-id",
    "dpop",
    "initialaccesstoken",
    "registrationaccesstoken",
];

/// Marks a logout token, whose `typ` is optional.
const LOGOUT_EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";

/// The form in which header types are compared (RFC 7515, 4.1.9).
pub(super) fn media_type(typ: &str) -> String {
    let lower = typ.to_ascii_lowercase();
    lower.strip_prefix("application/").unwrap_or(&lower).into()
}

pub(super) fn check_header(
    typ: Option<&str>,
    required: Option<&[String]>,
    allows_id_tokens: bool,
) -> Result<(), AuthenticationError> {
    let typ = typ.map(media_type);
    let is_usual =
        |typ: &str| ACCESS_TYPES.contains(&typ) || allows_id_tokens && ID_TYPES.contains(&typ);
    let is_accepted = match required {
        Some(types) => typ.is_some_and(|typ| types.contains(&typ)),
        None => typ.as_deref().is_none_or(is_usual),
    };
    if !is_accepted {
        return reject("the `typ` in the token's header is none of the `token_types`");
    }
    Ok(())
}

pub(super) fn check_claims(claims: &Json, expected: &Expected) -> Result<(), AuthenticationError> {
    let is_one_of = |kinds: &[&str]| {
        let mut named = KIND_CLAIMS.iter().filter_map(|name| claims.get(name)?.as_str());
        named.any(|own| kinds.iter().any(|kind| own.eq_ignore_ascii_case(kind)))
    };
    let is_logout = claims.get("events").is_some_and(|it| it.get(LOGOUT_EVENT).is_some());
    let is_bound = claim(claims, "cnf").is_some();
    reject(if is_bound && !expected.allows_bound_tokens {
        "the token is bound to a key by `cnf`, so it is no bearer token"
    } else if is_logout || is_one_of(&OTHER_KINDS) {
        "the token is no access token"
    } else if is_one_of(&ID_KINDS) && !expected.allows_id_tokens {
        "the token is an ID token; send the access token, or set `allow_id_tokens`"
    } else {
        return Ok(());
    })
}
