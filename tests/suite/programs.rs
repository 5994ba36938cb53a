//! Edges of the evaluator that generated rules are too small or too tame to reach.

use serde_json::json;
use spelguard::{Authentication, Context, Engine, Error, ErrorKind, Limits};

use crate::generate::Host;
use crate::support::Unchecked;

fn allows(engine: &Engine, rule: &str, context: &Context<'_>) -> Result<bool, Error> {
    engine.compile_unchecked(rule).unwrap().allows(context)
}

fn with_steps(steps: usize) -> Engine {
    let mut limits = Limits::default();
    limits.steps = steps;
    Engine::builder().limits(limits).build().unwrap()
}

#[test]
fn a_loop_that_builds_no_list_still_fails_on_a_later_element() {
    let list = json!([1, null]);
    for rule in [
        "!#list.?[#this > 0].empty",
        "#list.?[#this > 0].size() > 0",
        "#list.?[#this > 0].contains(1)",
        "#list.![#this + 0].contains(1)",
    ] {
        let error = allows(&Engine::new(), rule, &Context::default().arg("list", &list));
        assert!(error.unwrap_err().to_string().contains("null"), "{rule}");
    }
}

#[test]
fn a_search_fails_on_an_unusable_element_before_the_match() {
    let over = |list: &[f64]| {
        allows(
            &Engine::new(),
            "#list.![#this].contains(1.5)",
            &Context::default().arg("list", list),
        )
    };
    assert!(over(&[f64::NAN, 1.5]).unwrap_err().to_string().contains("cannot use"));
    assert!(over(&[1.5, f64::NAN]).unwrap());
}

