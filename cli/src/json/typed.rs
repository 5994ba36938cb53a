//! Finds a malformed typed value in a context, which serde refuses only after it has read the whole.

use indexmap::IndexMap;
use serde_json::value::RawValue;

fn members(json: &RawValue) -> IndexMap<String, &RawValue> {
    serde_json::from_str(json.get()).unwrap_or_default()
}

fn is_malformed(json: &RawValue) -> bool {
    serde_json::from_str(json.get()).is_ok_and(|it| spelguard::__tooling::is_malformed(&it))
}

fn innermost_malformed(json: &RawValue) -> &RawValue {
    let items: Vec<&RawValue> = serde_json::from_str(json.get()).unwrap_or_default();
    let mut parts = items.into_iter().chain(members(json).into_values());
    parts.find(|part| is_malformed(part)).map_or(json, innermost_malformed)
}

fn now(json: &RawValue) -> Option<&RawValue> {
    let members = members(json);
    members.get("now").copied().or_else(|| now(members.get("context")?))
}

/// Where the value stands that `message` is about, if it is about a typed value or `now`.
pub fn offset_of_culprit(text: &str, message: &str) -> Option<usize> {
    let whole: &RawValue = serde_json::from_str(text).ok()?;
    let culprit = if message.starts_with("`now`") {
        now(whole)?
    } else if message.contains("`$") && is_malformed(whole) {
        innermost_malformed(whole)
    } else {
        return None;
    };
    culprit.get().as_ptr().addr().checked_sub(text.as_ptr().addr())
}
