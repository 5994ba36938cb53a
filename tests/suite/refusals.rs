//! Inputs on which a refusal could turn into a grant, or never come.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, UNIX_EPOCH};

use spelguard::{Context, Engine, Expose, Value};

/// `None` if the rule fails.
fn verdict<'a>(rule: &str, a: impl Into<Value<'a>>, b: impl Into<Value<'a>>) -> Option<bool> {
    let context = Context::default().arg("a", a).arg("b", b);
    Engine::new().compile(rule).unwrap().allows(&context).ok()
}

#[test]
fn two_spellings_of_one_member_do_not_stand_for_two_members() {
    let spellings = ["1970-01-01T00:00:00Z", "1970-01-01T01:00:00+01:00"];
    let instants = [UNIX_EPOCH, UNIX_EPOCH + Duration::from_secs(1)];
    for rule in ["#a == #b", "#b == #a"] {
        let (a, b) = (BTreeSet::from(spellings), BTreeSet::from(instants));
        assert_eq!(verdict(rule, &a, &b), Some(false), "sets: {rule}");
        let a = BTreeMap::from(spellings.map(|key| (key, 1)));
        let b = BTreeMap::from(instants.map(|key| (key, 1)));
        assert_eq!(verdict(rule, &a, &b), Some(false), "maps: {rule}");
    }
    let (a, b) = (BTreeSet::from([spellings[1]]), BTreeSet::from([instants[0]]));
    assert_eq!(verdict("#a == #b", &a, &b), Some(true));
}

#[test]
fn a_set_has_no_methods_that_take_or_give_a_position() {
    let set = BTreeSet::from(["x"]);
    for rule in ["#a.get(0) == 'x'", "#a.indexOf('x') == 0", "#a.lastIndexOf('x') == 0"] {
        assert_eq!(verdict(rule, &set, ()), None, "{rule}");
    }
}

#[test]
fn variants_that_wrap_different_ids_are_not_equal() {
    #[derive(Expose)]
    struct UserId(i64);
    #[derive(Expose)]
    struct TeamId(i64);
    #[derive(Expose)]
    #[expose(interchangeable)]
    enum Owner {
        User(UserId),
        Team(TeamId),
    }
    let (user, team) = (Owner::User(UserId(7)), Owner::Team(TeamId(7)));
    assert_eq!(verdict("#a == #b", &user, &team), None);
    assert_eq!(verdict("#a == #b", &team, 7), None);
}

#[test]
fn a_variant_cannot_pass_for_another_by_holding_its_name() {
    #[derive(Expose)]
    enum Role {
        Admin,
        Custom(String),
    }
    assert_eq!(verdict("#a == 'Admin'", &Role::Admin, ()), Some(true));
    assert_eq!(verdict("#a == 'Admin'", &Role::Custom("Admin".into()), ()), None);
    assert_eq!(verdict("#a == 'Guest'", &Role::Custom("Guest".into()), ()), Some(true));
}

#[test]
fn variants_that_rules_can_tell_apart_are_their_content() {
    #[derive(Expose)]
    struct User {
        id: i64,
    }
    #[derive(Expose)]
    #[expose(interchangeable)]
    enum Subject {
        User(User),
        Name(String),
        Number(u32),
        Names(Vec<String>),
    }
    for (rule, subject) in [
        ("#a.id == 7", Subject::User(User { id: 7 })),
        ("#a == 'x'", Subject::Name("x".into())),
        ("#a == 7", Subject::Number(7)),
        ("#a.contains('x')", Subject::Names(vec!["x".into()])),
    ] {
        assert_eq!(verdict(rule, &subject, ()), Some(true), "{rule}");
    }
}

#[test]
fn integers_of_two_widths_are_not_told_apart() {
    #[derive(Expose)]
    #[expose(interchangeable)]
    enum Owner {
        User(i64),
        Team(u32),
    }
    assert_eq!(verdict("#a == #b", &Owner::User(7), &Owner::Team(7)), None);
}

#[test]
fn an_entry_that_holds_one_entry_twice_takes_linear_time() {
    let doubling = ".![{#this: #this}.![#this][0]]".repeat(50);
    assert_eq!(verdict(&format!("{{1}}{doubling}.size() == 1"), (), ()), Some(true));
}

#[test]
fn text_is_no_key_of_a_map_of_numbers() {
    let blocked = std::collections::BTreeMap::from([(7, true)]);
    let rule = Engine::new().compile("#blocked[#id] == null").unwrap();
    let allows = |id: spelguard::Value<'static>| {
        rule.allows(&Context::default().arg("blocked", &blocked).arg("id", id)).ok()
    };
    assert_eq!(
        [allows(7.into()), allows(8.into()), allows("7".into())],
        [Some(false), Some(true), None]
    );
}

#[test]
fn built_in_functions_take_no_hash_sign() {
    let error = Engine::new().compile("#hasRole('A')").unwrap_err();
    assert_eq!(error.advice(), Some("write `hasRole` without `#`"));
}

#[test]
fn role_tests_are_exact_for_long_names_and_many_authorities() {
    let name = |number: usize| format!("{}{number}", "x".repeat(number % 40));
    let caller =
        spelguard::Authentication::new("a").with_authorities((0..3_000).step_by(2).map(name));
    for number in 0..3_000 {
        let rule = Engine::new().compile(&format!("hasAuthority('{}')", name(number))).unwrap();
        assert_eq!(rule.allows(&Context::new(&caller)).unwrap(), number % 2 == 0, "{number}");
    }
}

#[test]
fn the_value_set_last_counts_whoever_owns_it() {
    let rule = Engine::new().compile("returnObject == 'b' and #p4 == 'e'").unwrap();
    let context = Context::default().arg("a", 0).arg("b", String::new()).arg("c", 0).arg("d", 0);
    let context = context.arg("e", "e").return_object("a".to_owned()).return_object("b");
    assert!(rule.allows(&context).unwrap());
    assert!(!rule.allows(&context.clone().return_object("c".to_owned())).unwrap());
    assert!(rule.allows(&context.return_object("b".to_owned()).return_object(f64::NAN)).is_err());
}
