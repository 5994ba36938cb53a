//! Decides an example with the real evaluator.

use serde::Deserialize;
use serde_json::Value as Json;

use super::decisions::Side;
use crate::policy::question::Question;

/// How one policy or rule decided a request.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Replayed {
    /// As `spelguard decide` names it.
    pub decision: String,
    /// The pattern that decided, and its place.
    pub rule: Option<(String, String)>,
    /// How many elements are left of the arguments and of the result.
    pub kept: [usize; 2],
}

impl Replayed {
    pub fn is_granted(&self) -> bool {
        self.decision == "granted"
    }

    pub fn gives_more_than(&self, other: &Self) -> bool {
        self.is_granted()
            && (!other.is_granted() || self.kept.iter().zip(other.kept).any(|(own, it)| *own > it))
    }
}

impl Side {
    /// The answer of `spelguard decide`. `None` if the request is malformed.
    pub fn answer(&self, request: &Json) -> Option<Json> {
        Some(self.simulator.decide(&Question::deserialize(request).ok()?, false))
    }

    pub fn replay(&self, request: &Json) -> Option<Replayed> {
        let answer = self.answer(request)?;
        let text = |key: &str| Some(answer.get(key)?.as_str()?.to_owned());
        let length = |json: &Json| {
            json.as_array().map(Vec::len).or(json.as_object().map(|it| it.len())).unwrap_or(0)
        };
        let args = answer.get("args").and_then(Json::as_object).into_iter().flatten();
        let kept = [args.map(|it| length(it.1)).sum(), answer.get("result").map_or(0, length)];
        Some(Replayed { decision: text("decision")?, rule: text("rule").zip(text("at")), kept })
    }
}
