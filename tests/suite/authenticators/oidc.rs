//! Discovery and introspection, against a real provider on loopback.

use std::time::Duration;

use spelguard::web::{BearerJwt, BearerOpaque, Jwks};

use super::provider::{AUDIENCE, Provider, SECRET};
use super::{answer, layer, send, summary, with};

const ALICE: &str = "alice SCOPE_read";
const BOB: &str = "bob SCOPE_read";

fn opaque(provider: &Provider) -> BearerOpaque {
    BearerOpaque::discover(&provider.issuer, AUDIENCE, (AUDIENCE, SECRET)).unwrap()
}

fn signed(provider: &Provider, change: impl Fn(Jwks) -> Jwks) -> BearerJwt {
    let keys = Jwks::discover(&provider.issuer).unwrap().cooldown(Duration::ZERO);
    BearerJwt::new(change(keys), &provider.issuer, AUDIENCE)
}

#[tokio::test]
#[ignore = "needs Node and `npm ci` in tests/provider"]
async fn the_issuers_url_leads_to_its_keys() {
    let provider = Provider::start();
    let (issuer, token) = (&provider.issuer, provider.jwt("alice"));
    let bearer = BearerJwt::discover(issuer, AUDIENCE).unwrap().token_types(["at+jwt"]);
    assert_eq!(provider.requests(), 0);
    for requests in [2, 0] {
        assert_eq!((&*answer(&bearer, &token).await, provider.requests()), (ALICE, requests));
    }
    assert_eq!(answer(&BearerJwt::discover(issuer, "another").unwrap(), &token).await, "401");
    let direct =
        BearerJwt::new(Jwks::from_url(&format!("{issuer}/jwks")).unwrap(), issuer, AUDIENCE);
    assert_eq!((&*answer(&direct, &token).await, provider.requests()), (ALICE, 1));
    let misspelt = BearerJwt::new(Jwks::discover(&format!("{issuer}/")).unwrap(), issuer, AUDIENCE);
    assert_eq!(answer(&misspelt, &token).await, "500");
}

#[tokio::test]
#[ignore = "needs Node and `npm ci` in tests/provider"]
async fn a_new_key_is_fetched_and_the_old_one_dropped() {
    let provider = Provider::start();
    let (bearer, old) = (signed(&provider, |keys| keys), provider.jwt("alice"));
    assert_eq!(answer(&bearer, &old).await, ALICE);
    provider.control("rotate");
    assert_eq!(answer(&bearer, &provider.jwt("alice")).await, ALICE);
    assert_eq!(answer(&bearer, &old).await, "401");
}

#[tokio::test]
#[ignore = "needs Node and `npm ci` in tests/provider"]
async fn while_the_provider_is_down_only_what_is_fresh_counts() {
    let provider = Provider::start();
    let (jwt, token) = (provider.jwt("alice"), provider.bearer("opaque"));
    let lasting = (signed(&provider, |keys| keys), opaque(&provider).cache_for(Duration::MAX));
    let fleeting = (signed(&provider, |keys| keys.max_age(Duration::ZERO)), opaque(&provider));
    let answers = async || {
        [
            answer(&lasting.0, &jwt).await,
            answer(&lasting.1, &token).await,
            answer(&fleeting.0, &jwt).await,
            answer(&fleeting.1, &token).await,
        ]
    };
    provider.control("down");
    assert_eq!(answers().await, ["500"; 4]);
    provider.control("up");
    assert_eq!(answers().await, [ALICE, BOB, ALICE, BOB]);
    provider.control("down");
    assert_eq!(answers().await, [ALICE, BOB, "500", "500"]);
}

#[tokio::test]
#[ignore = "needs Node and `npm ci` in tests/provider"]
async fn an_answer_is_cached_and_a_revoked_token_ends_with_it() {
    let provider = Provider::start();
    let (bearer, token) = (opaque(&provider).cache_for(Duration::MAX), provider.bearer("opaque"));
    for requests in [2, 0] {
        assert_eq!((&*answer(&bearer, &token).await, provider.requests()), (BOB, requests));
    }
    assert_eq!(answer(&bearer.clone().require_claim("acr"), &token).await, "401");
    provider.revoke(&token);
    assert_eq!(answer(&bearer, &token).await, BOB);
    assert_eq!(answer(&bearer.clone().cache_for(Duration::ZERO), &token).await, "401");
    assert_eq!(answer(&bearer, &token).await, "401");
}

#[tokio::test]
#[ignore = "needs Node and `npm ci` in tests/provider"]
async fn an_active_token_must_also_be_an_access_token_for_this_service() {
    let provider = Provider::start();
    let strict = opaque(&provider);
    let lenient = strict.clone().allow_missing_audience();
    for (control, expected) in [
        ("opaque", [BOB, BOB]),
        ("opaque-for-any", ["401", BOB]),
        ("opaque-for-another", ["401", "401"]),
        ("opaque-bound", ["401", "401"]),
        ("refresh", ["401", "401"]),
    ] {
        let token = provider.bearer(control);
        assert_eq!(
            [answer(&strict, &token).await, answer(&lenient, &token).await],
            expected,
            "{control}"
        );
    }
    for made_up in ["Bearer x", "Bearer a&token=b", "Bearer"] {
        assert_eq!(answer(&strict, made_up).await, "401", "{made_up}");
    }
    let locked_out =
        BearerOpaque::discover(&provider.issuer, AUDIENCE, (AUDIENCE, "wrong")).unwrap();
    assert_eq!(answer(&locked_out, &provider.bearer("opaque")).await, "500");
}

#[tokio::test]
#[ignore = "needs Node and `npm ci` in tests/provider"]
async fn signed_and_opaque_tokens_of_two_providers_work_together() {
    let (first, second) = (Provider::start(), Provider::start());
    let layer = layer("permitAll")
        .shared_names()
        .authenticator(opaque(&first))
        .authenticator(signed(&first, |keys| keys))
        .authenticator(signed(&second, |keys| keys))
        .authenticator(opaque(&second));
    assert_eq!(summary(send(&layer, with(&second.jwt("alice"))).await), ALICE);
    assert_eq!(first.requests(), 0);
    for (token, expected) in
        [(first.jwt("alice"), ALICE), (first.bearer("opaque"), BOB), (second.bearer("opaque"), BOB)]
    {
        assert_eq!(summary(send(&layer, with(&token)).await), expected);
    }
}
