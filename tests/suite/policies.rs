//! Loading policies, and deciding URLs by them.

use std::path::{Path, PathBuf};
use std::task::{Poll, Waker};

use spelguard::access::Voting;
use spelguard::policy::{LoadError, Policy, Source, UrlRequest};
use spelguard::testing::user_of;
use spelguard::{Context, Engine};

use crate::support::status;

pub fn toml(text: &str) -> Result<Policy, LoadError> {
    Policy::load(Engine::builder(), [Source::toml("p.toml", text)])
}

pub fn properties(text: &str) -> Result<Policy, LoadError> {
    Policy::load(Engine::builder(), [Source::properties("p.properties", text)])
}

/// Policies to look at, whatever mistakes they have.
pub mod drafts {
    use spelguard::policy::{Draft, LoadError, Source};

    pub fn toml(text: &str) -> Result<Draft, LoadError> {
        Draft::load(super::Engine::builder(), [Source::toml("p.toml", text)])
    }

    pub fn properties(text: &str) -> Result<Draft, LoadError> {
        Draft::load(super::Engine::builder(), [Source::properties("p.properties", text)])
    }
}

/// A TOML string. It is JSON's, except that DEL needs an escape too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7f', "\\u007f")
}

/// Three lines of TOML.
pub fn url_rule(pattern: &str, rule: &str) -> String {
    let [pattern, rule] = [pattern, rule].map(quoted);
    format!("[[url]]\npattern = {pattern}\naccess = {rule}\n")
}

/// Tests run at once, so each needs its own name.
pub fn file(name: &str, content: impl AsRef<[u8]>) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, content).unwrap();
    path
}

fn answer(policy: &Policy, request: &UrlRequest<'_>, context: &Context<'_>) -> u16 {
    let check = std::pin::pin!(policy.check_url(request, context));
    match check.poll(&mut std::task::Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result.map_or_else(|it| it.status(), |()| 200),
        Poll::Pending => panic!("nothing here is async"),
    }
}

/// The HTTP status that alice gets with these roles.
pub fn ask(policy: &Policy, request: &UrlRequest<'_>, roles: &[&str]) -> u16 {
    answer(policy, request, &user_of(policy.engine(), "alice", roles).context())
}

pub fn decide(policy: &Policy, method: &str, target: &str, roles: &[&str]) -> u16 {
    ask(policy, &UrlRequest::new(method, target), roles)
}

#[track_caller]
fn fails(loaded: Result<Policy, LoadError>, place: &str, part: &str) {
    let error = loaded.unwrap_err().to_string();
    assert!(error.starts_with(&format!("{place}: ")) && error.contains(part), "{error}");
}

#[test]
fn a_fault_in_toml_has_its_place() {
    let rule = |rule| url_rule("/{name}", rule);
    let method = |line| format!("[[method]]\npattern = 'A.b'\n{line}");
    for (text, place, part) in [
        ("version = 2".into(), "1:11", "version = 1"),
        ("\n[[url]]\npattern = '/'\nacess = 'true'".into(), "4:1", "did you mean `access`"),
        ("[[url]]\npattern = '/'".into(), "2:11", "either `access` or `secured`"),
        ("[[url]]\npattern = “/”".into(), "2:11", "straight quotes"),
        ("version =\u{a0}1".into(), "1:10", "no-break space"),
        (rule("true") + "secured = ['ROLE_A']", "2:11", "either"),
        (rule("true") + "methods = ['GTE']", "4:12", "unknown method"),
        (rule("true") + "methods = []", "2:11", "empty"),
        (url_rule("/shop**", "true"), "2:12", "whole segment"),
        (rule("'é' == #nmae"), "3:18", "`#name`"),
        (rule("true and hasRoll('A')"), "3:20", "`hasRole`"),
        (rule("returnObject"), "3:11", "a URL rule has no"),
        (rule("request.methd == 'GET'"), "3:11", "`method`"),
        (method(""), "2:11", "no check"),
        (method("filter_target = 'a'"), "3:17", "needs a `pre_filter`"),
        (method("secured = ['ROLE_A,ROLE_B']"), "3:12", "not one attribute"),
        (method("pre_authorize = 'request.secure'"), "3:18", "only a URL rule"),
        ("[definitions]\nbad = 'true and nope()'".into(), "2:17", "unknown function"),
        ("[host]\nvariables = ['#a']".into(), "2:14", "bare name"),
        ("[[test]]\nname = 'a'\nexpect = 'denied'".into(), "2:8", "either `url` or `method`"),
    ] {
        for text in [text.clone(), format!("\u{feff}{}", text.replace('\n', "\r\n"))] {
            fails(toml(&text), &format!("p.toml:{place}"), part);
        }
    }
}

