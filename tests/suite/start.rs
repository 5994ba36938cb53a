//! A mistake that can grant stops the start, in each place where it can be made, with no schema.

use spelguard::policy::{LivePolicy, Policy, Source};
use spelguard::sql::{Column, Columns, Dialect};
use spelguard::{Code, Engine, Expose, Refusal, Schema, Signature, Site, pre_authorize, testing};

use crate::policies::{decide, properties, toml, url_rule};
use crate::support::status;

#[derive(Expose)]
enum State {
    Open,
    Cancelled,
}

#[derive(Expose)]
struct Row {
    state: State,
    owner: String,
}

fn codes(loaded: Result<Policy, spelguard::policy::LoadError>) -> Vec<Code> {
    loaded.err().iter().flat_map(|it| it.diagnostics()).map(|it| it.code()).collect()
}

/// The rule stops a policy, a guard, `compile_for` and `compile_for_sql`, unless it is waived.
#[track_caller]
fn stops_everywhere(rule: &str, code: Code) {
    let (engine, waived) = (Engine::new(), Engine::builder().allow(code, rule).build().unwrap());
    let method = format!("[[method]]\npattern = 'Start.it'\npre_authorize = \"{rule}\"\n");
    assert_eq!(codes(toml(&method)), [code], "{rule}");
    assert_eq!(
        toml(&format!("{method}allow = ['{code}']"))
            .unwrap()
            .warnings()
            .iter()
            .filter(|it| it.code() == code)
            .count(),
        0
    );

    let guard = engine.guard("it").pre_authorize(rule);
    assert_eq!(guard.clone().build().unwrap_err().code(), code, "{rule}");
    assert_eq!(guard.clone().secured(["ROLE_A"]).allow(code).build().unwrap_err().code(), code);
    guard.allow(code).build().unwrap();

    let signature = Signature::new().variable::<String>("s").filter_object::<Row>();
    let columns = Columns::new().column("owner", Column::text());
    assert_eq!(engine.compile_for(rule, &signature).unwrap_err().code(), code, "{rule}");
    let in_sql = engine.compile_for_sql(rule, &signature, &columns, Dialect::Sqlite);
    assert_eq!(in_sql.unwrap_err().code(), code, "{rule}");
    waived.compile_for(rule, &signature).unwrap();
}

macro_rules! mistakes {
    ($($name:ident: $rule:tt => $code:tt,)*) => {$(
        #[test]
        fn $name() {
            #[pre_authorize($rule)]
            fn $name(s: &str) -> Result<(), Refusal> {
                panic!("{s} got in")
            }
            #[pre_authorize($rule, allow = $code)]
            fn waived(s: &str) -> Result<usize, Refusal> {
                Ok(s.len())
            }
            let (code, bob) = (Code::named($code).unwrap(), testing::user("bob", &["BANNED"]));
            let site = Site::find(concat!(stringify!($name), "::", stringify!($name))).unwrap();
            assert_eq!(site.verify(&Engine::new()).unwrap_err().code(), code);
            assert_eq!(bob.run(|| (status($name("x")), status(waived("x")))), (500, 200));
            stops_everywhere($rule, code);
            // A constant result is no mistake in a plain expression.
            let compiled = Engine::new().compile($rule).map(drop).map_err(|it| it.code());
            assert_eq!(compiled, if code == Code::AlwaysTrue { Ok(()) } else { Err(code) });
        }
    )*};
}

mistakes! {
    always_true: "#s != 'a' or #s != 'b'" => "always-true",
    a_clause_that_is_always_true: "isAuthenticated() and (#s != 'a' or #s != 'b')" => "always-true",
    compared_with_itself: "isAuthenticated() and #s == #s" => "self-comparison",
    a_misspelt_role: "!hasRole('BANED')" => "undeclared-role",
    an_authority_for_a_role: "!hasAuthority('BANNED')" => "undeclared-role",
    two_roles_in_one_text: "!hasAnyRole('A,BANNED')" => "undeclared-role",
    a_placeholder: "!hasRole('${app.banned}')" => "undeclared-role",
    a_role_that_is_compared_with_false: "hasRole('BANED') == false" => "undeclared-role",
    a_role_that_chooses_false: "hasRole('BANED') ? false : #s == 'x'" => "undeclared-role",
    a_role_in_the_list: "!authentication.authorities.contains('ROLE_BANED')" => "undeclared-role",
}

