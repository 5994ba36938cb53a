//! What the tests of all frameworks share.

use std::sync::LazyLock;

use serde_json::json;
use spelguard::Engine;
use spelguard::policy::{Policy, Source};
use spelguard::web::{SecurityLayer, TestIssuer};

pub static ISSUER: LazyLock<TestIssuer> =
    LazyLock::new(|| TestIssuer::new("https://issuer.example", "api").unwrap());

/// A policy's text, from its URL rules in order.
pub fn url_rules(rules: &[(&str, &str)]) -> String {
    let table = |(pattern, access): &(&str, &str)| {
        format!("[[url]]\npattern = \"{pattern}\"\naccess = \"{access}\"\n")
    };
    rules.iter().map(table).collect()
}

pub fn policy(text: &str) -> Policy {
    Policy::load(Engine::builder(), [Source::toml("policy", text)]).unwrap()
}

pub fn layer(text: &str) -> SecurityLayer {
    let bearer = ISSUER.authenticator().authorities_claim("roles", "ROLE_");
    SecurityLayer::new(policy(text)).authenticator(bearer)
}

pub fn open_layer() -> SecurityLayer {
    layer(&url_rules(&[("/**", "permitAll")]))
}

pub fn token(name: &str, role: &str) -> String {
    ISSUER.bearer(json!({"sub": name, "roles": [role]})).unwrap()
}
