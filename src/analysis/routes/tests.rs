use super::*;
use crate::analysis::schema::Schema;
use crate::engine::Engine;
use crate::language::eval::without_waiting;
use crate::language::{Authentication, Context};
use crate::policy::url::NormalPath;
use crate::policy::{Draft, Source, UrlRequest};
use crate::{Code, Diagnostic};

/// Each rule is `[METHOD] pattern [= access]`.
fn policy(start: &str, rules: &[impl AsRef<str>]) -> Source {
    let table = |rule: &str| {
        let (rule, access) = rule.split_once(" = ").unwrap_or((rule, "denyAll"));
        let (method, pattern) = rule.split_at(rule.find('/').unwrap());
        let methods = Some(method.trim()).filter(|it| !it.is_empty());
        let methods = methods.map(|it| format!("methods = ['{it}']")).unwrap_or_default();
        format!("[[url]]\npattern = '{pattern}'\naccess = \"{access}\"\n{methods}\n")
    };
    let text: String = rules.iter().map(|rule| table(rule.as_ref())).collect();
    Source::toml("p", start.to_owned() + &text)
}

fn draft(policy: &Source, routes: &[impl AsRef<str>]) -> Draft {
    let schema = Schema::new().routes(routes.iter().map(AsRef::as_ref));
    Draft::load(Engine::builder().schema(schema), [policy.clone()]).unwrap()
}

fn found(policy: &Source, routes: &[impl AsRef<str>], warnings: bool) -> Vec<String> {
    let codes = [Code::UnmatchedPattern, Code::Uncovered, Code::PartlyCovered];
    let is_wanted = |it: &&Diagnostic| it.is_warning() == warnings && codes.contains(&it.code());
    let all = draft(policy, routes).diagnostics();
    let all = all.iter().filter(is_wanted).filter(|it| !warnings || it.code() != codes[0]);
    all.map(Diagnostic::to_string).collect()
}

#[test]
fn a_pattern_without_a_route_gets_advice() {
    let routes = ["GET /docs/{id}", "POST /docs", "/web/settings/{*rest}", "GET /x/{id}.json"];
    for (rule, advice) in [
        ("/web/setings/**", "did you mean `/web/settings/**`?"),
        ("/Docs/{id:\\d+}", "did you mean `/docs/{id:\\d+}`?"),
        ("/*/setings/*", "did you mean `/*/settings/*`?"),
        ("/docs/", "did you mean `/docs`?"),
        ("/web", "did you mean `/web/**`?"),
        ("PUT /docs/**", "it is for PUT, and its path is served for GET, HEAD, POST"),
        ("/docs/*/*", "remove it"),
        ("/x/*.xml", "remove it"),
        ("OPTIONS /nowhere", "remove it"),
    ] {
        let errors = found(&policy("", &[rule, "/**"]), &routes, false);
        let start = format!(
            "p:2:11: `{}` matches no declared route; {advice}",
            rule.rsplit(' ').next().unwrap()
        );
        assert!(matches!(&errors[..], [only] if only.starts_with(&start)), "{rule}: {errors:?}");
    }
}

#[test]
fn a_pattern_that_may_apply_is_no_error() {
    for (rule, route) in [
        ("DELETE /**", "GET /a"),
        ("/docs/secret", "/docs/{id}"),
        ("/docs/{id as uuid}", "/docs/{id}"),
        ("/**/*.css", "/files/{*rest}"),
        ("/files/a/b/c", "/files/{*rest}"),
        ("/files", "/files/{*rest}"),
        ("/admin", "/admin/"),
        ("/v/7", "/v/007"),
        ("/café", "/caf%C3%A9"),
        ("/x/report-*", "/x/{id}.json"),
        ("HEAD /a", "GET /a"),
        ("GET /socket", "CONNECT /socket"),
        ("OPTIONS /a", "POST /a"),
    ] {
        assert_eq!(found(&policy("", &[rule]), &[route], false), [""; 0], "{rule}");
    }
    let (rules, routes) = (["/files/secret/a"], ["/files/{name}"]);
    assert_eq!(found(&policy("", &rules), &routes, false).len(), 1);
    let lax = policy("[firewall]\nallow_escapes = ['%2F']\n", &rules);
    assert_eq!(found(&lax, &routes, false), [""; 0]);
}