#[test]
fn a_condition_counts_if_its_other_answer_grants_more() {
    for (rule, is_stopped) in [
        ("hasRole('BANED') ? hasRole('ADMIN') : isAuthenticated()", true),
        ("#n < (hasRole('TRIL') ? 10 : 1000)", true),
        ("#n < (hasRole('BOSS') ? 1000 : 10)", false),
        ("hasRole('BOSS') ? #n < 1000 : #n < 10", false),
        ("!principal.authorities.contains('ROLE_BANED')", true),
        ("1 > authentication.authorities.?[authority == 'ROLE_BANED'].size()", true),
        ("authentication != null and hasRole('A')", false),
    ] {
        let expected = Vec::from_iter(is_stopped.then_some(Code::UndeclaredRole));
        assert_eq!(codes(toml(&url_rule("/{n as int}", rule))), expected, "{rule}");
        let defined = format!("definitions.'it(n)' = \"{rule}\"");
        assert_eq!(codes(toml(&defined)), expected, "{rule}");
    }
    for (pattern, rule, is_stopped) in [
        ("/{id}", "#id == '7' ? hasRole('ADMIN') : isAuthenticated()", true),
        ("/{id:[0-9]+}", "#id != '7'", true),
        ("/{id:[1-9][0-9]*}", "#id != '7'", false),
    ] {
        let expected = Vec::from_iter(is_stopped.then_some(Code::TextCapture));
        assert_eq!(codes(toml(&url_rule(pattern, rule))), expected, "{pattern} {rule}");
    }
}

#[test]
fn a_hidden_rule_is_an_error_unless_it_is_proved_harmless() {
    let own = "#n == authentication.name";
    assert_eq!(codes(toml(&(url_rule("/u/{n}/**", own) + &url_rule("/u/{n}/profile", own)))), []);
    assert_eq!(
        codes(toml(&(url_rule("/{n}/**", own) + &url_rule("/u/{n}", own)))),
        [Code::HiddenRule]
    );
    let intricate: String =
        (0..16).map(|at| url_rule(&format!("/**/w{at}/**"), "denyAll")).collect();
    let hidden = url_rule("/**/*", "isAuthenticated()") + &url_rule("/admin/**", "denyAll");
    assert_eq!(codes(toml(&(hidden + &intricate))), [Code::Limit]);
}

#[test]
fn each_pattern_of_an_invariant_must_cover_something() {
    let rules = url_rule("/docs/{id as int}", "permitAll")
        + &url_rule("/*/:id", "hasRole('A')")
        + "allow = ['foreign-syntax']\n";
    for (patterns, code) in
        [("['/a/*', '/amdin/x/y']", Code::IdleInvariant), ("'/docs/:id'", Code::ForeignSyntax)]
    {
        let invariant = format!(
            "[[invariant]]\nname = 'it'\nurl.pattern = {patterns}\nrequires = \"hasRole('A')\""
        );
        assert_eq!(codes(toml(&(rules.clone() + &invariant))), [code], "{patterns}");
    }
}

#[test]
fn a_misspelt_variant_needs_no_schema() {
    #[spelguard::post_filter("filterObject.state != 'Canceled'")]
    fn current_rows() -> Result<Vec<Row>, Refusal> {
        Ok([State::Open, State::Cancelled].map(|state| Row { state, owner: "a".into() }).into())
    }
    #[spelguard::from_policy("Start.row", args(row))]
    fn by_policy(row: &Row) -> Result<usize, Refusal> {
        Ok(row.owner.len())
    }
    assert_eq!(status(testing::user("bob", &[]).run(current_rows)), 500);
    let text = "[[method]]\npattern = 'Start.row'\npre_authorize = \"#row.state != 'Canceled'\"";
    assert_eq!(codes(toml(text)), [Code::UnknownVariant]);
    let _ = by_policy;
}

#[test]
fn a_result_before_the_call() {
    let rule = "returnObject?.secret != true";
    let text = format!("[[method]]\npattern = 'Start.it'\npre_authorize = '{rule}'");
    assert_eq!(codes(toml(&text)), [Code::AlwaysNull]);
    let built = Engine::new().guard("it").pre_authorize(rule).build();
    assert_eq!(built.unwrap_err().code(), Code::AlwaysNull);
}

