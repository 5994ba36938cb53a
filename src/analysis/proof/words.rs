//! An example in words.

use serde_json::Value as Json;

use super::side::{Replayed, UNROUTED};

/// `GET /docs/a` or `Docs.read`
pub(super) fn subject(request: &Json) -> String {
    let parts = ["/url/method", "/url/path", "/method", "/function"]
        .map(|it| request.pointer(it)?.as_str());
    Vec::from_iter(parts.into_iter().flatten()).join(" ")
}

const MOST_SHOWN: usize = 8;

/// As a rule would have it.
fn shown(json: &Json) -> String {
    let all = |parts: Vec<String>| format!("{{{}}}", parts.join(", "));
    match json {
        Json::String(text) => format!("'{}'", text.replace('\'', "''")),
        Json::Array(items) if items.len() > MOST_SHOWN => {
            let first = items.iter().take(2).map(shown);
            format!("{} with {} elements", all(first.chain(["…".into()]).collect()), items.len())
        }
        Json::Array(items) => all(items.iter().map(shown).collect()),
        Json::Object(fields) => match fields.iter().next() {
            None => "{:}".into(),
            Some((tag, content)) if fields.len() == 1 && tag.starts_with('$') => {
                format!("the {} {}", tag.trim_start_matches('$'), shown(content))
            }
            _ => all(fields.iter().map(|(key, it)| format!("{key}: {}", shown(it))).collect()),
        },
        other => other.to_string(),
    }
}

fn state(name: String, json: &Json, facts: &mut Vec<String>) {
    match json.as_object().filter(|it| it.keys().any(|key| !key.starts_with('$'))) {
        Some(fields) => {
            fields.iter().for_each(|(key, it)| state(format!("{name}.{key}"), it, facts))
        }
        None => facts.push(format!("{name} is {}", shown(json))),
    }
}

fn caller(caller: Option<&Json>) -> String {
    let Some(caller) = caller else { return "a request without a caller".into() };
    let mut words = match caller.get("level").and_then(Json::as_str) {
        Some("anonymous") => "an anonymous caller",
        Some("remembered") => "a remembered caller",
        _ => "a caller",
    }
    .to_owned();
    if let Some(name) = caller.get("name").filter(|it| *it != "u" && *it != "anonymousUser") {
        words += &format!(" named {}", shown(name));
    }
    let lists = ["authorities", "roles"].into_iter().filter_map(|it| caller.get(it)?.as_array());
    let mut held = Vec::from_iter(lists.flatten().filter_map(Json::as_str).map(str::to_owned));
    for (name, time) in caller.get("factors").and_then(Json::as_object).into_iter().flatten() {
        held.push(time.as_str().map_or(name.clone(), |it| format!("{name} from {it}")));
    }
    if held.is_empty() { words } else { format!("{words} with {}", held.join(" and ")) }
}

/// The caller, and the data that matter.
pub(super) fn situation(request: &Json) -> String {
    let mut facts = Vec::new();
    for (pointer, name) in [
        ("/context/authentication/principal", "principal"),
        ("/context/authentication/details", "authentication.details"),
        ("/context/authentication/claims", "authentication.token"),
        ("/context/returnObject", "returnObject"),
        ("/context/filterObject", "filterObject"),
        ("/context/this", "this"),
        ("/context/now", "the time"),
        ("/url/ip", "the address"),
        ("/url/headers", "request.headers"),
    ] {
        request.pointer(pointer).into_iter().for_each(|it| state(name.into(), it, &mut facts));
    }
    let variables =
        ["/context/args", "/context/variables"].map(|it| request.pointer(it)?.as_object());
    for (name, json) in variables.into_iter().flatten().flatten() {
        state(format!("#{name}"), json, &mut facts);
    }
    for stub in request.pointer("/context/stubs").and_then(Json::as_array).into_iter().flatten() {
        let args = stub.get("args").and_then(Json::as_array);
        let args = args.map(|all| Vec::from_iter(all.iter().map(shown)).join(", "));
        let call = stub.get("call").and_then(Json::as_str).unwrap_or_default();
        let returns = stub.get("returns").map(shown).unwrap_or_default();
        if args.as_deref() != Some("'never', 'called'") {
            facts.push(format!("{call}({}) gives {returns}", args.as_deref().unwrap_or("…")));
        }
    }
    let caller = caller(request.pointer("/context/authentication"));
    if facts.is_empty() { caller } else { format!("{caller}, where {}", facts.join(", ")) }
}

/// The decision, and by what.
pub(super) fn decided(replayed: &Replayed) -> (&'static str, String) {
    if replayed.decision == UNROUTED {
        return ("no route", String::new());
    }
    let word = match replayed.decision.as_str() {
        "granted" => "granted",
        "rejected" => "rejected as malformed",
        "error" => "refused with an error",
        _ => "denied",
    };
    let by = replayed.rule.as_ref().map(|(pattern, at)| {
        let line =
            at.rsplit_once(':').filter(|_| !pattern.contains(", ")).map_or(at.as_str(), |it| it.0);
        format!("`{pattern}` ({line})")
    });
    // A handler is asked last, so a refusal is its own.
    let by = by.filter(|_| replayed.function.is_none() || replayed.is_granted());
    let all =
        Vec::from_iter(by.into_iter().chain(replayed.function.iter().map(|it| format!("`{it}`"))));
    (word, if all.is_empty() { String::new() } else { format!(" by {}", all.join(" and ")) })
}
