//! Takes a caller's factors from `amr` (RFC 8176), `acr` and `auth_time`.

use std::time::{Duration, UNIX_EPOCH};

use indexmap::IndexMap;
use serde_json::Value as Json;
use spelguard_grammar::builtins::FACTOR_PREFIX;

use super::claims::{items, seconds};
use crate::error::{Error, Result};
use crate::language::identity::{Authentication, RequiredFactor, with_prefix};
use crate::web::step_up::is_acr_value;

const USUAL_METHODS: [(&str, &str); 5] =
    [("pwd", "PASSWORD"), ("otp", "OTT"), ("sms", "OTT"), ("hwk", "WEBAUTHN"), ("mfa", "MFA")];

/// The factors' authorities that the values of those claims stand for.
#[derive(Clone, Debug)]
pub(super) struct Factors {
    by_method: IndexMap<String, String>,
    by_class: IndexMap<String, Vec<String>>,
}

impl Default for Factors {
    fn default() -> Self {
        let mut factors = Self { by_method: IndexMap::new(), by_class: IndexMap::new() };
        USUAL_METHODS.iter().for_each(|(method, factor)| factors.set_method(method, factor));
        factors
    }
}

pub(super) fn require_acr_value(value: &str) -> Result<()> {
    if is_acr_value(value) {
        return Ok(());
    }
    Err(Error::input(format!("`{value}` cannot stand among a challenge's `acr_values`"))
        .advise("give one value, in ASCII, without spaces, quotes or backslashes"))
}

impl Factors {
    pub fn set_method(&mut self, method: &str, factor: &str) {
        self.by_method.insert(method.into(), with_prefix(FACTOR_PREFIX, factor));
    }

    pub fn add_class(&mut self, class: &str, factor: &str) {
        self.by_class.entry(class.into()).or_default().push(with_prefix(FACTOR_PREFIX, factor));
    }

    /// A claim that is malformed gives nothing. It is no reason to reject a token that no rule
    /// asks about factors.
    pub fn give(&self, caller: Authentication, claims: &Json) -> Authentication {
        // Never `iat`: a refresh renews that without any log-in.
        let time = seconds(claims, "auth_time").ok().flatten();
        let time =
            time.and_then(|it| UNIX_EPOCH.checked_add(Duration::try_from_secs_f64(it).ok()?));
        let methods = claims.get("amr").map(items).unwrap_or_default();
        let is_smart_card = methods.iter().any(|it| it == "sc");
        let of_methods = methods.iter().filter_map(|method| {
            let factor = self.by_method.get(method.as_str()?)?;
            // A smart card is a hardware key too.
            (!(is_smart_card && method == "hwk" && factor == "FACTOR_WEBAUTHN")).then_some(factor)
        });
        let of_class = claims.get("acr").and_then(|class| self.by_class.get(class.as_str()?));
        let all = of_methods.chain(of_class.into_iter().flatten()).map(String::as_str);
        all.chain(["BEARER"]).fold(caller, |caller, name| caller.with_factor_at(name, time))
    }

    /// The classes that give all those of the factors that any class gives.
    pub fn acr_values(&self, factors: &[RequiredFactor]) -> Vec<String> {
        let is_given = |name: &&String| self.by_class.values().any(|given| given.contains(name));
        let wanted = Vec::from_iter(factors.iter().map(|it| &it.authority).filter(is_given));
        let is_enough =
            |given: &Vec<String>| !wanted.is_empty() && wanted.iter().all(|it| given.contains(it));
        self.by_class.iter().filter(|(_, it)| is_enough(it)).map(|(it, _)| it.clone()).collect()
    }
}
