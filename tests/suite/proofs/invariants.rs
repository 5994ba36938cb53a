use spelguard::policy::proof::Holds;
use spelguard::policy::{LivePolicy, Policy, Source};
use spelguard::{Engine, Schema};

use super::{policy, toml};

const RULES: &str = "
    role_hierarchy = ['ROLE_ADMIN > ROLE_SUPPORT']
    GET /*/status => permitAll
    /admin/** => hasRole('ADMIN')
    /tickets/** => hasRole('SUPPORT')
    /u/{name} => #name == authentication.name
    /x/{name} => #name matches 'a+'
    Docs.* => hasRole('SUPPORT')
    Docs.delete* => hasRole('ADMIN') and #doc.owner == authentication.name";

fn with(subject: &str, claim: &str) -> String {
    format!("{}[[invariant]]\nname = 'it'\n{subject}\n{claim}\n", toml(RULES))
}

#[test]
fn each_verdict() {
    for (subject, claim, holds) in [
        ("url.pattern = '/admin/**'", "requires = \"hasRole('ADMIN')\"", Holds::Broken),
        (
            "url = { pattern = '/admin/**', methods = ['POST'] }",
            "requires = \"hasRole('SUPPORT')\"",
            Holds::Always,
        ),
        ("url.pattern = '/tickets/**'", "allows = \"hasRole('ADMIN')\"", Holds::Always),
        (
            "url.pattern = ['/tickets/**', '/admin/a']",
            "allows = \"hasRole('SUPPORT')\"",
            Holds::Broken,
        ),
        ("url.pattern = '/nowhere'", "allows = \"hasRole('ADMIN')\"", Holds::Broken),
        (
            "url = { pattern = '/u/{who}', methods = ['PUT'] }",
            "requires = '#who == authentication.name'",
            Holds::Always,
        ),
        (
            "url = { pattern = '/x/{who}', methods = ['PUT'] }",
            "requires = \"#who matches 'aa*'\"",
            Holds::Unknown,
        ),
        (
            "method = 'Docs.delete*'",
            "requires = '#doc.owner == authentication.name'",
            Holds::Always,
        ),
        ("method = 'Docs.del*'", "requires = \"hasRole('ADMIN')\"", Holds::Broken),
        ("method = 'Docs.get'", "allows = \"hasRole('ADMIN')\"", Holds::Always),
    ] {
        let proved = policy(&with(subject, claim)).prove().remove(0);
        assert_eq!(proved.holds, holds, "{subject} {claim}: {:?}", proved.fault);
        assert_eq!(proved.request.is_some(), holds == Holds::Broken);
    }
}

#[test]
fn a_reload_refuses_a_version_that_breaks_one() {
    let good = with(
        "url = { pattern = '/admin/**', methods = ['POST'] }",
        "requires = \"hasRole('ADMIN')\"",
    );
    let live = LivePolicy::load(Engine::builder(), [Source::toml("p", &*good)]).unwrap();
    let error = live
        .reload_from([Source::toml("p", good.replacen("methods = ['GET']\n", "", 1))])
        .unwrap_err();
    let words =
        "invariant `it` is broken: POST /admin/status is granted by `/*/status` (p:4) for a caller";
    assert!(error.to_string().contains(words), "{error}");
    assert_eq!(live.current().prove()[0].holds, Holds::Always);
}

#[test]
fn a_malformed_one_does_not_load() {
    let schema = || {
        Schema::new().roles(["ADMIN", "SUPPORT"]).routes([
            "/admin/{*rest}",
            "/tickets/{id}",
            "/u/{a}",
            "/x/{a}",
        ])
    };
    let load = |text: String| {
        Policy::load(
            Engine::builder().schema(schema()),
            [Source::toml("p", text.replace("Docs.", "*."))],
        )
    };
    for (subject, claim, cause) in [
        ("", "requires = 'true'", "either `url` or `method`"),
        ("method = 'A.b'", "", "either `requires` or `allows`"),
        ("method = 'A.b'", "requires = 'true'\nallows = 'true'", "either `requires` or `allows`"),
        ("method = 'A.b'", "requires = \"hasRoll('A')\"", "did you mean `hasRole`?"),
        ("url.pattern = 'admin'", "requires = 'true'", "`/`"),
        ("url.pattern = '/admn/**'", "requires = 'false'", "did you mean `/admin/**`?"),
        (
            "url.pattern = '/admin/**'",
            "requires = \"!hasRole('SUPORT')\"",
            "did you mean `SUPPORT`?",
        ),
    ] {
        let error = load(with(subject, claim)).unwrap_err().to_string();
        assert!(error.contains(cause), "{subject} {claim}: {error}");
    }
}
