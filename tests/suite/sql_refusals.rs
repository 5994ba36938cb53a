//! Ways in which a condition could let in a row that the rule refuses.

use serde_json::json;
use spelguard::sql::{Children, Column, Columns, Condition, Dialect, Fragment, Param};
use spelguard::{Authentication, Code, Context, Engine, Error, Rest, Value};
use sqlx::{AssertSqlSafe, Connection, SqliteConnection};

use crate::support::Unchecked;

fn translate(rule: &str, columns: &Columns, dialect: Dialect) -> Result<Condition, Error> {
    let engine = Engine::builder()
        .function("blocked", |_: i64| false)
        .function("optional", |_: Option<i64>| false)
        .function("mine", |_: &Authentication, _: i64| true)
        .function("unsigned", |_: u32| false)
        .function("narrow", |_: i8| false)
        .function("among", |_: i64, _: Rest<i64>| false)
        .function("values", |_: Rest<&Authentication>| false)
        .function("whole", |_: Value<'_>| false)
        .build()?;
    let context = Context::default();
    engine.compile_unchecked(rule)?.to_sql(&context, columns, dialect)
}

/// The ids that the rule selects.
async fn selected(rule: &str, columns: &Columns) -> Vec<i64> {
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let tables = "CREATE TABLE d (id, project, state, tags, flag);
        INSERT INTO d VALUES (1, 7, 0, 'ab', 1), (2, 8, 1, 'a', 0), (3, NULL, 2, NULL, NULL);
        CREATE TABLE bans (project); INSERT INTO bans VALUES (7);
        CREATE TABLE tags (doc, tag); INSERT INTO tags VALUES (1, 'ab'), (2, 'a');
        ALTER TABLE d ADD level; UPDATE d SET level = CASE id WHEN 1 THEN -1 WHEN 2 THEN 127 ELSE 128 END;";
    sqlx::raw_sql(tables).execute(&mut db).await.unwrap();
    let condition = translate(rule, columns, Dialect::Sqlite).unwrap();
    let text = format!("SELECT id FROM d WHERE {} ORDER BY id", condition.sql());
    let query =
        condition.params().fold(
            sqlx::query_scalar(AssertSqlSafe(text)),
            |query, param| match param {
                Param::Integer(integer) => query.bind(*integer),
                Param::Text(text) => query.bind(text.clone()),
                other => panic!("{other:?}"),
            },
        );
    query.fetch_all(&mut db).await.unwrap()
}

fn refusal(rule: &str, columns: &Columns) -> String {
    translate(rule, columns, Dialect::Sqlite).unwrap_err().to_string()
}

fn code(rule: &str, columns: &Columns) -> Code {
    translate(rule, columns, Dialect::Sqlite).unwrap_err().code()
}

fn table() -> Columns {
    Columns::new().alias("d").column("id", Column::integer())
}

fn with_bans(columns: Columns, call: &str) -> Columns {
    columns.column("project", Column::integer().nullable()).fragment(call, |call| {
        Ok(Fragment::exists("SELECT 1 FROM bans WHERE bans.project = ?").bind(call.arg(0)?))
    })
}

fn binding(template: &'static str, value: serde_json::Value) -> Columns {
    table().fragment("blocked", move |_| Ok(Fragment::new(template).bind(&value)))
}

const BLOCKED: &str = "!blocked(filterObject.id)";

#[tokio::test]
async fn a_null_that_the_function_cannot_take_leaves_the_row_out() {
    let (strict, lenient) = (with_bans(table(), "blocked"), with_bans(table(), "optional"));
    assert_eq!(selected("!blocked(filterObject.project)", &strict).await, [2]);
    assert_eq!(selected("!optional(filterObject.project)", &lenient).await, [2, 3]);
}

#[test]
fn a_call_that_needs_the_missing_caller_is_an_error() {
    assert_eq!(code("!mine(filterObject.id)", &with_bans(table(), "mine")), Code::NoCaller);
}

#[test]
fn a_subquery_cannot_capture_a_column_without_its_table() {
    let columns = with_bans(Columns::new(), "blocked");
    assert!(refusal("blocked(filterObject.project)", &columns).contains("alias"));
}

#[test]
fn an_empty_list_in_a_fragment_is_not_null() {
    for (template, sql) in [
        ("d.id IN (?)", "(NOT (d.id = ANY ('{}')))"),
        ("d.id not  in( ? )", "(NOT (d.id <> ALL ('{}' )))"),
    ] {
        let condition = translate(BLOCKED, &binding(template, json!([])), Dialect::Postgres);
        assert_eq!(condition.unwrap().sql(), sql);
    }
}

#[test]
fn a_list_fills_only_in_and_has_no_null() {
    assert!(refusal(BLOCKED, &binding("d.id NOT IN (?)", json!([1, null]))).contains("null"));
    assert!(refusal(BLOCKED, &binding("d.id = ? - 1", json!([]))).contains("IN (?)"));
    assert!(refusal(BLOCKED, &binding("d.id = min(?)", json!([1, 2]))).contains("IN (?)"));
}

#[test]
fn a_placeholder_that_would_shift_the_others_is_refused() {
    for template in ["tags LIKE '%?%'", "flag -- why?", "flag /* ? */", "id = ?1"] {
        assert!(refusal(BLOCKED, &binding(template, json!(1))).contains("`?`"), "{template}");
    }
    let columns = binding("tags <> 'it''s??' /* it's */ -- it's\n AND id = ?", json!(1));
    assert!(translate(BLOCKED, &columns, Dialect::Sqlite).is_ok());
}

#[tokio::test]
async fn a_collection_that_also_has_a_column_is_not_searched_as_text() {
    let columns = table().column("tags", Column::text().nullable());
    let children = Children::new("tags", Column::text().named("tag")).joined("doc", "id");
    let by_fragment = columns.clone().fragment("tags.contains", |call| {
        Ok(Fragment::exists("SELECT 1 FROM tags WHERE doc = d.id AND tag = ?").bind(call.arg(0)?))
    });
    for columns in [columns.children("tags", children), by_fragment] {
        assert_eq!(selected("filterObject.tags.contains('a')", &columns).await, [2]);
        assert_eq!(selected("!filterObject.tags.contains('a')", &columns).await, [1]);
    }
}

#[tokio::test]
async fn a_variant_that_the_mapping_lacks_is_left_out() {
    let columns = table().column("state", Column::enumeration().variant("A", 0).variant("B", 1));
    assert_eq!(selected("filterObject.state.name() != 'SECRET'", &columns).await, [1, 2]);
    assert_eq!(code("filterObject.state != 'SECRET'", &columns), Code::NeverEqual);
}

#[test]
fn two_variants_cannot_be_stored_alike() {
    let columns = table().column("state", Column::enumeration().variant("A", 0).variant("B", 0));
    assert!(refusal("filterObject.state != 'B'", &columns).contains("stored alike"));
}

#[tokio::test]
async fn a_null_test_holds_even_if_the_mapping_forgot_nullable() {
    let columns = table().column("project", Column::integer()).column("flag", Column::boolean());
    assert_eq!(selected("filterObject.project != null", &columns).await, [1, 2]);
    assert_eq!(selected("filterObject.flag != null", &columns).await, [1, 2]);
}

#[tokio::test]
async fn a_null_test_on_a_parent_needs_its_column() {
    let columns = table().column("project.id", Column::integer().named("project"));
    assert!(refusal("filterObject.project != null", &columns).contains("no column is mapped"));
    for marker in [Column::integer().nullable(), Column::integer()] {
        let columns = columns.clone().column("project", marker);
        assert_eq!(selected("filterObject.project != null", &columns).await, [1, 2]);
    }
}

#[test]
fn an_index_stays_out_of_messages() {
    assert!(!refusal("filterObject['sec' + 'ret'] == 1", &table()).contains("secret"));
}

#[test]
fn copies_of_a_long_value_count_towards_the_limit() {
    let choices = "filterObject.id == 1 ? filterObject.name : ".repeat(60);
    let rule = format!("(({choices}'') == #long) and false");
    let columns = table().column("name", Column::text());
    let context = Context::default().arg("long", "x".repeat(1 << 20));
    let result = Engine::new().compile(&rule).unwrap().to_sql(&context, &columns, Dialect::Sqlite);
    assert!(result.unwrap_err().to_string().contains("too large"));
}

#[test]
fn long_chains_through_definitions_end_in_a_limit() {
    let columns = table().column("a", Column::boolean().nullable()).column("b", Column::boolean());
    let links = ".equals(filterObject.b)".repeat(400);
    let mut builder = Engine::builder().define("link0()", format!("filterObject.a{links}"));
    for level in 1..12 {
        builder = builder.define(format!("link{level}()"), format!("link{}(){links}", level - 1));
    }
    let names = "a, b, c, d, e, f, g, h";
    let engine =
        builder.define(format!("wide({names})"), ["#a"; 1500].join(" or ")).build().unwrap();
    for rule in ["link11()".to_owned(), format!("wide({})", ["filterObject.a"; 8].join(", "))] {
        let result =
            engine.compile(&rule).unwrap().to_sql(&Context::default(), &columns, Dialect::Sqlite);
        assert!(result.unwrap_err().to_string().contains("too large"), "{rule}");
    }
}

#[test]
fn a_column_of_a_type_that_the_function_cannot_take_is_an_error() {
    let columns = with_bans(table().column("title", Column::text()), "blocked");
    assert!(refusal("!blocked(filterObject.title)", &columns).contains("`title`"));
}

#[test]
fn the_name_of_a_variant_has_no_name() {
    let columns = table().column("state", Column::enumeration());
    assert!(translate("filterObject.state.name() != 'A'", &columns, Dialect::Sqlite).is_ok());
    for text in ["name()", "toString()"] {
        let rule = format!("filterObject.state.{text}.name() != 'A'");
        let outcome = translate(&rule, &columns, Dialect::Sqlite);
        assert!(outcome.is_err() || outcome.is_ok_and(|it| it.is_never()), "{rule}");
    }
}

/// SQL for a call that is false on every row.
fn never(columns: Columns, call: &str) -> Columns {
    columns.fragment(call, |_| Ok(Fragment::exists("SELECT 1 WHERE 0")))
}

#[tokio::test]
async fn a_null_is_seen_however_the_mapping_and_the_rule_spell_its_property() {
    let spellings = ["tag_list", "tagList"];
    let children = || Children::new("tags", Column::text().named("tag")).joined("doc", "id");
    for (column, other) in spellings.into_iter().flat_map(|it| spellings.map(|other| (it, other))) {
        let columns = table().column(column, Column::text().nullable().named("tags"));
        for (columns, test) in [
            (never(columns.clone(), &format!("{other}.matches")), "matches('x')"),
            (never(columns.clone(), &format!("{other}.owner.isGone")), "owner.isGone()"),
            (columns.clone().children(other, children()), "contains('x')"),
            (columns.children(format!("{other}.words"), children()), "words.contains('x')"),
        ] {
            for property in [column, "tagList", "getTagList()"] {
                for rule in [
                    format!("filterObject.{property} != null"),
                    format!("!filterObject.{property}.{test}"),
                ] {
                    assert_eq!(selected(&rule, &columns).await, [1, 2], "{column} {other}: {rule}");
                }
            }
        }
    }
}

#[tokio::test]
async fn an_object_without_a_column_cannot_be_tested_for_null() {
    let children = Children::new("tags", Column::text().named("tag")).joined("doc", "id");
    for columns in [
        table().column("author.name", Column::text().named("tags")),
        table().children("author.tags", children.clone()),
        never(table(), "author.tags.contains"),
        never(table(), "author.isGone"),
    ] {
        for rule in [
            "filterObject.author != null",
            "!filterObject.author.equals(null)",
            "filterObject.author?.name != null",
            "(filterObject.author ?: {name: 'x'}).name != 'x'",
            "filterObject.author?.tags?.contains('x') == false",
            "filterObject.author?.['tags'].contains('x') == false",
            "filterObject.author?.isGone() == false",
        ] {
            assert!(translate(rule, &columns, Dialect::Sqlite).is_err(), "{rule}");
        }
        assert!(refusal("null != filterObject.author", &columns).contains("null just when"));
    }
    let columns = table().children("tags", children);
    assert_eq!(selected("filterObject.tags != null", &columns).await, [1, 2, 3]);
    let columns = table().column("author.name", Column::text().nullable().named("tags"));
    assert_eq!(selected("filterObject.author?.name != null", &columns).await, [1, 2]);
}

#[test]
fn a_fragment_under_a_getter_does_not_hide_its_column() {
    let columns = table().column("tag_list", Column::text().nullable());
    let columns = never(columns, "getTagList.contains");
    assert!(refusal("!filterObject.getTagList().contains('x')", &columns).contains("both"));
}

#[tokio::test]
async fn an_integer_that_the_parameter_cannot_hold_leaves_the_row_out() {
    for (call, ids) in [("blocked", &[1, 2, 3][..]), ("unsigned", &[2, 3]), ("narrow", &[1, 2])] {
        let columns = never(table().column("level", Column::integer()), call);
        for rule in
            [format!("!{call}(filterObject.level)"), format!("{call}(filterObject.level) or true")]
        {
            assert_eq!(selected(&rule, &columns).await, ids, "{rule}");
        }
    }
}

#[tokio::test]
async fn a_list_stands_for_the_remaining_arguments_only_if_it_is_alone() {
    let columns = never(table(), "among");
    let rule = |rest| format!("!among(filterObject.id, {rest})");
    for rest in ["1, 2", "{1, 2}"] {
        assert_eq!(selected(&rule(rest), &columns).await, [1, 2, 3], "{rest}");
    }
    for rest in ["{1, 2}, 3", "{1}, filterObject.id"] {
        assert_eq!(code(&rule(rest), &columns), Code::TypeMismatch, "{rest}");
    }
    assert_eq!(code("!values({}, filterObject)", &never(table(), "values")), Code::TypeMismatch);
}

#[tokio::test]
async fn the_row_does_not_pass_for_a_single_value() {
    assert!(refusal("!blocked(filterObject)", &never(table(), "blocked")).contains("single value"));
    assert_eq!(selected("!whole(filterObject)", &never(table(), "whole")).await, [1, 2, 3]);
}

#[tokio::test]
async fn a_column_is_not_ordered_against_a_month() {
    let columns = table().column("tags", Column::text().nullable());
    for rule in [
        "filterObject.tags > T(java.time.Month).MAY",
        "!(T(java.time.Month).MAY > filterObject.tags)",
    ] {
        if translate(rule, &columns, Dialect::Sqlite).is_ok() {
            assert_eq!(selected(rule, &columns).await, [0; 0], "{rule}");
        }
    }
    assert_eq!(selected("filterObject.tags > 'MAY'", &columns).await, [1, 2]);
}