#[test]
fn a_search_takes_the_same_steps_with_or_without_its_list() {
    let list = [0; 16];
    let context = Context::default().arg("list", &list);
    // A step for each element, and one for every eight that are searched.
    for rule in ["#list.![#this].contains(1)", "(#list.![#this]).contains(1)"] {
        assert!(!allows(&with_steps(18), rule, &context).unwrap(), "{rule}");
        assert_eq!(allows(&with_steps(17), rule, &context).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn a_list_that_is_not_built_may_still_be_too_deep() {
    let wrapped = |times| {
        let rule = format!("!{{1}}{}.empty", ".![{#this}]".repeat(times));
        allows(&Engine::new(), &rule, &Context::default())
    };
    assert!(wrapped(100).unwrap());
    let first_too_deep = (100..140).find(|times| wrapped(*times).is_err());
    assert_eq!(first_too_deep, Some(128));
}

#[test]
fn a_leading_role_test_fails_without_a_caller() {
    for rule in ["!hasRole('A')", "hasRole('A') or true", "hasRole('A') ? false : true"] {
        assert!(allows(&Engine::new(), rule, &Context::default()).is_err(), "{rule}");
    }
}

#[test]
fn many_values_and_loops_are_kept_apart() {
    let (engine, list) = (Engine::new(), [1, 2]);
    let context = Context::default().arg("n", 0).arg("list", &list);
    for count in 1..=12 {
        let each = |form: fn(i32) -> String| Vec::from_iter((0..count).map(form)).join(", ");
        let (sums, numbers) = (each(|at| format!("#n + {at}")), each(|at| at.to_string()));
        assert!(allows(&engine, &format!("{{{sums}}} == {{{numbers}}}"), &context).unwrap());
    }
    for depth in 0..5 {
        let (open, close) =
            ("#list.?[".repeat(depth), " and #this == 2].size() == 1".repeat(depth));
        assert!(allows(&engine, &format!("{open}true{close}"), &context).unwrap(), "{depth}");
    }
}

#[tokio::test]
async fn a_refusal_is_explained_from_any_number_and_kind_of_answers() {
    let (host, numbers) = (Host::default(), Vec::from_iter((0..70).chain([1, 3, 4, 6, 7])));
    let context = Context::default().arg("numbers", &numbers);
    let text =
        "twice(1) == 3 or #numbers.?[#root.isEven(#this)].size() == twice(2) or shout('a') == 'a'";
    for engine in [host.sync_engine(), host.async_engine()] {
        let rule = engine.compile_unchecked(text).unwrap();
        let explained = rule.explain_async(&context).await.with_values().to_json();
        let calls = host.take_calls();
        let refusal = rule.require_async(&context).await.unwrap_err();
        assert_eq!(explained["clauses"].as_array().unwrap().len(), 3);
        assert_eq!(refusal.explanation().with_values().to_json(), explained);
        assert_eq!((calls.len(), host.take_calls()), (78, calls));
    }
}

#[test]
fn a_filter_keeps_its_place_from_one_group_of_elements_to_the_next() {
    let rule =
        Engine::new().compile_unchecked("filterObject.n < 5 or filterObject.n % 7 == 0").unwrap();
    for count in [63, 64, 65, 128, 150] {
        let mut items = Vec::from_iter((0..count).map(|n| json!({"n": n})));
        let kept = rule.filter(&Context::default(), &items).unwrap();
        let expected = (0..count).filter(|n| *n < 5 || n % 7 == 0).map(|n| &items[n]);
        assert_eq!(kept, Vec::from_iter(expected));
        items[count - 1] = json!({"n": null});
        let error = rule.filter(&Context::default(), &items).unwrap_err();
        assert_eq!(error.element(), Some(count - 1));
    }
}

#[test]
fn simple_tests_in_a_filter_add_up_their_steps() {
    let items = vec!["a".repeat(128); 30];
    let text = "filterObject.startsWith('a') and filterObject.endsWith('a')";
    let filter =
        |steps| with_steps(steps).compile_unchecked(text)?.filter(&Context::default(), &items);
    assert_eq!(filter(4).unwrap().len(), 30);
    assert_eq!(filter(3).unwrap_err().kind(), ErrorKind::Limit);
}

#[tokio::test]
async fn a_batched_filter_reports_the_first_element_that_fails_however_late() {
    let (host, alice) = (Host::default(), Authentication::new("alice"));
    let items = [json!({"id": 3, "early": true}), json!({"id": 3})];
    let text = "filterObject.early and hasPermission(filterObject, 'read') and filterObject.late";
    for engine in [host.sync_engine(), host.async_engine()] {
        let rule = engine.compile_unchecked(text).unwrap();
        let error = rule.filter_async(&Context::new(&alice), &items).await.unwrap_err();
        assert_eq!(error.element(), Some(0), "{error}");
    }
}

#[test]
fn the_deepest_rules_of_each_form_fit_on_a_small_stack() {
    let forms = [
        ("#list[", "]"),
        ("#list?.[0 * ", "]"),
        ("#list.indexOf(", ")"),
        ("same(", ")"),
        ("(null ?: ", ")"),
        ("#list.?[0 == 0 + ", "].size()"),
        ("#list.![0 * ", "].![#this][0]"),
        ("(#no or #no == #no and 0 == 0 + 0 * ", " ? 0 : 0)"),
    ];
    let test = move || {
        let (mut limits, list) = (Limits::default(), [0]);
        limits.nesting = 128;
        let engine = Engine::builder().limits(limits).define("same(x)", "#x").build().unwrap();
        let context = Context::default().arg("list", &list).arg("no", false).filter_object(0);
        for (open, close) in forms {
            let nested = |depth: usize| {
                let (open, close) = (open.repeat(depth), close.repeat(depth));
                engine.compile_unchecked(&format!("{open}#root.filterObject{close} >= 0")).ok()
            };
            let depths = Vec::from_iter(0..=128);
            let deepest = depths.partition_point(|depth| nested(*depth).is_some()) - 1;
            assert!(deepest >= 32, "{open}");
            let rule = nested(deepest).unwrap();
            assert!(rule.allows(&context).expect(open), "{open}");
            assert!(rule.explain(&context).outcome().expect(open), "{open}");
            assert_eq!(rule.filter(&context, [0; 30]).expect(open).len(), 30);
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn few_elements_have_as_many_steps_as_many() {
    let text = "a".repeat(64);
    let rule =
        with_steps(1).compile_unchecked("#s.length() > 0 and filterObject.length() > 0").unwrap();
    for count in [30, 3] {
        let kept = rule.filter(&Context::default().arg("s", &text), vec![&text; count]);
        assert_eq!(kept.unwrap().len(), count);
    }
}

#[test]
fn a_listed_method_comes_before_the_field_that_its_name_would_read() {
    #[derive(spelguard::Expose)]
    #[expose(methods(is_active))]
    struct Account {
        active: bool,
    }
    impl Account {
        fn is_active(&self) -> bool {
            !self.active
        }
    }
    let caller = spelguard::Authentication::new("ann").with_principal(Account { active: true });
    let context = spelguard::Context::new(&caller).arg("it", &Account { active: true });
    for rule in ["#it.isActive()", "principal.isActive()"] {
        assert!(!spelguard::Engine::new().compile(rule).unwrap().allows(&context).unwrap());
    }
}
