//! What a replay has found: counts, and the changes by rule and role.

use std::collections::HashMap;
use std::fmt;

use serde::Deserialize;
use serde_json::{Value as Json, json};
use spelguard_grammar::names::printable;

use super::judge::Change;
use crate::analysis::proof::test_table;
use crate::policy::question::{Decision, Question};
use crate::policy::simulator::Simulator;

/// These keep the memory flat, whatever the records hold.
const MOST_GROUPS: usize = 1_000;
const MOST_EXAMPLES: usize = 3;
const LONGEST_EXAMPLE: usize = 32 << 10;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Key {
    pub change: Change,
    /// The rule that decides now, and the one that did.
    pub rule: Option<String>,
    pub was: Option<String>,
    pub roles: Vec<String>,
    pub reason: Option<String>,
}

#[derive(Default)]
pub(super) struct Group {
    count: u64,
    /// Each record, and its decision now.
    examples: Vec<(Json, Option<Decision>)>,
}

/// What a replay has found.
#[derive(Default)]
pub struct Summary {
    /// In the order of `Change`.
    pub(super) counts: [u64; 4],
    pub(super) groups: HashMap<Key, Group>,
    pub(super) uncovered: Vec<String>,
    pub(super) has_tried_a_rule: bool,
}

impl Summary {
    pub(super) fn count(
        &mut self,
        change: Change,
        key: impl FnOnce() -> Key,
        line: &[u8],
        now: Option<Decision>,
    ) {
        self.counts.get_mut(change as usize).into_iter().for_each(|it| *it += 1);
        if change == Change::Same {
            return;
        }
        let others = || Key {
            change,
            rule: None,
            was: None,
            roles: Vec::new(),
            reason: Some("all further groups".into()),
        };
        let key = Some(key())
            .filter(|it| self.groups.len() < MOST_GROUPS || self.groups.contains_key(it));
        let group = self.groups.entry(key.unwrap_or_else(others)).or_default();
        group.count += 1;
        if group.examples.len() < MOST_EXAMPLES && line.len() <= LONGEST_EXAMPLE {
            group.examples.extend(serde_json::from_slice(line).ok().map(|it| (it, now)));
        }
    }

    /// How many records there were.
    pub fn total(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// Whether some record came to a rule, and each is the same.
    pub fn shows_no_change(&self) -> bool {
        self.has_tried_a_rule && matches!(self.counts, [0, 0, 0, _])
    }

    /// Gains first, and the largest first among its kind.
    fn sorted(&self) -> Vec<(&Key, &Group)> {
        let mut all = Vec::from_iter(&self.groups);
        all.sort_by_key(|&(key, group)| (key.change, std::cmp::Reverse(group.count), key));
        all
    }

    /// As `replay --json` prints it.
    pub fn to_json(&self) -> Json {
        let example = |(record, now): &(Json, Option<Decision>)| json!({"id": record.get("id"), "old": record.get("decision"), "new": now, "request": record.get("request")});
        let groups = self.sorted().into_iter().map(|(Key { change, rule, was, roles, reason }, group)| {
            let examples = Json::from_iter(group.examples.iter().map(example));
            json!({"change": change.name(), "rule": rule, "was": was, "roles": roles, "reason": reason, "count": group.count, "examples": examples})
        });
        let [gains, losses, unknown, same] = self.counts;
        json!({"same": same, "gains": gains, "losses": losses, "unknown": unknown, "groups": Json::from_iter(groups), "uncovered": self.uncovered})
    }

    /// The examples of gains and losses as `[[test]]` tables that the new policy passes, and how
    /// many are left out. A test makes a whole call, and a record may have only one step of it.
    pub fn to_tests(&self, simulator: &Simulator) -> (String, usize) {
        let (mut text, mut left_out) = (String::new(), 0);
        for (key, group) in self.sorted() {
            for (record, now) in &group.examples {
                let (Some(request), Some(now)) = (record.get("request"), now) else { continue };
                let mut request = request.clone();
                if let Some((context, time)) =
                    request.get_mut("context").and_then(Json::as_object_mut).zip(record.get("time"))
                {
                    context.entry("now").or_insert(time.clone());
                }
                let holds = Question::deserialize(&request)
                    .is_ok_and(|it| simulator.outcome(&it).decision() == *now);
                let verb = if key.change == Change::Gain { "gains" } else { "loses" };
                match holds && record.get("kept").is_none() {
                    true => {
                        text += &test_table(
                            &format!("{} {verb} {}", caller(&request), subject(&request)),
                            &request,
                            now.name(),
                        )
                    }
                    false => left_out += 1,
                }
            }
        }
        (text, left_out)
    }
}

fn text_at<'j>(json: &'j Json, pointer: &str) -> Option<&'j str> {
    json.pointer(pointer)?.as_str()
}

fn caller(request: &Json) -> &str {
    text_at(request, "/context/authentication/name").unwrap_or("no caller")
}

fn subject(request: &Json) -> String {
    let url = text_at(request, "/url/path")
        .map(|path| format!("{} {path}", text_at(request, "/url/method").unwrap_or("GET")));
    url.or(text_at(request, "/method").or(text_at(request, "/function")).map(String::from))
        .unwrap_or_default()
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = |text: String| writeln!(f, "{}", printable(&text));
        for (Key { change, rule, was, roles, reason }, group) in self.sorted() {
            let quoted =
                |it: &Option<String>| it.as_ref().map_or("no rule".into(), |it| format!("`{it}`"));
            let rule = match rule {
                Some(_) if was.is_none() || was == rule => quoted(rule),
                _ if reason.is_some() => quoted(was),
                _ => format!("{} (was {})", quoted(rule), quoted(was)),
            };
            let roles = if roles.is_empty() { "no role".into() } else { roles.join(", ") };
            let reason = reason.as_ref().map(|it| format!(": {it}")).unwrap_or_default();
            line(format!("{:<7} {:>7}  {rule} for {roles}{reason}", change.name(), group.count))?;
            for (record, now) in &group.examples {
                let (request, old) = (
                    record.get("request").unwrap_or(&Json::Null),
                    text_at(record, "/decision").unwrap_or_default(),
                );
                let now = match now.map(Decision::name) {
                    Some(now) if now == old => "keeps other rows".into(),
                    Some(now) => format!("was {old}, is {now}"),
                    None => format!("was {old}"),
                };
                line(format!(
                    "{:17}{}, {}: {now} ({})",
                    "",
                    caller(request),
                    subject(request),
                    text_at(record, "/id").unwrap_or("no id")
                ))?;
            }
        }
        self.uncovered.iter().cloned().try_for_each(&mut line)?;
        let [gains, losses, unknown, same] = self.counts;
        line(format!("{same} same, {gains} gains, {losses} losses, {unknown} unknown"))
    }
}
