//! What translating calls, and what it refuses.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use spelguard::sql::{Condition, Dialect, Fragment, Param};
use spelguard::{Authentication, Code, Context, Engine, Error};

use crate::rows::columns;

fn translate(rule: &str) -> Result<Condition, Error> {
    let down = || Err::<bool, _>(std::io::Error::other("down"));
    let engine = Engine::builder()
        .service_method("db", "down", down)
        .service_method("db", "knows", |id: i64| id > 0)
        .service_method("db", "broken", |id: i64| id > 0)
        .service_method("db", "miscounted", |id: i64| id > 0);
    let columns = columns()
        .fragment("@db.broken", |_| Err("broken".into()))
        .fragment("@db.miscounted", |_| Ok(Fragment::new("? = ?").bind(1)));
    let caller = Authentication::new("bob");
    engine.build()?.compile(rule)?.to_sql(&Context::new(&caller), &columns, Dialect::Sqlite)
}

#[tokio::test]
async fn calls_without_the_row_are_made_once() {
    let calls = Arc::new(AtomicI64::new(0));
    let (first, second) = (calls.clone(), calls.clone());
    let engine = Engine::builder()
        .function("now", move || first.fetch_add(1, Ordering::SeqCst))
        .async_function("later", move || std::future::ready(second.fetch_add(1, Ordering::SeqCst)))
        .define("outside(a, b)", "#a < #b or #a > #b")
        .build()
        .unwrap();
    let caller = Authentication::new("bob");
    let (context, columns) = (Context::new(&caller), columns());
    let rule = engine.compile("outside(filterObject.maybeInteger, now())").unwrap();
    let condition = rule.to_sql(&context, &columns, Dialect::Sqlite).unwrap();
    assert_eq!(condition.params().next(), Some(&Param::Integer(0)));
    let rule = engine.compile("outside(filterObject.maybeInteger, later())").unwrap();
    assert!(rule.to_sql(&context, &columns, Dialect::Sqlite).is_err());
    let condition = rule.to_sql_async(&context, &columns, Dialect::Sqlite).await.unwrap();
    assert_eq!(condition.params().next(), Some(&Param::Integer(1)));
    assert_eq!(calls.load(Ordering::SeqCst), 2);
}

#[test]
fn failing_or_missing_application_code_is_an_error() {
    for call in [
        "@db.down()",
        "@none.up()",
        "@db.broken(filterObject.integer)",
        "@db.miscounted(filterObject.integer)",
    ] {
        for rule in [
            call.to_owned(),
            format!("filterObject.flag or {call}"),
            format!("!({call} and filterObject.flag)"),
        ] {
            assert!(translate(&rule).is_err(), "{rule}");
        }
    }
    let error = translate("filterObject.flag or @db.down()").unwrap_err();
    assert_eq!(std::error::Error::source(&error).unwrap().to_string(), "down");
}

#[test]
fn an_untranslatable_clause_is_pointed_at() {
    for (clause, part) in [
        ("filterObject.text matches 'a+'", "matches"),
        ("filterObject.integer + 1 > 2", "+ 1"),
        ("filterObject.text.toLowerCase() == 'a'", "toLowerCase"),
        ("filterObject.unknown == 1", "unknown"),
        ("filterObject.tags.?[#this.trim() == 'a'].isEmpty()", "trim"),
        ("filterObject.tags.^[#this == 'a'] == 'a'", "^["),
        ("filterObject.tags.^[#this.startsWith('a')] != null", "^["),
        ("filterObject.tags.^[#this != 'a'] != null", "^["),
        ("{1, 2}.?[#this == #root.filterObject.integer].isEmpty()", "?["),
        ("filterObject.tags.get(0) == 'a'", "get"),
        ("hasRole(filterObject.float)", "hasRole"),
        ("filterObject == 1", "=="),
        ("filterObject.at < filterObject.seconds", "<"),
        ("@db.knows(filterObject.integer)", "knows"),
    ] {
        let rule = format!("filterObject.flag or {clause} or filterObject.narrow == 1");
        let error = translate(&rule).expect_err(clause);
        let shown = &rule[error.span().unwrap()];
        assert_eq!(error.code(), Code::Untranslatable, "{clause}");
        assert!(clause.contains(shown) && shown.contains(part), "{clause}: {shown}");
    }
}

#[test]
fn a_clause_that_always_fails_is_reported() {
    let rule = "filterObject.flag or filterObject.text > 3";
    assert_eq!(&rule[translate(rule).unwrap_err().span().unwrap()], "filterObject.text > 3");
    for rule in
        ["filterObject.maybeFlag", "filterObject.maybeText.isEmpty()", "filterObject.float > 1"]
    {
        assert!(translate(rule).is_ok(), "{rule}");
    }
}

#[test]
fn a_query_for_another_database_is_refused_untouched() {
    let mut query = sqlx::QueryBuilder::<sqlx::Postgres>::new("SELECT");
    let error = translate("filterObject.flag").unwrap().push_to(&mut query).unwrap_err();
    assert_eq!(error.message(), "the condition is for SQLite, and the query for PostgreSQL");
    assert_eq!(query.sql().as_str(), "SELECT");
}
