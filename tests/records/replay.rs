use serde_json::json;
use spelguard::access::{Ballot, Vote, Voter};
use spelguard::{Authentication, BoxError, Context, Engine, Expose};

use crate::{Log, ann, change, get, method_rule, replay, url_rule};

#[test]
fn without_values_only_the_callers_roles_are_known() {
    let log = Log::new(|it| it);
    let claims = json!({"team": "a"}).as_object().unwrap().clone();
    get(
        &log.policy(Engine::builder(), &url_rule("/**", "hasRole('USER')")),
        &ann().with_claims(claims),
        "/a?x=1",
    );
    let record = log.take();
    for (rule, expected) in [
        ("hasRole('USER') or principal.team == 'a'", "same"),
        ("hasRole('ADMIN')", "losses"),
        ("principal['team'] == null", "unknown"),
        ("principal.hasClaim('team')", "unknown"),
        ("request.query['x'] == null", "unknown"),
        ("request.getHeader('X') == null", "unknown"),
        ("hasIpAddress('10.0.0.0/8')", "unknown"),
        ("hasPermission(1, 'read')", "unknown"),
        ("@any.thing()", "unknown"),
    ] {
        assert_eq!(change(&replay(&url_rule("/**", rule), None, &record)), expected, "{rule}");
    }
}

#[test]
fn a_new_step_is_unknown_and_a_dropped_one_is_a_gain() {
    let (log, old) =
        (Log::new(|it| it.with_values()), method_rule("post_filter", "filterObject > 1"));
    let guard = log.policy(Engine::builder(), &old).guard("Docs.get").unwrap();
    guard.call().run_filtered::<_, BoxError>(&Context::new(&ann()), || Ok(vec![1, 2])).unwrap();
    let record = log.take();
    assert_eq!(
        change(&replay(&(old + "post_authorize = 'returnObject.size() > 5'"), None, &record)),
        "unknown"
    );
    assert_eq!(
        change(&replay(&method_rule("post_filter", "filterObject != 2"), None, &record)),
        "gains"
    );
    assert_ne!(change(&replay(&method_rule("pre_authorize", "permitAll"), None, &record)), "same");
}

#[test]
fn what_the_program_has_in_code_is_not_guessed() {
    struct Veto;
    impl Voter for Veto {
        fn vote(&self, _: &Ballot<'_>) -> Result<Vote, BoxError> {
            Ok(Vote::Abstain)
        }
    }
    let log = Log::new(|it| it.with_values());
    let (roles, hour) = (
        url_rule("/**", "hasRole('GUEST')"),
        url_rule("/**", "T(java.time.LocalTime).now().hour < 12"),
    );
    for (engine, text, with_schema) in [
        (Engine::builder().role_hierarchy("ROLE_USER > ROLE_GUEST"), &roles, "same"),
        (Engine::builder().voter(Veto), &roles, "unknown"),
        (
            Engine::builder().time_zone(chrono::FixedOffset::east_opt(3600).unwrap()),
            &hour,
            "unknown",
        ),
    ] {
        let policy = log.policy(engine, text);
        get(&policy, &ann(), "/");
        let record = log.take();
        assert_eq!(change(&replay(text, None, &record)), "unknown");
        assert_eq!(
            change(&replay(text, Some(policy.engine().schema()), &record)),
            with_schema,
            "{record}"
        );
    }
}

#[test]
fn a_kind_of_caller_is_recorded_without_the_rest_of_it() {
    #[derive(Expose)]
    struct Staff {
        team: String,
    }
    #[derive(Expose)]
    enum User {
        Employee(Staff),
        Robot { team: String },
    }
    let (log, text) =
        (Log::new(|it| it.with_values()), url_rule("/**", "principal instanceof T(Employee)"));
    let schema = spelguard::Schema::new().principal::<User>();
    let policy = log.policy(Engine::builder().schema(schema), &text);
    let users =
        [User::Employee(Staff { team: "unread".into() }), User::Robot { team: "unread".into() }];
    let callers = users.map(|it| Authentication::new("a").with_principal(it));
    assert_eq!(callers.each_ref().map(|it| get(&policy, it, "/")), [true, false]);
    let (records, schema) = (log.take(), || Some(policy.engine().schema()));
    assert!(!records.contains("unread"));
    assert_eq!(replay(&text, schema(), &records)["same"], 2, "{records}");
    let swapped = replay(&text.replace("Employee", "Robot"), schema(), &records);
    assert!(swapped["gains"] == 1 && swapped["losses"] == 1, "{swapped}");
}

#[test]
fn a_mended_rule_and_a_changed_run_as_are_unknown() {
    let log = Log::new(|it| it.with_values());
    let rules = |rest: &str| format!("[[method]]\npattern = 'A.b'\n{rest}");
    for (old, new) in [
        ("pre_authorize = '#idd > 1'", "pre_authorize = '#id > 1'"),
        ("secured = ['ROLE_USER', 'RUN_AS_SERVER']", "secured = ['ROLE_USER']"),
    ] {
        let guard = log.policy(Engine::builder(), &rules(old)).guard("A.b").unwrap();
        drop(guard.call().run::<_, BoxError>(&Context::new(&ann()).arg("id", 7), || Ok(())));
        let record = log.take();
        assert_eq!(
            [old, new].map(|it| change(&replay(&rules(it), None, &record))),
            ["same", "unknown"],
            "{record}"
        );
    }
}
