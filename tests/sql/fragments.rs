//! Text in a fragment, where the collation takes several names for one.

use spelguard::sql::{Column, Columns, Dialect, Fragment};
use spelguard::{Authentication, Context, Engine};

use crate::database::{Database, on_all};

on_all!(bound_text_compares_exactly, no_row_gets_the_answer_for_another);

async fn create(database: &mut Database) {
    let tables = "CREATE TEMP TABLE d (id bigint, owner varchar(20));
        INSERT INTO d VALUES (1, 'bob'), (2, 'Bob'), (3, 'BÖB '), (4, 'bob ');
        CREATE TEMP TABLE m (doc bigint, name varchar(20), team varchar(20));
        INSERT INTO m VALUES (1, 'bob', 'a')";
    database.run(tables).await;
}

/// The rows for `isListed`, and those for its negation.
async fn select(
    database: &mut Database,
    caller: &str,
    make: impl Fn(&spelguard::sql::Clause<'_>) -> Fragment + Send + Sync + 'static,
) -> [Vec<i64>; 2] {
    let engine = Engine::builder().function("isListed", |_: &str| true).build().unwrap();
    let columns = Columns::new().alias("d").column("id", Column::integer());
    let columns = columns.column("owner", Column::text());
    let columns = columns.fragment("isListed", move |call| Ok(make(call)));
    let (caller, mut rows) = (Authentication::new(caller), [Vec::new(), Vec::new()]);
    for (not, rows) in ["", "!"].into_iter().zip(&mut rows) {
        let rule = format!("filterObject.id == 9 or {not}isListed(filterObject.owner)");
        let rule = engine.compile(&rule).unwrap();
        let condition = rule.to_sql(&Context::new(&caller), &columns, database.dialect());
        *rows = database.ids("d", &condition.unwrap()).await.unwrap();
    }
    rows
}

async fn bound_text_compares_exactly(mut database: Database) {
    create(&mut database).await;
    for (caller, expected) in [("bob", &[1][..]), ("BÖB ", &[]), ("Bob", &[]), ("bob ", &[])] {
        let [one, _] = select(&mut database, caller, |call| {
            let select = "SELECT 1 FROM m WHERE m.doc = d.id AND m.name = ?";
            Fragment::exists(select).bind(call.caller().unwrap().name())
        })
        .await;
        let [of_list, _] = select(&mut database, caller, |call| {
            let names = vec![call.caller().unwrap().name(), "eve"];
            Fragment::new("d.id IN (SELECT m.doc FROM m WHERE m.name IN (?))").bind(names)
        })
        .await;
        assert_eq!([one, of_list], [expected; 2], "{caller:?}");
    }
    let by_column = select(&mut database, "eve", |call| {
        Fragment::exists("SELECT 1 FROM m WHERE m.name = ?").bind(call.arg(0).unwrap())
    });
    assert_eq!(by_column.await, [vec![1], vec![2, 3, 4]]);
}

async fn no_row_gets_the_answer_for_another(mut database: Database) {
    create(&mut database).await;
    let of_mysql = [
        Fragment::exists("SELECT * FROM m WHERE m.name = d.owner AND BINARY m.name = d.owner"),
        Fragment::exists("SELECT 1 FROM m WHERE BINARY m.name = owner ORDER BY m.doc LIMIT 1"),
        Fragment::new("(SELECT count(*) FROM m WHERE BINARY m.name = d.owner -- any\n) > 0"),
        Fragment::new(
            "d.owner IN (SELECT BINARY m.name FROM m GROUP BY m.name HAVING count(*) > 0)",
        ),
        Fragment::exists(
            "SELECT 1 FROM m WHERE m.doc = 0 UNION \
             SELECT 1 FROM m o WHERE EXISTS (SELECT 1 FROM m WHERE BINARY m.name = d.owner)",
        ),
    ];
    let usual = || vec![Fragment::exists("SELECT 1 FROM m WHERE m.name = d.owner")];
    for fragment in database.pick(usual(), usual(), of_mysql.into()) {
        let about = format!("{fragment:?}");
        let rows = select(&mut database, "eve", move |_| fragment.clone()).await;
        assert_eq!(rows, [vec![1], vec![2, 3, 4]], "{about}");
    }
}

#[test]
fn a_subquery_on_the_rows_key_can_still_become_a_join() {
    let engine = Engine::builder().function("isListed", |_: i64| true).build().unwrap();
    let rule = engine.compile("isListed(filterObject.id)").unwrap();
    for (select, is_defended) in [
        ("SELECT 1 FROM m WHERE m.doc = d.id", false),
        ("SELECT 1 FROM m WHERE m.doc = d.unmapped", true),
        ("SELECT 1 FROM m WHERE m.doc = d.id AND m.name = `d`.`OWNER`", true),
    ] {
        let columns = Columns::new().alias("d").column("id", Column::integer());
        let columns = columns.column("owner", Column::text());
        let columns = columns.fragment("isListed", move |_| Ok(Fragment::exists(select)));
        let condition = rule.to_sql(&Context::default(), &columns, Dialect::MySql).unwrap();
        assert_eq!(condition.sql().contains("RAND()"), is_defended, "{select}");
    }
}
