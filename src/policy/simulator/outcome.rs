//! How a request was decided, as an answer or as the failure of a test.

use serde_json::{Map, Value as Json};
use spelguard_grammar::Code;

use crate::diagnostic::{Diagnostic, Placed};
use crate::error::Error;
use crate::method::access::Refusal;
use crate::policy::document::Test;
use crate::policy::question::Decision;

#[derive(Default)]
pub(crate) struct Outcome<'d> {
    /// The patterns of the rules that were checked.
    pub reached: Vec<&'d Placed>,
    /// Those of the policy's rules that decided.
    pub decisive: Vec<&'d Placed>,
    /// If there are declared routes, the one that serves it.
    pub route: Option<Option<String>>,
    /// The function whose checks it came to.
    pub function: Option<&'d str>,
    pub stop: Option<Stop>,
    /// A call's arguments and result, as filtered.
    pub call: Option<(Json, Json)>,
    /// The elements of that result or, if it is one thing, itself, as a context writes them.
    pub rows: Vec<Json>,
}

pub(crate) enum Stop {
    Refused(Refusal),
    Rejected(Error),
    Failed(Error),
}

impl Outcome<'_> {
    /// The line that `spelguard decide` answers with.
    pub fn into_json(self, explains: bool) -> Json {
        let (patterns, places): (Vec<_>, Vec<_>) =
            self.decisive.iter().map(|it| (it.value.as_str(), it.place.to_string())).unzip();
        let joined = |parts: String| if parts.is_empty() { Json::Null } else { parts.into() };
        let mut answer = Map::from_iter([
            ("decision".into(), self.decision().to_string().into()),
            ("rule".into(), joined(patterns.join(", "))),
            ("at".into(), joined(places.join(", "))),
        ]);
        answer.extend(self.route.clone().map(|route| ("route".into(), route.into())));
        answer.extend(self.function.map(|name| ("function".into(), name.into())));
        answer.extend(self.code().map(|code| ("code".into(), code.name().into())));
        answer.extend(self.reason().map(|reason| ("reason".into(), reason.into())));
        if let (Some(Stop::Refused(refusal)), true) = (&self.stop, explains) {
            answer.insert("explanation".into(), refusal.explanation().with_values().to_json());
        }
        let call = self.call.into_iter();
        answer.extend(
            call.flat_map(|(args, result)| [("args".into(), args), ("result".into(), result)]),
        );
        answer.into()
    }

    pub fn decision(&self) -> Decision {
        match &self.stop {
            None => Decision::Granted,
            Some(Stop::Rejected(_)) => Decision::Rejected,
            Some(Stop::Failed(_)) => Decision::Error,
            Some(Stop::Refused(refusal)) => crate::records::decision_of(Some(refusal)),
        }
    }

    fn code(&self) -> Option<Code> {
        let error = match self.stop.as_ref()? {
            Stop::Rejected(error) | Stop::Failed(error) => error,
            Stop::Refused(refusal) => refusal.error()?,
        };
        Some(error.code())
    }

    fn reason(&self) -> Option<String> {
        Some(match self.stop.as_ref()? {
            Stop::Rejected(error) | Stop::Failed(error) => error.to_string(),
            Stop::Refused(refusal) => refusal.detail_with_causes(),
        })
    }

    pub fn failure_of(&self, test: &Test) -> Option<Diagnostic> {
        let (name, decision, result) =
            (&test.name.value, self.decision(), self.call.as_ref().map(|(_, result)| result));
        let message = match &test.result {
            _ if decision != test.expect => {
                format!("test `{name}` expects {}, but the decision is {decision}", test.expect)
            }
            Some(expected) if result != Some(expected) => {
                format!(
                    "test `{name}` expects the result {expected}, but it is {}",
                    result.unwrap_or(&Json::Null)
                )
            }
            _ => return None,
        };
        let rule = self
            .reached
            .last()
            .map(|it| format!("the rule `{}` at {} decided", it.value, it.place));
        let rule = self.function.map(|it| format!("the checks of `{it}` decided")).or(rule);
        let drawn = match &self.stop {
            Some(Stop::Refused(refusal)) => Some(refusal.explanation().with_values().to_string()),
            _ => None,
        };
        let one_line = |text: String| spelguard_grammar::names::printable(&text).into_owned();
        let lines: Vec<_> = [rule.map(one_line), self.reason().map(one_line), drawn]
            .into_iter()
            .flatten()
            .collect();
        let failure =
            test.name.place.finding(Code::FailedTest, message).explained(lines.join("\n"));
        let advice = "give the context what the handler's checks read or, to test the URL rules alone, add `policy_only = true`";
        let is_in_handler =
            self.function.is_some() && test.question.url.is_some() && self.stop.is_some();
        Some(if is_in_handler { failure.advise(advice) } else { failure })
    }
}