#[test]
fn a_definition_is_held_to_each_use() {
    let engine =
        Engine::builder().define("banned", "hasRole('BANED')").define("lacks(r)", "!hasRole(#r)");
    let engine = engine.build().unwrap();
    engine.compile("banned and !lacks('X')").unwrap();
    for rule in ["!banned", "lacks('X')"] {
        assert_eq!(engine.compile(rule).unwrap_err().code(), Code::UndeclaredRole, "{rule}");
    }
    let built = Engine::builder().define("fine", "!hasRole('BANED')").build();
    assert_eq!(built.unwrap_err().code(), Code::UndeclaredRole);
}

spelguard::rules! {
    Known {
        roles ["BANNED"];
    }
}

#[test]
fn a_role_is_declared_in_any_of_four_places() {
    const RULE: &str = "!hasRole('BANNED')";
    #[pre_authorize("!hasRole('BANNED')", uses = Known)]
    fn unless_banned() -> Result<(), Refusal> {
        Ok(())
    }
    assert_eq!(
        [&[][..], &["BANNED"]].map(|it| status(testing::user("a", it).run(unless_banned))),
        [200, 403]
    );
    for head in ["roles = ['BANNED']\n", "role_hierarchy = ['ROLE_BANNED > ROLE_GUEST']\n"] {
        let policy = toml(&(head.to_owned() + &url_rule("/**", RULE))).unwrap();
        policy.engine().compile(RULE).unwrap();
    }
    let engine = Engine::builder().schema(Schema::new().roles(["BANNED"])).build().unwrap();
    engine.compile(RULE).unwrap();
    assert_eq!(engine.compile("!hasAuthority('BANNED')").unwrap_err().code(), Code::UndeclaredRole);
}

#[test]
fn a_properties_file_is_read_as_it_says() {
    let lines = "/home/**=ROLE_USER\n/home/*/edit=ROLE_ADMIN\n";
    assert_eq!(codes(properties(lines)), [Code::AmbiguousOverlap]);
    let answers = |head: &str, lines: &str| {
        let policy = properties(&format!("{head}\n{lines}")).unwrap();
        ["USER", "ADMIN"].map(|role| decide(&policy, "GET", "/home/a/edit", &[role]))
    };
    assert_eq!(answers("# spelguard: overlap = union", lines), [200, 200]);
    assert_eq!(answers("#spelguard:overlap=most-specific ", lines), [403, 200]);
    let first_match = "# spelguard: overlap = first-match";
    assert_eq!(answers(first_match, "/**/edit=ROLE_ADMIN\n/home/**=ROLE_USER"), [403, 200]);
    assert_eq!(answers(first_match, "/home/**=ROLE_USER\n/**/edit=ROLE_ADMIN"), [200, 403]);
    for (text, code) in [
        (format!("{first_match}\n{lines}"), Code::HiddenRule),
        (
            "# spelguard: overlap = most-specific\n/*/b=ROLE_A\n/a/*=ROLE_B".into(),
            Code::TiedPatterns,
        ),
        (format!("{first_match}\n# spelguard: overlap = union\n/a=ROLE_A"), Code::InvalidInput),
        ("# spelguard: overlap = firstmatch\n/a=ROLE_A".into(), Code::InvalidInput),
    ] {
        assert_eq!(codes(properties(&text)), [code], "{text}");
    }
}

#[test]
fn a_waiver_excuses_only_its_own_rule_and_code() {
    let repeated = "# spelguard: allow repeated-key\n/a=ROLE_A\n/a=ROLE_B\n/b=ROLE_A\n/b=ROLE_B";
    let error = properties(repeated).unwrap_err();
    assert!(
        matches!(error.diagnostics(), [only] if only.line_and_column() == Some((4, 1))),
        "{error}"
    );
    let hidden = url_rule("/**", "permitAll") + &url_rule("/a", "denyAll");
    for waiver in ["allow = ['always-true']", "allow = ['hiden-rule']"] {
        assert_eq!(codes(toml(&format!("{hidden}{waiver}"))), [Code::HiddenRule]);
        let warnings = toml(&(url_rule("/a", "denyAll") + waiver)).unwrap().warnings();
        assert!(
            matches!(&warnings[..], [only] if only.code() == Code::UnusedWaiver),
            "{warnings:?}"
        );
    }
    // What does not compile cannot be waived.
    let broken = url_rule("/a", "hasRoll('A')") + "allow = ['unknown-function']";
    assert_eq!(codes(toml(&broken)), [Code::UnknownFunction]);
}

