use spelguard::policy::proof::InvariantStatus;
use spelguard::policy::{LivePolicy, Policy, Source};
use spelguard::{Code, Engine, Schema};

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
        ("url.pattern = '/admin/**'", "requires = \"hasRole('ADMIN')\"", InvariantStatus::Broken),
        (
            "url = { pattern = '/admin/**', methods = ['POST'] }",
            "requires = \"hasRole('SUPPORT')\"",
            InvariantStatus::Holds,
        ),
        ("url.pattern = '/tickets/**'", "allows = \"hasRole('ADMIN')\"", InvariantStatus::Holds),
        (
            "url.pattern = ['/tickets/**', '/admin/a']",
            "allows = \"hasRole('SUPPORT')\"",
            InvariantStatus::Broken,
        ),
        ("url.pattern = '/nowhere'", "allows = \"hasRole('ADMIN')\"", InvariantStatus::Broken),
        (
            "url = { pattern = '/u/{who}', methods = ['PUT'] }",
            "requires = '#who == authentication.name'",
            InvariantStatus::Holds,
        ),
        (
            "url = { pattern = '/x/{who}', methods = ['PUT'] }",
            "requires = \"#who matches 'aa*'\"",
            InvariantStatus::Holds,
        ),
        (
            "url = { pattern = '/x/{who}', methods = ['PUT'] }",
            "requires = \"#who.substring(0, 1) == 'a'\"",
            InvariantStatus::Unknown,
        ),
        (
            "method = 'Docs.delete*'",
            "requires = '#doc.owner == authentication.name'",
            InvariantStatus::Holds,
        ),
        ("method = 'Docs.del*'", "requires = \"hasRole('ADMIN')\"", InvariantStatus::Broken),
        ("method = 'Docs.get'", "allows = \"hasRole('ADMIN')\"", InvariantStatus::Holds),
    ] {
        let proved = policy(&with(subject, claim)).prove().remove(0);
        assert_eq!(proved.status, holds, "{subject} {claim}: {:?}", proved.fault);
        assert_eq!(proved.request.is_some(), holds == InvariantStatus::Broken);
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
    assert_eq!(live.current().prove()[0].status, InvariantStatus::Holds);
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

#[test]
fn one_without_a_name_does_not_load() {
    let text = with("method = 'A.b'", "requires = 'true'").replace("'it'", "' '");
    let error = Policy::load(Engine::builder(), [Source::toml("p", text)]).unwrap_err();
    assert!(error.to_string().contains("needs a name"), "{error}");
}

#[test]
fn a_policy_that_does_not_keep_one_does_not_load_but_can_be_examined() {
    for (subject, claim, code) in [
        ("url.pattern = '/admin/**'", "requires = \"hasRole('ADMIN')\"", Code::BrokenInvariant),
        (
            "url = { pattern = '/x/{who}', methods = ['PUT'] }",
            "requires = \"#who.substring(0, 1) == 'a'\"",
            Code::UnprovedInvariant,
        ),
    ] {
        assert_eq!(errors(&with(subject, claim)), [code]);
        let draft = policy(&with(subject, claim));
        assert_eq!(draft.who_can_call("Docs.get").unwrap().ways.len(), 1);
        assert!(draft.diff(&draft).gives_no_new_access());
    }
}

fn errors(text: &str) -> Vec<Code> {
    let error = Policy::load(Engine::builder(), [Source::toml("p", text)]).err();
    error.iter().flat_map(|it| it.diagnostics()).map(|it| it.code()).collect()
}

#[test]
fn one_that_promises_nothing_stops_the_start() {
    for (subject, claim, is_idle) in [
        (
            "url = { pattern = '/tickts/**', methods = ['PUT'] }",
            "requires = \"hasRole('SUPPORT')\"",
            true,
        ),
        ("method = 'Dcos.delete*'", "requires = \"hasRole('ADMIN')\"", true),
        ("method = 'Docs.delete*'", "requires = \"hasRole('ADMIN')\"", false),
        ("method = 'Secrets.*'", "requires = 'denyAll'", false),
        ("method = 'Docs.*'", "requires = 'permitAll'", true),
        ("method = 'Docs.*'", "allows = 'denyAll'", true),
        ("method = 'Docs.*'", "allows = \"hasRole('ADMIN') and !hasRole('SUPPORT')\"", true),
    ] {
        let text = with(subject, claim);
        assert_eq!(policy(&text).prove()[0].status, InvariantStatus::Holds, "{subject}");
        assert_eq!(
            errors(&text),
            Vec::from_iter(is_idle.then_some(Code::IdleInvariant)),
            "{claim}"
        );
        assert_eq!(errors(&format!("{text}allow = ['idle-invariant']")), [], "{subject}");
    }
}

#[test]
fn a_diff_notes_one_that_is_dropped_or_changed() {
    let old = format!(
        "definitions.may = \"hasRole('ADMIN')\"\n{}",
        with("method = 'Docs.delete*'", "requires = 'may'")
    );
    let notes = |new: &str| policy(&old).diff(&policy(new)).notes.concat();
    assert!(notes(&toml(RULES)).contains("drops the invariant `it`"));
    for (was, is) in [
        ("requires = 'may'", "requires = 'true'"),
        ("requires = 'may'", "allows = 'may'"),
        ("method = 'Docs.delete*'", "method = 'Docs.delete'"),
        ("may = \"hasRole('ADMIN')", "may = \"hasRole('SUPPORT')"),
    ] {
        assert!(notes(&old.replace(was, is)).contains("changes the invariant `it`"), "{is}");
    }
    assert_eq!(notes(&old.replace("'it'", "'renamed'")), "");
}
