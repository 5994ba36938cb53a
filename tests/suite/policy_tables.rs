//! Policies give the recorded answers on paths, addresses and method names.

use serde_json::Value as Json;
use spelguard::policy::{Policy, Source, UrlRequest};
use spelguard::{Authentication, Context, Engine, Level};

use crate::policies::{ask, decide, properties, toml, url_rule};
use crate::support::waiving;
use crate::support::{data, json_lines};

fn table(name: &str, count: usize) -> Vec<Json> {
    let cases = json_lines(&data(&format!("decisions/{name}.jsonl")));
    assert_eq!(cases.len(), count);
    cases
}

fn text<'c>(case: &'c Json, key: &str) -> &'c str {
    case[key].as_str().unwrap()
}

fn literal(value: &Json) -> String {
    format!("'{}'", value.as_str().unwrap().replace('\'', "''"))
}

#[test]
fn paths() {
    for case in table("paths", 407) {
        // A rule cannot spell a name with a hyphen.
        let variables = case["variables"].as_object().into_iter().flatten();
        let rule = variables
            .filter(|(name, _)| !name.contains('-'))
            .fold("true".to_owned(), |rule, (name, value)| {
                format!("{rule} and #{name} == {}", literal(value))
            });
        let answer = toml(&url_rule(text(&case, "pattern"), &rule))
            .map(|policy| decide(&policy, "GET", text(&case, "path"), &[]));
        match case["match"].as_bool() {
            Some(fits) => assert_eq!(answer.ok(), Some(if fits { 200 } else { 403 }), "{case}"),
            None => assert!(answer.unwrap_err().to_string().contains("bad URL pattern"), "{case}"),
        }
    }
}

#[test]
fn firewall() {
    for case in table("firewall", 115) {
        let (rule, expected) = match case["accepted"].as_bool().unwrap() {
            true => (format!("request.path == {}", literal(&case["decodedPath"])), 200),
            false => ("permitAll".to_owned(), 400),
        };
        let policy = toml(&url_rule("/**", &rule)).unwrap();
        let answer = decide(&policy, text(&case, "method"), text(&case, "target"), &[]);
        assert_eq!(answer, expected, "{case}");
    }
}

#[test]
fn addresses() {
    for case in table("ip", 85) {
        let rule = format!("hasIpAddress({})", literal(&case["pattern"]));
        let request = UrlRequest::new("GET", "/").address(text(&case, "address").parse().ok());
        let answer = match toml(&url_rule("/", &rule)).map(|policy| ask(&policy, &request, &[])) {
            Ok(200) => "match",
            Ok(403) => "noMatch",
            Ok(500) => "invalidAddress",
            Ok(other) => panic!("{other} for {case}"),
            Err(_) => "invalidPattern",
        };
        assert_eq!(answer, case["result"], "{case}");
    }
}

#[test]
fn method_patterns() {
    let words = |list: &Json| serde_json::from_value::<Vec<String>>(list.clone()).unwrap();
    for case in table("method-patterns", 54) {
        let patterns = case["patterns"].as_object().unwrap();
        let as_toml =
            patterns.iter().map(|(key, it)| format!("[[method]]\npattern='{key}'\nsecured={it}\n"));
        let as_lines = patterns.iter().map(|(key, it)| format!("{key}={}\n", words(it).join(",")));
        let texts = [as_toml.collect::<String>(), as_lines.collect()];
        // Spring lets the later of two tied patterns decide, which here takes a waiver.
        let [as_toml, as_lines] =
            texts.map(|it| waiving(&["tied-patterns", "foreign-syntax"], &it) + "# The end.");
        for loaded in [toml(&as_toml), properties(&as_lines)] {
            if case.get("error").is_some() {
                assert!(loaded.unwrap_err().to_string().contains("no method pattern"), "{case}");
                continue;
            }
            let guard = loaded.unwrap().guard(text(&case, "method")).unwrap();
            for role in patterns.values().flat_map(words) {
                // A caller who satisfies this attribute and no other.
                let level =
                    if role == "IS_AUTHENTICATED_FULLY" { Level::Full } else { Level::Remembered };
                let caller = Authentication::new("alice")
                    .with_level(level)
                    .with_authorities([role.as_str()]);
                let expected = words(&case["attributes"]).contains(&role);
                assert_eq!(guard.allows(&Context::new(&caller)).unwrap(), expected, "{case}");
            }
        }
    }
}

#[test]
fn among_many_patterns_the_first_match_decides() {
    const WORDS: [&str; 8] = ["a", "b", "ab", "ba", "aba", "a.b", "%C3%A9", "a%C3%A9"];
    const PARTS: [&str; 16] = [
        "a",
        "b",
        "ab",
        "ba",
        "a.b",
        "é",
        "*",
        "**",
        "a*",
        "*a",
        "ab*",
        "*é",
        "a*a",
        "?",
        "{N}",
        "a{N:[ab]+}",
    ];
    let mut random = fastrand::Rng::with_seed(4);
    let mut matched = 0;
    for _ in 0..12 {
        let pattern = |_| -> String {
            let part =
                |at| format!("/{}", PARTS[random.usize(..16)].replace('N', &format!("v{at}")));
            let parts: Vec<String> = (0..4).map(part).collect();
            parts[..random.usize(1..=4)].concat()
        };
        let patterns: Vec<_> = (0..40).map(pattern).collect();
        let alone: Vec<_> =
            patterns.iter().map(|it| toml(&url_rule(it, "permitAll")).unwrap()).collect();
        let rules = patterns.iter().enumerate().map(|(at, it)| {
            let rule = url_rule(it, &format!("hasRole('R{at}')"));
            Source::toml(at.to_string(), waiving(&["hidden-rule", "foreign-syntax"], &rule))
        });
        let all = Policy::load(Engine::builder(), rules).unwrap();
        let roles: Vec<_> = (0..patterns.len()).map(|at| format!("R{at}")).collect();
        let roles: Vec<_> = roles.iter().map(String::as_str).collect();
        for _ in 0..100 {
            let length = random.usize(1..=5);
            let path: String =
                (0..length).map(|_| format!("/{}", WORDS[random.usize(..8)])).collect();
            let first = alone.iter().position(|it| decide(it, "GET", &path, &[]) == 200);
            let (held, expected) = first.map_or((&roles[..], 403), |at| (&roles[at..=at], 200));
            assert_eq!(decide(&all, "GET", &path, held), expected, "{path} in {patterns:?}");
            matched += usize::from(first.is_some());
        }
    }
    assert!((200..1_200).contains(&matched), "{matched}");
}
