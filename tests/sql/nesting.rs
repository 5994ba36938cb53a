//! Deep rules. Before version 3.46, SQLite's parser has a stack of only a hundred entries.

use std::process::Command;

use fastrand::Rng;
use spelguard::sql::{Column, Condition, Dialect, Param};
use spelguard::{Authentication, Context, Engine};

use crate::database::{Database, on_all};
use crate::rows::{self, Row, one};

on_all!(deep_rules_select_what_they_allow);

#[rustfmt::skip]
const CLAUSES: &[&str] = &[
    "$flag", "$narrow > 1", "$text < 'b'", "$coded == 'OPEN'", "$maybeInteger != 1", "$tags.contains('a')",
    "$at < '2030-01-01T00:00:00Z'", "$at >= '9999-12-31T00:00:00Z'", "$text != $uuid", "$tags.contains($uuid)",
];

/// `a and (b or (c and …))`, around `inner`, which stands mostly on the right.
fn nest(rng: &mut Rng, inner: &str, levels: usize) -> String {
    (0..levels).fold(inner.to_owned(), |inner, level| {
        // Mostly a clause that leaves the answer open, so that rows get to the innermost levels.
        let (word, id) = (["and", "or"][level % 2], rng.u8(..80));
        let clause = match rng.u8(..16) {
            0 => one(rng, CLAUSES).to_owned(),
            1 => format!("$maybeInteger {} 0", ["<=", ">"][level % 2]),
            _ => format!("$id {} {id}", ["!=", "=="][level % 2]),
        };
        // A left side that can fail is written twice, so only a few of those fit in a condition.
        if level % 15 == 7 {
            format!("({inner}) {word} {clause}")
        } else {
            format!("{clause} {word} ({inner})")
        }
    })
}

/// Conditions of 31 to 93 levels, each with the ids that its rule allows in memory.
fn cases(rng: &mut Rng, rows: &[Row], dialect: Dialect) -> Vec<(Condition, Vec<i64>)> {
    let caller = Authentication::new("a");
    let case = |number: usize| {
        let mut nest = |inner, levels| nest(rng, inner, levels).replace('$', "filterObject.");
        let engine = Engine::builder()
            .define("inner()", nest(CLAUSES[number % CLAUSES.len()], 31))
            .define("outer()", nest("inner()", 31));
        let text = match number % 3 {
            0 => "inner()".to_owned(),
            1 => "not outer()".to_owned(),
            _ => nest("outer()", 31),
        };
        let rule = engine.build().unwrap().compile(&text).unwrap();
        let allows =
            |row: &&Row| rule.allows(&Context::new(&caller).filter_object(*row)).is_ok_and(|it| it);
        let columns = rows::columns().column("id", Column::integer());
        let condition = rule.to_sql(&Context::new(&caller), &columns, dialect).unwrap();
        (condition, rows.iter().filter(allows).map(|row| row.id).collect())
    };
    let cases: Vec<(_, Vec<_>)> = (0..60).map(case).collect();
    assert!(cases.iter().filter(|(_, ids)| (1..rows.len()).contains(&ids.len())).count() > 40);
    cases
}

async fn deep_rules_select_what_they_allow(mut database: Database) {
    let mut rng = Rng::with_seed(31);
    let rows = rows::fill(&mut database, &mut rng, 80).await;
    for (condition, ids) in cases(&mut rng, &rows, database.dialect()) {
        assert_eq!(database.ids("docs d", &condition).await.unwrap(), ids, "{condition:?}");
    }
}

fn literal(param: &Param) -> String {
    match param {
        Param::Integer(integer) => integer.to_string(),
        Param::Text(text) => format!("'{}'", text.replace('\'', "''")),
        other => panic!("no clause binds {other:?}"),
    }
}

/// The SQLite in sqlx is newer than that of Debian 12, which is 3.40.
#[test]
#[ignore = "needs the sqlite3 program"]
fn the_systems_sqlite_parses_them() {
    let mut rng = Rng::with_seed(31);
    let (rows, mut script) = rows::script(Dialect::Sqlite, &mut rng, 80);
    let mut expected = String::new();
    for (condition, ids) in cases(&mut rng, &rows, Dialect::Sqlite) {
        let mut literals = condition.params().map(literal);
        let sql = condition.sql();
        let sql: String =
            sql.split('?').map(|it| it.to_owned() + &literals.next().unwrap_or_default()).collect();
        script += &format!(
            "\nSELECT json_group_array(id) FROM (SELECT id FROM docs d WHERE {sql} ORDER BY id);"
        );
        expected += &format!("{}\n", serde_json::json!(ids));
    }
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("nesting.sql");
    std::fs::write(&path, script).unwrap();
    let file = std::fs::File::open(path).unwrap();
    let output = Command::new("sqlite3").arg("-bail").stdin(file).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert_eq!(String::from_utf8_lossy(&output.stdout), expected);
}
