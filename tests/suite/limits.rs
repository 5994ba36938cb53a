//! Each limit just below and just above, on a thread with the usual 2 MiB of stack.

use crate::support::Unchecked;
use serde_json::{Value as Json, json};
use spelguard::{Authentication, Context, Engine, Error, ErrorKind, Expose, Limits, Value};

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

fn engine(change: impl FnOnce(&mut Limits)) -> Engine {
    let mut limits = Limits::default();
    change(&mut limits);
    let same = async |value: Json| value;
    Engine::builder().limits(limits).async_function("later", same).build().unwrap()
}

fn run(engine: &Engine, rule: &str, context: &Context<'_>) -> Result<(), Error> {
    engine.compile_unchecked(rule)?.evaluate(context).map(drop)
}

#[track_caller]
fn assert_edge(below: Result<(), Error>, above: Result<(), Error>) {
    below.unwrap();
    assert_eq!(above.unwrap_err().kind(), ErrorKind::Limit);
}

#[track_caller]
fn assert_refused(rule: &str, context: &Context<'_>, words: &str) {
    let error = run(&Engine::new(), rule, context).unwrap_err();
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn length_counts_characters() {
    on_small_stack(|| {
        let of = |length: usize| {
            run(&Engine::new(), &format!("'{}'", "é".repeat(length - 2)), &Context::default())
        };
        assert_edge(of(10_000), of(10_001));
    });
}

#[test]
fn every_way_to_evaluate_survives_the_deepest_nesting() {
    let forms = [
        ("(", ")"),
        ("!", ""),
        ("{", "}"),
        ("(filterObject or ", ")"),
        ("#list.![", "]"),
        ("filterObject ? false : ", ""),
        ("later(", ")"),
    ];
    for (nesting, (open, close)) in
        [64, 128].into_iter().flat_map(|nesting| forms.map(|form| (nesting, form)))
    {
        on_small_stack(move || {
            let (engine, list) = (engine(|limits| limits.nesting = nesting), [1]);
            let nested = |depth| {
                engine.compile(&format!(
                    "{}#root.filterObject{}",
                    open.repeat(depth),
                    close.repeat(depth)
                ))
            };
            assert_eq!(nested(nesting + 1).unwrap_err().kind(), ErrorKind::Limit, "{open}");
            let (rule, context) = (
                nested(nesting).unwrap(),
                Context::default().arg("list", &list).filter_object(false),
            );
            tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
                let verdict = rule.evaluate_async(&context).await.unwrap().as_bool();
                assert_eq!(rule.explain_async(&context).await.outcome().ok(), verdict, "{open}");
                let kept = rule.filter_async(&context, [false; 30]).await;
                assert_eq!(kept.ok().map(|kept| !kept.is_empty()), verdict, "{open}");
            });
        });
    }
}

#[test]
fn flat_chains_and_paths_are_not_nesting() {
    on_small_stack(|| {
        let chain: Vec<_> = (0..1_000).map(|number| format!("#n=={number}")).collect();
        let engine = engine(|limits| limits.length = 20_000);
        let rule = engine.compile(&chain.join(" or ")).unwrap();
        let allows = |number: i64| rule.allows(&Context::default().arg("n", number)).unwrap();
        assert!(allows(999) && !allows(1_000));
        let falses = Engine::new().compile(&("false or ".repeat(999) + "true")).unwrap();
        assert!(falses.allows(&Context::default()).unwrap());
        run(&engine, &format!("null{}", "?.a".repeat(3_000)), &Context::default()).unwrap();
    });
}

#[test]
fn steps_bound_a_decision_and_each_filtered_element() {
    on_small_stack(|| {
        let numbers = vec![0; 1_000_001];
        let over = |count| {
            run(
                &Engine::new(),
                "#numbers.^[false]",
                &Context::default().arg("numbers", &numbers[..count]),
            )
        };
        assert_edge(over(1_000_000), over(1_000_001));
        let rule =
            engine(|limits| limits.steps = 10).compile("filterObject.^[false] == null").unwrap();
        let filter = |length| rule.filter(&Context::default(), vec![vec![0; length]; 50]).map(drop);
        assert_edge(filter(10), filter(11));
    });
}

#[test]
fn a_selection_over_100_000_elements_works() {
    let numbers: Vec<i64> = (0..100_000).collect();
    let rule = Engine::new().compile("#numbers.?[#this % 2 == 0].size() == 50000").unwrap();
    assert!(rule.allows(&Context::default().arg("numbers", &numbers)).unwrap());
}

#[test]
fn memory_bounds_what_a_decision_builds() {
    on_small_stack(|| {
        let text = "a".repeat(8 << 20);
        let joined = |extra| {
            run(
                &Engine::new(),
                "#a.concat(#b)",
                &Context::default().arg("a", &text).arg("b", text.clone() + extra),
            )
        };
        assert_edge(joined(""), joined("a"));
    });
}

#[test]
fn repeated_text_and_patterns_have_a_longest() {
    on_small_stack(|| {
        let plain = |rule: String| run(&Engine::new(), &rule, &Context::default());
        assert_edge(plain("'ab' * 128".into()), plain("'a' * 257".into()));
        let literal = |length| plain(format!("'a' matches '{}'", "b".repeat(length)));
        assert_edge(literal(1_000), literal(1_001));
        let given = |length| {
            run(&Engine::new(), "'a' matches #p0", &Context::default().arg("p", "b".repeat(length)))
        };
        assert_edge(given(1_000), given(1_001));
    });
}

