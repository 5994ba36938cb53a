//! The recorded answers about ACLs that Spring grants, and that we refuse.

const MASK: &str = "a denial covers each bit of its mask";
const ORDER: &str = "the denying authority comes first in one of the two orders";

const DEPARTURES: &[(&str, &str)] = &[("acl-046", MASK), ("acl-063", ORDER), ("acl-103", MASK)];

/// Our answer to a recorded case, unless that is an error.
pub fn expected(case: &serde_json::Value) -> Option<bool> {
    let recorded = case["granted"].as_bool();
    let Some((_, reason)) = DEPARTURES.iter().find(|(id, _)| case["id"] == *id) else {
        return recorded;
    };
    assert_eq!(recorded, Some(true), "{reason}: {case}");
    Some(false)
}
