//! Every adapter gives the same decisions, over HTTP/1.1 and HTTP/2.

use hyper::http::response::Parts;
use serde_json::json;
use spelguard::web::{SecurityLayer, TestIssuer};

use self::Decision::{Denied, Failed, In, LogIn, Malformed};
use crate::client::{VERSIONS, send};
use crate::servers::Framework;
use crate::support::{ISSUER, layer, token, url_rules};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decision<'n> {
    /// The handler ran, in this caller's scope.
    In(&'n str),
    Malformed,
    LogIn,
    Denied,
    Failed,
}

pub const ANONYMOUS: Decision<'_> = In("anonymousUser");

/// A target, the headers, and what every framework must make of them.
pub type Case<'c> = (&'c str, &'c [(&'c str, &'c str)], Decision<'c>);

fn rules() -> String {
    url_rules(&[
        ("/admin/**", "hasRole('ADMIN')"),
        ("/docs.Docs/Delete", "hasRole('ADMIN')"),
        ("/docs.Docs/*", "hasRole('USER')"),
        ("/users/{name}", "#name == authentication.name"),
        ("/files/7", "denyAll"),
        ("/a+b", "denyAll"),
        ("/café", "hasRole('ADMIN')"),
        ("/office", "hasIpAddress('10.0.0.0/8')"),
        ("/local", "hasIpAddress('127.0.0.1')"),
        ("/keyed", "request.headers['X-Key'] == 'k'"),
        ("/search", "request.query['q'] == 'a b'"),
        ("/inner", "request.headers['Host'] == 'inner.test'"),
        ("/broken", "authentication.name.substring(99) == ''"),
        ("/**", "permitAll"),
    ])
}

fn decision(framework: Framework, response: &Parts) -> Decision<'_> {
    let header = |name| response.headers.get(name).map(|it| it.to_str().unwrap());
    let is_grpc = framework == Framework::Tonic;
    match (is_grpc, response.status.as_u16(), header("grpc-status"), header("x-caller")) {
        (_, 200, None, Some(caller)) => In(caller),
        (false, 400, None, None) | (true, 200, Some("3"), None) => Malformed,
        (false, 401, None, None) | (true, 200, Some("16"), None) => LogIn,
        (false, 403, None, None) | (true, 200, Some("7"), None) => Denied,
        (false, 500, None, None) | (true, 200, Some("13"), None) => Failed,
        _ => panic!("{framework:?} answered {response:?}"),
    }
}