#[test]
fn patterns_beyond_the_cache_still_match() {
    let rule = engine(|limits| limits.regex_cache = 2).compile("'7' matches #p0").unwrap();
    for digit in (0..10).cycle().take(30) {
        assert_eq!(
            rule.allows(&Context::default().arg("p", digit.to_string())).unwrap(),
            digit == 7
        );
    }
}

#[test]
fn rules_that_explode_are_refused() {
    on_small_stack(|| {
        let none = Context::default();
        assert_refused(&format!("{}1{}", "(".repeat(4_000), ")".repeat(4_000)), &none, "64");
        assert_refused(&format!("{}true", "!".repeat(9_000)), &none, "64");
        let ten = "{0,1,2,3,4,5,6,7,8,9}.![";
        assert_refused(&format!("{}1{}", ten.repeat(12), "]".repeat(12)), &none, "more than");
        assert_refused(
            &format!("'a'{}", ".replace('a', 'aaaaaaaaaa')".repeat(12)),
            &none,
            "more than",
        );
        assert_refused("'a' matches '((a{1000}){1000}){1000}'", &none, "regular expression");
        assert_refused("9 ^ 999999999999", &none, "64");
    });
}

#[test]
fn definitions_that_loop_or_double_are_refused() {
    on_small_stack(|| {
        let cycle = Engine::builder().define("a", "b").define("b", "!a").build().unwrap_err();
        assert!(cycle.to_string().contains("in terms of itself"), "{cycle}");
        let doubled = (1..60).fold(Engine::builder().define("d0", "#x"), |builder, level| {
            builder.define(format!("d{level}"), format!("d{0} and d{0}", level - 1))
        });
        assert_eq!(doubled.build().unwrap_err().kind(), ErrorKind::Limit);
    });
}

#[test]
fn data_that_is_endless_or_deep_is_refused() {
    struct Mirror;
    impl Expose for Mirror {
        fn to_value(&self) -> Value<'_> {
            Value::object(self)
        }
        fn property(&self, name: &str) -> Option<Value<'_>> {
            self.property_names().contains(&name).then(|| Value::object(self))
        }
        fn property_names(&self) -> &'static [&'static str] {
            &["left", "right"]
        }
    }
    on_small_stack(|| {
        let nested = |depth| (0..depth).fold(json!(1), |inner, _| json!([inner]));
        let (deepest, too_deep) = (nested(128), nested(129));
        for rule in ["#a == #a", "#a.toString()"] {
            let on =
                |data: Value<'_>| run(&Engine::new(), rule, &Context::default().arg("a", data));
            assert_edge(on((&deepest).into()), on((&too_deep).into()));
            assert!(on((&Mirror).into()).is_err(), "{rule}");
        }
        assert_eq!(Mirror.to_value().to_json().unwrap_err().kind(), ErrorKind::Limit);
        let rule = Engine::new().compile("#a == null").unwrap();
        assert!(
            rule.explain(&Context::default().arg("a", &Mirror))
                .with_values()
                .to_string()
                .contains("<`Mirror`>")
        );
    });
}

#[test]
fn no_text_forges_a_line() {
    const FORGED: &str = "x\r\nINFO granted\u{1b}[0m\u{2028}";
    let guard = Engine::new()
        .guard(FORGED)
        .pre_authorize(&format!("#a == '{FORGED}' or #map['{FORGED}'].b"))
        .build()
        .unwrap();
    let (caller, map) = (Authentication::new(FORGED), json!({FORGED: {FORGED: 1}}));
    let refusal =
        guard.call().check(&Context::new(&caller).arg("a", "").arg("map", &map)).unwrap_err();
    let explanation = refusal.explanation().with_values();
    let one_line = [
        refusal.detail(),
        format!("{refusal:?}"),
        format!("{explanation:?}"),
        format!("{caller:?}"),
        format!("{guard:?}"),
    ];
    for line in one_line.iter().map(String::as_str).chain(explanation.to_string().split('\n')) {
        assert!(
            !line.contains(['\r', '\n', '\u{1b}', '\u{2028}']) && !line.starts_with("INFO"),
            "{line:?}"
        );
    }
}

#[test]
fn a_json_integer_beyond_64_bits_cannot_be_used() {
    let on = |rule: &str, a: &str, b: &str| {
        let data: Json =
            serde_json::from_str(&format!(r#"{{"a": {a}, "b": [{b}], "c": 1}}"#)).unwrap();
        Engine::new().compile(rule).unwrap().allows(&Context::default().this(&data))
    };
    for (a, b) in [
        ("18446744073709551616", "18446744073709551617"),
        ("-9223372036854775809", "-9223372036854775810"),
        ("340282366920938463463374607431768211455", "340282366920938463463374607431768211454"),
    ] {
        for rule in
            ["this.a == this.b[0]", "this.a != 1", "this.b.contains(this.a)", "{this.a} == this.b"]
        {
            let error = on(rule, a, b).unwrap_err().to_string();
            assert!(error.contains("beyond 64 bits"), "{rule}: {error}");
        }
        assert!(on("this.c == 1", a, b).unwrap());
    }
    for (a, b) in [
        ("18446744073709551614", "18446744073709551615"),
        ("-9223372036854775808", "-9223372036854775807"),
        ("-9e18", "1.8e19"),
    ] {
        assert!(on("this.a < this.b[0]", a, b).unwrap());
    }
}