const WHOLE: &str = r#"
[[method]]
pattern = "Notes.get"
pre_authorize = "hasRole('USER')"
post_authorize = "returnObject.owner == authentication.name"

[[test]]
name = "nobody else"
method = "Notes.get"
expect = "unauthenticated"
context.authentication.level = "anonymous"

[[invariant]]
name = "own notes"
method = "Notes.*"
requires = "returnObject.owner == authentication.name"
"#;

#[test]
fn a_file_that_was_cut_short_never_goes_live() {
    let source = |text: &str| [Source::toml("policy", text)];
    let live = LivePolicy::load(Engine::builder(), source(WHOLE)).unwrap();
    let lengths = 0..WHOLE.trim_end().len();
    assert_eq!(lengths.filter(|at| live.reload_from(source(&WHOLE[..*at])).is_ok()).count(), 0);
    live.accepting_losses().reload_from(source("version = 1")).unwrap();
}

#[test]
fn an_invariant_may_be_renamed_or_strengthened_but_not_weakened() {
    let requires = "requires = \"returnObject.owner == authentication.name";
    for (was, is, is_kept) in [
        ("own notes", "renamed".to_owned(), true),
        (requires, format!("{requires} and hasRole('USER')"), true),
        (requires, format!("{requires} or hasRole('ADMIN')"), false),
        ("[[method]]", "role_hierarchy = ['ROLE_A > ROLE_USER']\n[[method]]".into(), true),
    ] {
        let live = LivePolicy::from(toml(WHOLE).unwrap());
        let reloaded = live.reload_from([Source::toml("policy", WHOLE.replace(was, &is))]);
        assert_eq!(
            codes(reloaded),
            Vec::from_iter((!is_kept).then_some(Code::LostSafeguard)),
            "{is}"
        );
    }
}

#[test]
fn a_schema_file_has_what_the_command_needs_of_each_function() {
    let text = Engine::new().schema().to_string();
    for part in [
        "::current_rows\"]\nargs = {}\nreturns = \"list<",
        "allow = { pre_authorize = [\"undeclared-role\"] }",
    ] {
        assert!(text.contains(part), "{part}");
    }
    // The command then finds the same as the program.
    let schema = Schema::load(Source::toml("schema", text)).unwrap();
    let (_, found) =
        spelguard::__tooling::check(vec![Source::toml("policy", "version = 1")], Some(schema));
    let own = Site::all().filter(|it| it.path().contains("::start::"));
    for site in own.filter(|it| it.name() != "by_policy") {
        let about = format!("`{}`", site.path());
        let error = found.iter().find(|it| !it.is_warning() && it.message().starts_with(&about));
        assert_eq!(
            error.map(|it| it.code()),
            site.verify(&Engine::new()).err().map(|it| it.code()),
            "{site}"
        );
    }
}

#[cfg(feature = "axum")]
mod handlers {
    use axum::extract::Path;
    use spelguard::web::routing::{MethodRouter, Router, get};

    use super::*;

    #[pre_authorize("#name == authentication.name")]
    async fn own(Path(name): Path<String>) -> Result<String, Refusal> {
        Ok(name)
    }

    #[pre_authorize("hasRole('ADMIN')")]
    async fn for_admins() -> Result<(), Refusal> {
        Ok(())
    }

    #[spelguard::permit_all]
    async fn meant() {}

    async fn export() {}

    fn is_stopped(neighbour: MethodRouter, new: MethodRouter, policy: &str) -> bool {
        let router = Router::new().route("/t/{name}/a", neighbour).route("/t/{name}/export", new);
        let engine = Engine::builder().schema(Schema::new().routes(router.routes()));
        let found = codes(Policy::load(engine, [Source::toml("policy", policy)]));
        assert!(found.is_empty() || found == [Code::UnguardedHandler], "{found:?}");
        !found.is_empty()
    }

