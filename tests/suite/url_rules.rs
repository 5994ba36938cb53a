//! Which URL rules a request must pass.

mod captures;
mod firewall;
mod sizes;
mod spellings;
mod warnings;

use spelguard::policy::Policy;
use spelguard::{Engine, policy::Source};

use crate::policies::{decide, toml, url_rule};

const ID: &str = "550e8400-e29b-41d4-a716-446655440000";

/// [`ID`] in the other spellings that the `uuid` crate reads.
fn other_ids() -> [String; 5] {
    [
        ID.to_uppercase(),
        ID.replace('-', ""),
        format!("%7B{ID}%7D"),
        format!("urn:uuid:{ID}"),
        format!("URN:UUID:{ID}"),
    ]
}

fn rules(rules: &[(&str, &str)]) -> String {
    rules.iter().map(|(pattern, access)| url_rule(pattern, access)).collect()
}

/// Denies this, and permits all else.
fn denying(pattern: &str) -> Policy {
    toml(&rules(&[(pattern, "denyAll"), ("/**", "permitAll")])).unwrap()
}

fn get(policy: &Policy, path: &str) -> u16 {
    decide(policy, "GET", path, &[])
}

fn fault(text: &str) -> String {
    toml(text).unwrap_err().to_string()
}

#[test]
fn one_rule_lists_several_patterns() {
    let text = "[[url]]\npattern = ['/a/{id}', '/b/{id}/**']\naccess = \"#id == 'x'\"\n";
    let policy = toml(&(text.to_owned() + &url_rule("/**", "permitAll"))).unwrap();
    let answers = ["/a/x", "/a/y", "/b/x/c", "/b/y/c", "/c/y"].map(|path| get(&policy, path));
    assert_eq!(answers, [200, 403, 200, 403, 200]);
}

#[test]
fn a_fault_among_several_patterns_has_its_place() {
    let listing = |list| fault(&format!("[[url]]\npattern = {list}\naccess = \"#id == 'x'\""));
    assert!(listing("[]").starts_with("p.toml:2:11: `pattern` is empty"));
    assert!(listing("['/{id}', 'b']").starts_with("p.toml:2:22: bad URL pattern"));
    assert!(listing("['/{id}', '/b']").contains("does not capture `#id`"));
    assert!(listing("7").contains("a list of them"));
}

#[test]
fn several_patterns_are_warned_of_and_tested_one_by_one() {
    let text = "[[url]]\npattern = ['/a/**', '/a/b', '/c']\naccess = '1 == 1'\n\
                [[test]]\nname = 'c'\nurl.path = '/c'\nexpect = 'granted'";
    let policy = crate::policies::drafts::toml(text).unwrap();
    let warnings = policy.diagnostics();
    let places: Vec<_> = warnings.iter().filter_map(|it| it.line_and_column()).collect();
    assert_eq!(places, [(2, 21), (3, 11)], "{warnings:?}");
    let unreached = policy.test().unreached;
    let unreached: Vec<_> = unreached.iter().map(|it| it.message()).collect();
    assert_eq!(unreached, ["no test reaches `/a/**`", "no test reaches `/a/b`"]);
}

#[test]
fn the_stored_policy_passes_its_tests() {
    let stored = Source::toml("stored", include_str!("../data/stored/2/policy.toml"));
    let policy = Policy::load(Engine::builder(), [stored]).unwrap();
    let report = policy.test();
    assert_eq!((report.passed, report.failures.len()), (6, 0), "{report:?}");
    assert!(policy.warnings().is_empty(), "{:?}", policy.warnings());
}