pub async fn check(security: SecurityLayer, cases: &[Case<'_>]) {
    let (mut wrong, servers) =
        (Vec::new(), Framework::ALL.map(|it| (it, it.serve(security.clone()))));
    for (target, headers, expected) in cases {
        let mut challenges = Vec::new();
        for ((framework, server), version) in
            servers.iter().flat_map(|it| VERSIONS.map(|version| (*it, version)))
        {
            let response = send((server, version), "POST", target, headers).await;
            let decided = decision(framework, &response);
            if decided != *expected {
                wrong.push(format!("{framework:?} {version:?} {target} {headers:?}: {decided:?}"));
            }
            challenges.push(response.headers.get("www-authenticate").cloned());
        }
        challenges.dedup();
        if challenges.len() > 1 || *expected == LogIn && challenges == [None] {
            wrong.push(format!("{target} {headers:?}: challenges {challenges:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[tokio::test]
async fn paths() {
    let (kim, root) = (token("kim@x+y", "USER"), token("root", "ADMIN"));
    let (kim, root) = (&[("authorization", &*kim)], &[("authorization", &*root)]);
    let cases: &[Case<'_>] = &[
        ("/", &[], ANONYMOUS),
        ("/admin", &[], LogIn),
        ("/admin/", kim, Denied),
        ("/admin/users?x=/", root, In("root")),
        ("/ADMIN", &[], ANONYMOUS),
        ("/docs.Docs/Get", &[], LogIn),
        ("/docs.Docs/Get", kim, In("kim@x+y")),
        ("/docs.Docs/Delete", kim, Denied),
        ("/docs.Docs/Delete/", kim, Denied),
        ("/docs.Docs/Delete?a", kim, Denied),
        ("/docs.Docs/Delete", root, In("root")),
        ("/users/kim@x+y", kim, In("kim@x+y")),
        ("/users/kim%40x%2By", kim, In("kim@x+y")),
        ("/users/kim%40x%20y", kim, Denied),
        ("/users/root", kim, Denied),
        ("/files/8", kim, In("kim@x+y")),
        ("/files/007", kim, Denied),
        ("/files/+7", kim, Denied),
        ("/files/%2B7", kim, Denied),
        ("/a+b", root, Denied),
        ("/caf%C3%A9", kim, Denied),
        ("/caf%C3%A9", root, In("root")),
        ("/broken", kim, Failed),
    ];
    check(layer(&rules()), cases).await;
}

#[tokio::test]
async fn odd_encodings() {
    let odd = "//admin /admin//x /x/../admin /./admin /admin/. /admin;x /admin%3Bx /%61dmin \
        /%2e%2e/admin /admin%2Fx /admin%2fx /x%5Cadmin /x\\admin /%2561dmin /admin%00 /admin%0A \
        /admin%0d /admin%zz /admin% /admin%4 /%FF /%C0%AF /x%E2%80%A8 /a%2Bb /caf%c3%a9 \
        /docs%2EDocs/Delete /docs.Docs/%44elete /docs.Docs//Delete /docs.Docs%2FDelete";
    let root = token("root", "ADMIN");
    let root = [("authorization", &*root)];
    let both = |path| [(path, &[][..], Malformed), (path, &root[..], Malformed)];
    check(layer(&rules()), &Vec::from_iter(odd.split(' ').flat_map(both))).await;
}

#[tokio::test]
async fn allowed_escapes() {
    let rules = rules() + "[firewall]\nallow_escapes = ['%25', '%2F']";
    let user = token("a/b%", "USER");
    let user = &[("authorization", &*user)];
    let cases: &[Case<'_>] = &[
        ("/users/a%2Fb%25", user, In("a/b%")),
        ("/users/a%2Fc%25", user, Denied),
        ("/admin%2Fusers", user, Denied),
        ("/admin%252Fusers", user, Malformed),
        ("/x%2F..%2Fadmin", user, Malformed),
    ];
    check(layer(&rules), cases).await;
}

#[tokio::test]
async fn an_escaped_slash_must_pass_the_rule_for_a_real_one() {
    let rules = url_rules(&[
        ("/*.css", "permitAll"),
        ("/private/**", "hasRole('ADMIN')"),
        ("/sites/{site}/**", "#site != 'secret'"),
    ]) + "[firewall]\nallow_escapes = ['%2F']";
    let root = token("root", "ADMIN");
    let cases: &[Case<'_>] = &[
        ("/private%2Fa.css", &[], LogIn),
        ("/private%2Fa.css", &[("authorization", &root)], In("root")),
        ("/other%2Fa.css", &[], ANONYMOUS),
        ("/sites/secret%2Fa/b", &[], LogIn),
        ("/sites/open%2Fa/b", &[], ANONYMOUS),
    ];
    check(layer(&rules), cases).await;
}

#[tokio::test]
async fn a_class_of_characters_is_also_read_as_unicode() {
    let rules = url_rules(&[
        (r"/users/{name:\\w+}/export", "hasRole('ADMIN')"),
        (r"/years/{year:\\d+}", "#year == '2030'"),
        (r"/pages/{name:\\D+}", "permitAll"),
        (r"/pages/*", "hasRole('ADMIN')"),
        ("/**", "permitAll"),
    ]);
    let root = token("root", "ADMIN");
    let cases: &[Case<'_>] = &[
        ("/users/jos%C3%A9/export", &[], LogIn),
        ("/users/jos%C3%A9/export", &[("authorization", &root)], In("root")),
        ("/users/a-b/export", &[], ANONYMOUS),
        ("/years/%D9%A3", &[], LogIn),
        ("/pages/caf%C3%A9", &[], ANONYMOUS),
        ("/pages/%D9%A3", &[], Malformed),
    ];
    check(layer(&rules), cases).await;
}

#[tokio::test]
async fn tokens() {
    let root = token("root", "ADMIN");
    let claims = json!({"sub": "root", "roles": ["ADMIN"]});
    let forged = TestIssuer::new("https://issuer.example", "api").unwrap().bearer(claims).unwrap();
    let expired = ISSUER.bearer(json!({"sub": "root", "exp": 1})).unwrap();
    let elsewhere = ISSUER.bearer(json!({"sub": "root", "aud": "other"})).unwrap();
    let lowercase = root.replace("Bearer", "bearer");
    let name = "authorization";
    let cases: &[Case<'_>] = &[
        ("/admin", &[(name, &root)], In("root")),
        ("/admin", &[(name, &lowercase)], In("root")),
        ("/admin", &[(name, &forged)], LogIn),
        ("/", &[(name, &expired)], LogIn),
        ("/", &[(name, &elsewhere)], LogIn),
        ("/", &[(name, "Bearer")], LogIn),
        ("/", &[(name, "Bearer é")], LogIn),
        ("/", &[(name, "Basic cm9vdDpyb290")], LogIn),
        ("/", &[(name, &root), (name, &root)], LogIn),
    ];
    check(layer(&rules()), cases).await;
}

#[tokio::test]
async fn headers_and_queries() {
    let kim = token("kim", "USER");
    let kim = ("authorization", &*kim);
    let cases: &[Case<'_>] = &[
        ("/keyed", &[("x-key", "k")], ANONYMOUS),
        ("/keyed", &[kim, ("x-key", "j")], Denied),
        ("/keyed", &[kim, ("x-key", "k"), ("x-key", "j")], Failed),
        ("/search?q=a+b", &[], ANONYMOUS),
        ("/search?%71=a%20b", &[], ANONYMOUS),
        ("/search?q=a+b&q=c", &[kim], Failed),
        ("/inner", &[kim], Denied),
        ("http://inner.test/inner", &[kim, ("host", "inner.test")], In("kim")),
    ];
    check(layer(&rules()), cases).await;
}

#[tokio::test]
async fn forwarded_addresses() {
    let kim = token("kim", "USER");
    let (kim, from) = (("authorization", &*kim), "x-forwarded-for");
    let direct: &[Case<'_>] = &[
        ("/local", &[], ANONYMOUS),
        ("/local", &[kim, (from, "192.0.2.1")], Failed),
        ("/local", &[kim, ("forwarded", "for=192.0.2.1")], Failed),
        ("/local", &[kim, ("x-real-ip", "192.0.2.1")], Failed),
        ("/local", &[kim, ("x-forwarded-proto", "https")], Failed),
        ("/office", &[kim, (from, "10.0.0.1"), ("forwarded", "for=10.0.0.1")], Failed),
        ("/", &[(from, "192.0.2.1")], ANONYMOUS),
    ];
    check(layer(&rules()), direct).await;
    check(layer(&rules()).trusted_proxies(["10.9.0.0/16"]).unwrap(), direct).await;

    let behind_proxy = layer(&rules()).trusted_proxies(["127.0.0.1"]).unwrap();
    let proxied: &[Case<'_>] = &[
        ("/office", &[(from, "10.0.0.1")], ANONYMOUS),
        ("/office", &[(from, "192.0.2.1, 10.0.0.1, 127.0.0.1")], ANONYMOUS),
        ("/office", &[kim, (from, "10.0.0.1, 192.0.2.1")], Denied),
        ("/office", &[kim, (from, "10.0.0.1"), (from, "192.0.2.1")], Denied),
        ("/office", &[(from, "192.0.2.1"), (from, "10.0.0.1")], ANONYMOUS),
        ("/office", &[kim, (from, "10.0.0.1, unknown")], Failed),
        ("/office", &[kim, ("forwarded", "for=10.0.0.1")], Failed),
        ("/local", &[kim], Failed),
    ];
    check(behind_proxy, proxied).await;
}

#[tokio::test]
async fn a_handler_reads_the_host_that_the_rules_did() {
    for framework in Framework::ALL {
        let server = framework.serve(layer(&rules()));
        for version in VERSIONS {
            let headers = [("host", "outer.test")];
            let response =
                send((server, version), "POST", "http://inner.test/inner", &headers).await;
            let host = response.headers.get("x-host");
            // A server may refuse the two hosts itself.
            let is_safe = host.map_or(response.status == 400, |it| it == "inner.test");
            assert!(is_safe, "{framework:?} {response:?}");
        }
    }
}

#[tokio::test]
async fn a_rule_for_get_opens_no_grpc_call() {
    let rules = "[[url]]\npattern = '/**'\nmethods = ['GET']\naccess = 'permitAll'";
    for framework in Framework::ALL {
        let server = framework.serve(layer(rules));
        let get = if framework == Framework::Tonic { Malformed } else { ANONYMOUS };
        for version in VERSIONS {
            for (method, expected) in [("GET", get), ("POST", LogIn), ("TRACE", Malformed)] {
                let response = send((server, version), method, "/docs.Docs/Delete", &[]).await;
                assert_eq!(decision(framework, &response), expected, "{framework:?} {method}");
            }
        }
    }
}