#[test]
fn a_fault_in_properties_has_its_place() {
    for (text, place, part) in [
        ("# note\n/a=ROLE_A, ROLE_B # why", "2:12", "not one attribute"),
        ("/a=ROLE_A,\\\n  hasRole('B')", "2:3", "an expression needs"),
        ("admin/**=ROLE_A", "1:1", "starts with `/`"),
        ("/{id:[0-9]+}=ROLE_A", "1:1", "ends inside"),
        ("/a=\\u12", "1:4", "four hexadecimal"),
    ] {
        fails(properties(text), &format!("p.properties:{place}"), part);
    }
}

#[test]
fn every_bad_rule_is_reported() {
    let error = toml(&(url_rule("a", "true") + &url_rule("/b", "#b"))).unwrap_err();
    let places: Vec<_> = error.diagnostics().iter().map(|it| it.line_and_column()).collect();
    assert_eq!(places, [Some((2, 12)), Some((6, 11))]);
}

#[test]
fn unreadable_sources_are_errors() {
    fails(Policy::load(Engine::builder(), ["absent.toml"]), "absent.toml", "cannot read");
    fails(Policy::load(Engine::builder(), Vec::<Source>::new()), "policy", "no file");
    fails(toml(&" ".repeat((8 << 20) + 1)), "p.toml", "8 MiB");
    let path = file("latin1.toml", b"\n# caf\xe9");
    fails(Policy::load(Engine::builder(), [&path]), &format!("{}:2:6", path.display()), "UTF-8");
}

#[test]
fn a_setting_stands_in_one_place() {
    let engine = Engine::builder;
    for (text, in_code) in [
        ("role_prefix = 'R_'", engine().role_prefix("R_")),
        ("role_hierarchy = ['A > B']", engine().role_hierarchy("C > D")),
        ("[decision]\nstrategy = 'unanimous'", engine().decision_manager(Voting::consensus())),
    ] {
        let error = Policy::load(in_code, [Source::toml("a", text)]).unwrap_err().to_string();
        assert!(error.starts_with("a:1:") && error.contains("also in code"), "{error}");
    }
    for (text, place) in [
        ("role_prefix = 'R_'", "b:1:"),
        ("[decision]", "b:1:"),
        ("[definitions]\nyes = 'true'", "b:2:"),
        ("[types.Kind]\nA = 1", "b:1:"),
    ] {
        let error = Policy::load(engine(), ["a", "b"].map(|name| Source::toml(name, text)));
        let error = error.unwrap_err().to_string();
        assert!(error.starts_with(place), "{error}");
    }
}

#[test]
fn sources_keep_their_order_and_share_their_settings() {
    let settings = "role_hierarchy = ['ROLE_A > ROLE_B']\n[definitions]\nstaff = \"hasRole('B')\"";
    let sources = [
        Source::toml("first", url_rule("/staff/**", "staff()")),
        Source::properties("second", "/**=ROLE_C"),
        Source::toml("third", settings),
    ];
    let policy = Policy::load(Engine::builder(), sources).unwrap();
    let answers = |path| ["A", "B", "C"].map(|role| decide(&policy, "GET", path, &[role]));
    assert_eq!([answers("/staff/x"), answers("/x")], [[200, 200, 403], [403, 403, 200]]);
}

#[test]
fn properties_pool_the_attributes_of_all_matches() {
    let answers = |policy: &Policy| {
        [&["A"][..], &["B"], &["A", "B"], &["C"]].map(|roles| decide(policy, "GET", "/a/b", roles))
    };
    for text in ["/a/**=ROLE_A\n/*/b=ROLE_B\n/c=ROLE_C", "/c=ROLE_C\n/*/b=ROLE_B\n/a/**=ROLE_A"] {
        let text = &format!("# spelguard: overlap = union\n{text}");
        assert_eq!(answers(&properties(text).unwrap()), [200, 200, 200, 403]);
        let strict = Source::toml("a", "[decision]\nstrategy = 'unanimous'");
        let policy = Policy::load(Engine::builder(), [strict, Source::properties("b", text)]);
        assert_eq!(answers(&policy.unwrap()), [403, 403, 200, 403]);
    }
}

#[test]
fn a_rule_for_get_covers_head() {
    let text = url_rule("/a", "denyAll") + "methods = ['get']\n" + &url_rule("/**", "permitAll");
    let policy = toml(&text).unwrap();
    assert_eq!(["GET", "HEAD", "POST"].map(|it| decide(&policy, it, "/a", &[])), [403, 403, 200]);
}