#[test]
fn a_route_without_a_rule_is_a_warning() {
    let policy = policy("", &["GET /a/**", "/b/{id:\\d+}", "/c/*", "/d/*.json", "/e/{id:.+}"]);
    let warning = |route: &str| found(&policy, &[route], true).concat();
    for covered in ["GET /a/{*rest}", "HEAD /a", "/b/7", "/c/{id}", "/d/{id}.json", "/e/{id}"] {
        assert_eq!(warning(covered), "", "{covered}");
    }
    for (route, part) in [
        ("POST /a", "p: no rule covers the route `POST /a`;"),
        ("/a", "route `/a` for POST, PUT, PATCH, DELETE, OPTIONS;"),
        ("/b/{id}", "`/b/{id:\\d+}` covers only part of the route `/b/{id}`"),
        ("/c/{*rest}", "`/c/*` covers only part"),
        ("/d/{id}", "`/d/*.json` covers only part"),
        ("PROPFIND /c/a", "the firewall refuses"),
    ] {
        assert!(warning(route).contains(part), "{route}: {}", warning(route));
    }
}

#[test]
fn a_thousand_rules_are_held_against_a_thousand_routes() {
    let routes = Vec::from_iter((0..1_000).map(|at| format!("GET /api/service{at}/docs/{{id}}")));
    for (word, faults) in [("service", 0), ("servise", 1_000)] {
        let rules = Vec::from_iter((0..1_000).map(|at| format!("/api/{word}{at}/**")));
        assert_eq!(found(&policy("", &rules), &routes, false).len(), faults);
    }
}

/// Whatever is said of a route holds for each request that fits it.
#[test]
fn findings_and_openness_agree_with_decisions() {
    let (mut random, mut seen) = (fastrand::Rng::with_seed(11), [0; 3]);
    let mut pick = move |from: &str| {
        let all: Vec<_> = from.split('|').collect();
        all[random.usize(..all.len())].to_owned()
    };
    for _ in 0..400 {
        let rules = [(); 3].map(|()| {
            let pattern = pick("/a|/*|/**|/a*") + &pick("|/a|/7|/*|/**|/{n:\\d+}|/*.j|/**/a|/");
            let access = pick(
                "permitAll|denyAll|hasRole('A')|!hasRole('A')|isAnonymous() and request.method == 'GET'",
            );
            format!("{}{pattern} = {access}", pick("||GET |HEAD |POST "))
        });
        let path = pick("/a|/b|/{x}") + &pick("|/a|/{x}|/{x}.j|/a{x}|/{*r}|/{x}/a|/");
        let (method, policy) = (pick("|GET |POST "), policy("", &rules));
        let draft = draft(&policy, &[format!("{method}{path}")]);
        let listed = draft.routes().remove(0);
        let errors = found(&policy, &[listed.route.to_string()], false).concat();
        seen[listed.anonymous as usize] += 1;
        for _ in 0..30 {
            let path =
                path.replacen("{x}", &pick("a|b|7|a.j"), 1).replace("{x}", &pick("a|b|7|a.j"));
            let path = path.replace("{*r}", &pick("a|7|a/a|b/7/a|a/"));
            let method = pick(match method.trim() {
                "" => "GET|HEAD|POST|PUT",
                "GET" => "GET|HEAD",
                other => other,
            });
            let (table, about) = (draft.urls(), format!("{method} {path}: {rules:?} {listed:?}"));
            let normal = NormalPath::new(&table.firewall, &method, &path).unwrap();
            let gates = table.gates(&normal);
            let deciding = gates.last().unwrap().rules.first().map(|at| &table.rules[*at].written);
            assert!(deciding.is_some() || !listed.is_covered, "{about}");
            if let Some(place) = deciding.map(|it| it.place.to_string()) {
                assert!(listed.rules.iter().any(|it| it.place == place), "{about}");
                assert!(!errors.contains(&place), "{about}");
            }
            let (request, caller) = (UrlRequest::new(&method, &path), Authentication::anonymous());
            let is_granted = without_waiting(table.check(
                draft.engine(),
                &gates,
                (&request, &normal),
                &Context::new(&caller),
            ))
            .is_ok();
            match listed.anonymous {
                Openness::Closed => assert!(!is_granted, "{about}"),
                // Another reading of the path may refuse it.
                Openness::Open => assert!(is_granted || gates.len() > 1, "{about}"),
                Openness::Depends => {}
            }
        }
    }
    assert!(seen.iter().all(|count| *count > 10), "{seen:?}");
}
