//! Tells a client which log-in it lacks.

use http::HeaderValue;
use spelguard_grammar::builtins::FACTOR_PREFIX;

use super::authenticator::after_scheme;
use crate::language::RequiredFactor;
use crate::policy::Rejection;

pub(super) fn factors_of(rejection: &Rejection) -> &[RequiredFactor] {
    match rejection {
        Rejection::Refused(refusal) => refusal.required_factors(),
        _ => &[],
    }
}

/// A rule can take a factor's name from the request, so only plain ones are repeated.
fn names(factors: &[RequiredFactor]) -> impl Iterator<Item = &str> {
    let is_plain =
        |name: &&str| name.bytes().all(|it| it.is_ascii_alphanumeric() || b"_-.".contains(&it));
    factors.iter().map(|factor| factor.authority.as_str()).filter(is_plain)
}

fn max_age(factors: &[RequiredFactor]) -> Option<u64> {
    factors.iter().filter_map(|factor| factor.max_age).min().map(|age| age.as_secs())
}

/// Whether it can stand between the quotes of a challenge, in a list with spaces.
pub(super) fn is_acr_value(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|it| it.is_ascii_graphic() && !b"\"\\".contains(&it))
}

/// A `Bearer` challenge, with the parameters of RFC 9470 if any factors are required.
pub(super) fn challenge(
    usual: HeaderValue,
    factors: &[RequiredFactor],
    mut acr_values: Vec<String>,
) -> HeaderValue {
    let Some(own) = after_scheme(&usual, "Bearer").filter(|_| !factors.is_empty()) else {
        return usual;
    };
    acr_values.retain(|value| is_acr_value(value));
    let names = Vec::from_iter(names(factors)).join(" and ");
    let description = (!names.is_empty()).then(|| format!("A log-in with {names} is required"));
    let parameters = [
        ("error", "insufficient_user_authentication".to_owned()),
        ("error_description", description.unwrap_or_default()),
        ("acr_values", acr_values.join(" ")),
        ("max_age", max_age(factors).map(|it| it.to_string()).unwrap_or_default()),
    ];
    let given = parameters.iter().filter(|(_, value)| !value.is_empty());
    let given = Vec::from_iter(given.map(|(name, value)| format!("{name}=\"{value}\""))).join(", ");
    let separator: &[u8] = if own.is_empty() { b"" } else { b", " };
    HeaderValue::from_bytes(&[b"Bearer ", own, separator, given.as_bytes()].concat())
        .unwrap_or(usual)
}

/// For a login page's query: `factor=OTT` for each factor, and any `max_age`.
pub(super) fn parameters(factors: &[RequiredFactor]) -> impl Iterator<Item = String> {
    let named =
        names(factors).map(|it| format!("factor={}", it.strip_prefix(FACTOR_PREFIX).unwrap_or(it)));
    named.chain(max_age(factors).map(|it| format!("max_age={it}")))
}