#[test]
fn a_final_slash_passes_no_earlier_rule_by() {
    let admin = url_rule("/admin", "hasRole('A')");
    let answers =
        |policy: Policy| ["A", "B"].map(|role| decide(&policy, "GET", "/admin/", &[role]));
    assert_eq!(answers(toml(&(admin.clone() + &url_rule("/**", "true"))).unwrap()), [200, 403]);
    assert_eq!(answers(toml(&(url_rule("/admin/", "true") + &admin)).unwrap()), [200, 200]);
    assert_eq!(answers(toml(&admin).unwrap()), [403, 403]);
}

#[test]
fn rules_see_the_request() {
    let request = UrlRequest::new("PUT", "/a%20b?q=x+y&twice=1&twice=2").header("X-Key", "k");
    let known = request.clone().address("::ffff:192.0.2.1".parse().ok());
    for (rule, request, expected) in [
        ("request.method == 'PUT' and request.path == '/a b' and #name == 'a b'", &request, 200),
        ("request.headers['x-KEY'] == 'k' and request.getHeader('none') == null", &request, 200),
        ("request.query['q'] == 'x y' and request.getParameter('Q') == null", &request, 200),
        ("request.query['twice'] != '3'", &request, 500),
        ("!hasIpAddress('10.0.0.0/8')", &request, 500),
        ("request.remoteAddr != '10.0.0.1'", &request, 500),
        ("request.remoteAddr == '192.0.2.1' and hasIpAddress('192.0.2.0/24')", &known, 200),
    ] {
        let policy = toml(&url_rule("/{name}", rule)).unwrap();
        assert_eq!(ask(&policy, request, &[]), expected, "{rule}");
    }
}

#[test]
fn a_declared_variable_comes_from_the_context() {
    let text = "[host]\nvariables = ['tenant']\n".to_owned() + &url_rule("/{t}", "#t == #tenant");
    let (policy, request) = (toml(&text).unwrap(), UrlRequest::new("GET", "/acme"));
    let with = |tenant| answer(&policy, &request, &Context::default().variable("tenant", tenant));
    assert_eq!([with("acme") == 200, with("other") == 200], [true, false]);
    assert_eq!(ask(&policy, &request, &[]), 500);
}

#[test]
fn files_as_people_save_them_decide_alike() {
    let lines = "/café/**=ROLE_A,ROLE_B\nDocs.get*=ROLE_B\n";
    let tables = "[[url]]\npattern = '/café/**'\nsecured = ['ROLE_A', 'ROLE_B']\n\
                  [[method]]\npattern = 'Docs.get*'\nsecured = ['ROLE_B']\n";
    let mut saved: Vec<(&str, Vec<u8>)> = Vec::new();
    for (kind, text) in [("properties", lines), ("toml", tables)] {
        let marked = format!("\u{feff}{text}");
        saved.extend([
            (kind, text.into()),
            (kind, text.trim_end().into()),
            (kind, text.replace('\n', " \t\r\n\r\n# note\r\n").into()),
            (kind, marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            (kind, marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
            (kind, marked.into()),
        ]);
    }
    saved.push(("PROPERTIES", lines.chars().map(|it| it as u8).collect()));
    let edits = [
        ("=", " : "),
        ("=", "\t"),
        (",", " , "),
        (",", ",\\\r\n  "),
        ("\n", ",\r"),
        ("é", "\\u00e9"),
    ];
    saved.extend(edits.map(|(from, to)| ("properties", lines.replace(from, to).into())));
    for (at, (kind, bytes)) in saved.into_iter().enumerate() {
        let policy = Policy::load(Engine::builder(), [file(&format!("saved{at}.{kind}"), bytes)]);
        let policy = policy.unwrap();
        let answers = ["A", "B", "C"].map(|role| {
            let (guard, user) =
                (policy.guard("Docs.getOne"), user_of(policy.engine(), "a", &[role]));
            let call = status(guard.unwrap().call().check(&user.context()));
            (decide(&policy, "GET", "/caf%C3%A9/menu", &[role]), call)
        });
        assert_eq!(answers, [(200, 403), (200, 200), (403, 403)], "form {at}");
        assert!(policy.warnings().is_empty(), "form {at}");
    }
}

#[test]
fn the_length_of_an_address_range_has_no_sign() {
    let load =
        |range| toml(&format!("[[url]]\npattern = '/'\naccess = \"hasIpAddress('{range}')\""));
    assert!(load("10.0.0.0/8").is_ok() && load("10.0.0.0/+8").is_err());
}

#[test]
fn a_doubled_byte_order_mark_changes_nothing() {
    let text = "\u{feff}\u{feff}[[method]]\npattern = 'D.f'\npre_authorize = 'permitAll'";
    let policy = Policy::load(Engine::builder(), [Source::toml("p", text)]).unwrap();
    assert!(policy.guard("D.f").unwrap().allows(&spelguard::Context::default()).unwrap());
}
