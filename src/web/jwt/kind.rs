//! Tells access tokens from the other tokens that an issuer signs with the same keys.

use serde_json::Value as Json;

use super::claims::{Expected, claim};
use crate::web::AuthenticationError;
use crate::web::authenticator::reject;

/// Header types that mean an access token, or name no kind at all.
const ACCESS_TYPES: [&str; 4] = ["jwt", "jose", "at+jwt", "okta-internal-at+jwt"];
const ID_TYPES: [&str; 2] = ["id+jwt", "id_token+jwt"];

/// Where issuers name the kind: Keycloak, Cognito, answers to introspection, OpenIddict, ForgeRock
/// and Curity. Applications use these names for their own ends too, so only the values below reject
/// a token.
const KIND_CLAIMS: [&str; 6] =
    ["typ", "token_use", "token_type", "token_usage", "tokenName", "purpose"];
/// RFC 8693 puts this before a kind.
const KIND_PREFIX: &str = "urn:ietf:params:oauth:token-type:";
const ID_KINDS: [&str; 2] = ["id", "id_token"];
/// With these an ID token vouches for an access token or a code.
const ID_CLAIMS: [&str; 2] = ["at_hash", "c_hash"];
const OTHER_KINDS: [&str; 9] = [
    "n_a",
    "refresh",
    "refresh_token",
    "offline",
    "logout",
    "serialized-id",
    "dpop",
    "initialaccesstoken",
    "registrationaccesstoken",
];

const ID_TOKEN: &str = "the token is an ID token; send the access token";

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
        let named = KIND_CLAIMS.iter().filter_map(|name| claims.get(name)?.as_str());
        named
            .map(|it| it.strip_prefix(KIND_PREFIX).unwrap_or(it))
            .any(|own| kinds.iter().any(|kind| own.eq_ignore_ascii_case(kind)))
    };
    let is_logout = claims.get("events").is_some_and(|it| it.get(LOGOUT_EVENT).is_some());
    let is_id = is_one_of(&ID_KINDS) || ID_CLAIMS.iter().any(|it| claim(claims, it).is_some());
    let is_bound = claim(claims, "cnf").is_some();
    reject(if is_bound && !expected.allows_bound_tokens {
        "the token is bound to a key by `cnf`, so it is no bearer token"
    } else if is_logout || is_one_of(&OTHER_KINDS) {
        "the token is no access token"
    } else if is_id && !expected.allows_id_tokens {
        ID_TOKEN
    } else {
        return Ok(());
    })
}

/// Whether something in the claims would not be in an ID token.
fn suits_access(claims: &Json) -> bool {
    KIND_CLAIMS.iter().chain(&["scope", "scp"]).any(|name| claim(claims, name).is_some())
}

/// Several issuers do not mark their ID tokens, but only those repeat the client's `nonce`.
pub(super) fn check_nonce(claims: &Json, expected: &Expected) -> Result<(), AuthenticationError> {
    let is_id = claim(claims, "nonce").is_some() && !suits_access(claims);
    if is_id && !expected.allows_id_tokens { reject(ID_TOKEN) } else { Ok(()) }
}

/// Issuers call any of their tokens active, and some name only the kind of an access token.
#[cfg(feature = "oidc")]
pub(super) fn check_answer(answer: &Json, expected: &Expected) -> Result<(), AuthenticationError> {
    let names_access = |kind: &str| {
        let kind = kind.to_ascii_lowercase();
        kind.contains("access") || matches!(&*kind, "bearer" | "at+jwt")
    };
    let mut kinds = KIND_CLAIMS.iter().filter_map(|name| answer.get(name)?.as_str());
    let is_named = claim(answer, "token_type").is_some() || kinds.any(names_access);
    let audiences = claim(answer, "aud").map(super::claims::items).unwrap_or_default();
    if !is_named && audiences.is_empty() {
        return reject(
            "the token has neither `aud` nor `token_type`, so it may be a refresh token",
        );
    }
    let mut clients = ["azp", "client_id"].iter().filter_map(|it| claim(answer, it));
    if !suits_access(answer)
        && !expected.allows_id_tokens
        && clients.any(|it| audiences.contains(it))
    {
        return reject(ID_TOKEN);
    }
    check_nonce(answer, expected)
}
