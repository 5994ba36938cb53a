//! Decimals and times in contexts, policy tests and columns files.

use serde_json::{Value, json};

use crate::support::{checked, file, run};

const CONTEXT: &str = "tests/data/stored/2/typed-context.json";

#[test]
fn a_context_gives_each_kind_of_value() {
    let rule = "{#amount.add(1), #amount < principal.dailyLimit, principal, #order.due.dayOfWeek, \
                #order.slots[0].hour, #id, returnObject.plus(T(com.acme.Limit).AGE), \
                T(java.time.LocalDate).now(), @bank.clears(#amount).year}";
    let values = json!([
        "501.10", true, {"daily_limit": "600"}, "FRIDAY", 9, "00000000-0000-0000-0000-0000000000ab",
        "2030-01-31T12:30:00Z", "2030-01-31", 2030
    ]);
    run(&["eval", rule, "--context", CONTEXT], "").prints(&format!("{values}\n"));
}

#[test]
fn in_version_1_a_dollar_is_an_ordinary_key() {
    run(&["eval", "#a['$date']", "--context", "-"], r#"{"args": {"a": {"$date": "soon"}}}"#)
        .prints("\"soon\"\n");
}

#[test]
fn a_malformed_value_is_named() {
    for (keys, part) in [
        (r#""args": {"due": [{"$date": "2030-02-30"}]}"#, "in `due`: this `$date` is malformed"),
        (r#""this": {"$decimal": 5.1}"#, "`$decimal` takes text"),
        (r#""this": {"$decimal": "5", "unit": "EUR"}"#, "`$decimal` takes text"),
        (r#""authentication": {"principal": {"$dat": "x"}}"#, "did you mean `$date`"),
        (r#""stubs": [{"call": "f", "returns": {"$uuid": "7"}}]"#, "in `f`"),
        (r#""now": "2030-01-31""#, "`now` is no instant"),
    ] {
        run(&["eval", "true", "--context", "-"], format!(r#"{{"version": 2, {keys}}}"#))
            .fails(part);
    }
    run(&["eval", "true", "--context", "-"], r#"{"version": 3}"#).fails("`version` 1 or 2");
    run(&["eval", "true", "--context", CONTEXT, "--arg", r#"a={"$date": ""}"#], "").fails("in `a`");
}

#[test]
fn a_malformed_value_is_placed() {
    for (key, place) in [
        (r#""args": {"a": 1, "due": [{"$date": "2030-01-30"}, {"$date": "2030-02-30"}]}"#, ":2:51"),
        (r#""now": "2030-01-31""#, ":2:8"),
    ] {
        run(&["eval", "true", "--context", "-"], format!("{{\"version\": 2,\n{key}}}"))
            .fails(place);
    }
}

#[test]
fn times_of_day_and_methods_have_a_form_in_files() {
    let rule = "#bill.belongsTo(authentication.name) and #bill.due < '10:00'";
    let [context, schema] =
        ["context.json", "methods-schema.toml"].map(|it| format!("tests/data/stored/3/{it}"));
    run(&["eval", rule, "--context", &context], "").prints("true\n");
    assert_eq!(checked(&["--expr", rule, "--schema", &schema]), Vec::<Value>::new());
    assert_eq!(checked(&["--expr", "#bill.belongsTo(1)", "--schema", &schema]).len(), 1);
}

#[test]
fn objects_of_ever_new_shapes_can_still_be_read() {
    let lines = String::from_iter(
        (0..30_000).map(|at| format!("{{\"$type\": \"T{at}\", \"id\": {at}}}\n")),
    );
    run(&["filter", "filterObject.id == 29999", "--context", CONTEXT], lines)
        .prints("{\"$type\": \"T29999\", \"id\": 29999}\n");
}

#[test]
fn a_filters_elements_may_be_typed() {
    let (small, large) = ("{\"$decimal\": \"500.1\"}\n", "{\"$decimal\": \"500.11\"}\n");
    let arguments = ["filter", "filterObject <= #amount", "--context", CONTEXT];
    run(&arguments, [large, small].concat()).prints(small);
    run(&arguments, "{\"$decimal\": \"x\"}\n").fails("1:1");
}

#[test]
fn a_policy_and_its_tests_use_tomls_dates() {
    let path = "tests/data/stored/2/typed-policy.toml";
    run(&["test", path], "").passes_tests(4);
    let policy = include_str!("../../../tests/data/stored/2/typed-policy.toml");
    let wrong = file(
        "typed-wrong.toml",
        policy.replace("result = [{ due = 2030-01-30", "result = [{ due = 2030-01-29"),
    );
    let run = run(&["test", &wrong], "");
    let said = run.stdout + &run.stderr;
    assert!(said.contains(r#"[{"due":"2030-01-29"}], but it is [{"due":"2030-01-30"}]"#), "{said}");
}

#[test]
fn a_columns_file_has_each_new_type() {
    for (test, named, param) in [
        ("due.isBefore(T(java.time.LocalDate).now())", "::date", json!("2030-01-31")),
        ("slot < #order.slots[0]", "::timestamp)", json!("2030-01-31T09:30:00Z")),
        ("grace < 'PT5M'", "::interval", json!("+0 days +300.000000 seconds")),
        ("wait < 'PT5M'", "wait", json!(300)),
        ("lag < 'PT5M'", "lag", json!(300_000)),
        ("amount <= 500.10", "::numeric", json!("500.1")),
        ("fee <= #amount", "fee", json!(50_010)),
    ] {
        let (rule, columns) =
            (format!("filterObject.{test}"), "tests/data/stored/2/typed-columns.toml");
        let run = run(
            &["sql", &rule, "--columns", columns, "--dialect", "postgres", "--context", CONTEXT],
            "",
        );
        assert_eq!((run.status, &*run.stderr), (Some(0), ""));
        let condition: Value = serde_json::from_str(&run.stdout).unwrap();
        assert!(condition["sql"].as_str().unwrap().contains(named), "{condition}");
        assert_eq!(condition["params"][0], param, "{condition}");
    }
}