    #[test]
    fn one_without_an_attribute_under_a_rule_that_its_neighbours_do_not_trust() {
        let [logged_in, users] =
            ["isAuthenticated()", "hasRole('USER')"].map(|it| url_rule("/t/**", it));
        assert!(is_stopped(get(for_admins), get(export), &logged_in));
        assert!(is_stopped(get(own), get(export), &users));
        assert!(is_stopped(get(own), get(async || ()), &users));
        assert!(is_stopped(
            get(own),
            get(export),
            &url_rule("/t/{name as int}/**", "hasRole('USER')")
        ));
        let split = format!("{users}methods = ['GET']\n{users}methods = ['POST']");
        assert!(is_stopped(get(own), spelguard::web::routing::post(export), &split));

        assert!(!is_stopped(get(for_admins), get(export), &users));
        assert!(!is_stopped(get(export), get(export), &logged_in));
        assert!(!is_stopped(
            get(own),
            get(export),
            &url_rule("/t/{name}/**", "#name == authentication.name")
        ));
        assert!(!is_stopped(
            get(own),
            get(export),
            &(url_rule("/t/{name}/export", "hasRole('ADMIN')") + &users)
        ));
    }

    #[test]
    fn redacting_is_no_check() {
        #[derive(spelguard::Redact, serde::Serialize)]
        struct Pay(#[redact(unless = "hasRole('HR')")] spelguard::Hidden<Option<u32>>);
        #[spelguard::redact]
        async fn redacted() -> Result<axum::Json<Vec<Pay>>, Refusal> {
            Ok(axum::Json(Vec::new()))
        }
        assert!(is_stopped(get(own), get(redacted), &url_rule("/t/**", "hasRole('USER')")));
    }

    fn found(router: &Router, policy: &str) -> Vec<Code> {
        let engine = Engine::builder().schema(Schema::new().routes(router.routes()));
        codes(Policy::load(engine, [Source::toml("policy", policy)]))
    }

    #[test]
    fn a_route_that_a_stricter_rule_just_misses() {
        let admins = |pattern: &str| url_rule(pattern, "hasRole('ADMIN')");
        let rest = url_rule("/**", "isAuthenticated()");
        let users = || Router::new().route("/admin/users", get(export));
        let deeper = users().route("/admin/users/export", get(async || ()));
        let writing = Router::new().route("/admin/users", get(export).delete(async || ()));
        for (router, rule) in [
            (&deeper, admins("/admin/*")),
            (&writing, admins("/admin/**") + "methods = ['GET']\n"),
            (&users().nest("/v1", users()), admins("/admin/**")),
        ] {
            assert_eq!(found(router, &(rule + &rest)), [Code::FallsThrough]);
        }
        assert_eq!(found(&deeper, &(admins("/admin/**") + &rest)), []);
        let own_rule = url_rule("/admin/users/export", "isAuthenticated()");
        assert_eq!(found(&deeper, &(admins("/admin/*") + &own_rule + &rest)), []);
        let others = url_rule("/admin/**", "hasRole('WRITER')");
        assert_eq!(found(&writing, &(admins("/admin/**") + "methods = ['GET']\n" + &others)), []);
    }

    #[test]
    fn a_write_that_is_checked_only_afterwards() {
        #[spelguard::post_authorize("returnObject == authentication.name")]
        async fn owner() -> Result<String, Refusal> {
            Ok(String::new())
        }
        let policy = url_rule("/t/**", "hasRole('USER')");
        let at = |methods: MethodRouter| found(&Router::new().route("/t/{id}", methods), &policy);
        let delete = || spelguard::web::routing::delete(owner);
        assert_eq!(at(delete()), [Code::CheckAfterWrite]);
        assert_eq!([at(get(owner)), at(delete().allow(Code::CheckAfterWrite))], [[]; 2]);
    }

    #[test]
    fn it_can_be_said_to_be_meant() {
        let users = url_rule("/t/**", "hasRole('USER')");
        assert!(!is_stopped(get(own), get(meant), &users));
        assert!(!is_stopped(get(own), get(export).allow(Code::UnguardedHandler), &users));
        assert!(!is_stopped(get(own), get(export), &(users + "allow = ['unguarded-handler']")));
    }
}
