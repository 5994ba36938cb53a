//! The ways in which a caller proved who they are.

use std::time::{Duration, SystemTime};

use indexmap::IndexMap;
use serde_json::Value as Json;
use spelguard_grammar::builtins::WELL_KNOWN_FACTORS;

use super::Authentication;
use crate::language::{Instant, View};

pub(crate) fn is_well_known_factor(authority: &str) -> bool {
    WELL_KNOWN_FACTORS.contains(&authority)
}

/// A factor that a rule asks for. See [`Refusal::required_factors`](crate::Refusal::required_factors).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RequiredFactor {
    /// Such as `FACTOR_OTT`.
    pub authority: String,
    /// How long ago it may have been given, if that matters.
    pub max_age: Option<Duration>,
}

/// The `factors` of a caller in a context or a policy's test: each name with its time, or null.
#[derive(Default, serde::Deserialize)]
#[serde(try_from = "IndexMap<String, Json>")]
pub(crate) struct WrittenFactors(Vec<(String, Option<SystemTime>)>);

impl TryFrom<IndexMap<String, Json>> for WrittenFactors {
    type Error = String;

    fn try_from(written: IndexMap<String, Json>) -> Result<Self, String> {
        let read = |(name, time): (String, Json)| {
            // The second is how TOML hands over a time of its own.
            let tagged =
                ["$instant", "$__toml_private_datetime"].iter().find_map(|it| time.get(it));
            let text = tagged.unwrap_or(&time).as_str();
            match text.and_then(|text| Instant::of(View::of_text(text))?.to_system_time()) {
                None if !time.is_null() && time.get("$null").is_none() => {
                    Err(format!("the factor `{name}` needs a time, such as 2030-01-31T12:00:00Z"))
                }
                time => Ok((name, time)),
            }
        };
        written.into_iter().map(read).collect::<Result<_, _>>().map(Self)
    }
}

impl WrittenFactors {
    pub fn give(self, caller: Authentication) -> Authentication {
        self.0.iter().fold(caller, |caller, (name, time)| caller.with_factor_at(name, *time))
    }
}
