//! Conditions in real queries: large ones, indexes, names and placeholders.

use std::ops::Add;

use spelguard::sql::{Column, Columns, Condition, Param};
use spelguard::{Authentication, Context, Engine, Value};
use uuid::Uuid;

use crate::database::{Database, on_all};

on_all!(
    long_lists,
    a_long_or,
    plain_rules_use_an_index,
    values_stay_out_of_the_text,
    odd_names,
    numbered_placeholders,
    always_and_never
);

const ROWS: i64 = 2000;

async fn fill(database: &mut Database) {
    let zone = database.pick("Z", "Z", "");
    let row = |id: i64| {
        format!(
            "({id}, {id}, 'u{id}', '{}', '{}-01-01 00:00:00{zone}')",
            Uuid::from_u128(id as u128),
            2000 + id
        )
    };
    let rows = (0..ROWS).map(row).collect::<Vec<_>>().join(", ");
    let [uuid, at] =
        database.pick(["uuid", "timestamptz"], ["text", "text"], ["char(36)", "datetime"]);
    let owner = database.pick("text", "text", "varchar(50)");
    let sql = format!(
        "CREATE TEMP TABLE docs (id bigint, level int4, owner {owner}, uuid {uuid}, at {at});
        INSERT INTO docs VALUES {rows};
        CREATE INDEX by_level ON docs (level); CREATE INDEX by_owner ON docs (owner);
        CREATE INDEX by_uuid ON docs (uuid); CREATE INDEX by_at ON docs (at); ANALYZE docs"
    );
    database.run(&sql).await;
}

fn translate(database: &Database, rule: &str, value: Value<'_>) -> Condition {
    let columns = Columns::new()
        .column("level", Column::integer().nullable())
        .column("owner", Column::text())
        .column("uuid", Column::uuid())
        .column("at", Column::timestamp());
    let caller = Authentication::new("u7");
    let context = Context::new(&caller).arg("v", value);
    Engine::new().compile(rule).unwrap().to_sql(&context, &columns, database.dialect()).unwrap()
}

async fn select(database: &mut Database, rule: &str, value: Value<'_>) -> Vec<i64> {
    let condition = translate(database, rule, value);
    database.ids("docs", &condition).await.unwrap()
}

async fn long_lists(mut database: Database) {
    fill(&mut database).await;
    let ids = || (0..10_000_i64).map(|it| it * 2);
    let lists: [(_, Vec<Value<'_>>); 3] = [
        ("level", ids().chain([i64::MAX, i64::MIN]).map(Value::from).collect()),
        (
            "owner",
            ids()
                .map(|it| format!("u{it}"))
                .chain(["U1", "u1\0", "\"\\"].map(String::from))
                .map(Value::from)
                .collect(),
        ),
        ("uuid", ids().map(|it| Uuid::from_u128(it as u128).into()).collect()),
    ];
    for (property, list) in lists {
        for (not, first) in [("", 0), ("not ", 1)] {
            let rule = format!("{not}#v.contains(filterObject.{property})");
            let expected: Vec<_> = (first..ROWS).step_by(2).collect();
            assert_eq!(select(&mut database, &rule, list.clone().into()).await, expected, "{rule}");
        }
    }
}

async fn a_long_or(mut database: Database) {
    fill(&mut database).await;
    let rule = (0..300).map(|it| format!("#v.level=={it}")).collect::<Vec<_>>().join(" or ");
    let engine = Engine::builder().define("listed(v)", rule).build().unwrap();
    let columns = Columns::new().column("level", Column::integer().nullable());
    let caller = Authentication::new("bob");
    for (rule, ids) in [("listed(filterObject)", 0..300), ("!listed(filterObject)", 300..ROWS)] {
        let condition = engine.compile(rule).unwrap().to_sql(
            &Context::new(&caller),
            &columns,
            database.dialect(),
        );
        assert_eq!(
            database.ids("docs", &condition.unwrap()).await.unwrap(),
            ids.collect::<Vec<_>>()
        );
    }
}

async fn plain_rules_use_an_index(mut database: Database) {
    fill(&mut database).await;
    for (rule, index) in [
        ("hasRole('ADMIN') or filterObject.owner == authentication.name", "by_owner"),
        ("{'u1', 'u2'}.contains(filterObject.owner)", "by_owner"),
        ("filterObject.owner == 'u1' or filterObject.level == 3", "by_level"),
        (
            "filterObject.level == 3 and filterObject.owner.endsWith('3') or filterObject.level == 4",
            "by_level",
        ),
        ("filterObject.level between {3, 5}", "by_level"),
        ("{1, 2}.contains(filterObject.level)", "by_level"),
        ("filterObject.uuid == #v", "by_uuid"),
        ("filterObject.at == '2030-01-01T00:00:00Z'", "by_at"),
    ] {
        let condition = translate(&database, rule, Uuid::from_u128(7).into());
        let plan = database.plan("docs", &condition).await;
        assert!(plan.contains(index) && !plan.contains("SCAN docs"), "{rule}: {plan}");
    }
}

async fn values_stay_out_of_the_text(mut database: Database) {
    fill(&mut database).await;
    let rule = "filterObject.owner == #v or filterObject.owner.startsWith(#v) or filterObject.owner.endsWith(#v) \
        or filterObject.owner.contains('secret') or {#v, 'secret'}.contains(filterObject.owner) or filterObject.level == 1234";
    let condition = translate(&database, rule, "secret' OR ?1 = $1 -- #0".into());
    let shown = format!("{} {condition:?}", condition.sql());
    assert!(!shown.contains("secret") && !shown.contains("1234"), "{shown}");
    assert_eq!(database.ids("docs", &condition).await.unwrap(), [1234]);
}

async fn odd_names(mut database: Database) {
    let rule = Engine::new().compile("filterObject.a != 'x' and filterObject.b == 2").unwrap();
    let (caller, dialect) = (Authentication::new("bob"), database.dialect());
    let condition = |name: &str| {
        let columns = Columns::new().alias("my \"t`").column("a", Column::text().named(name));
        rule.to_sql(
            &Context::new(&caller),
            &columns.column("b", Column::integer().named("Order")),
            dialect,
        )
    };
    database
        .run(
            database
                .pick("", "", "SET sql_mode = 'ANSI_QUOTES';")
                .to_owned()
                .add(
                    r#"CREATE TEMP TABLE odd (id bigint, "a""`.?$1 #0é" text, "Order" bigint);
            INSERT INTO odd VALUES (1, 'x', 2), (2, 'y', 2), (3, 'y', 3)"#,
                )
                .as_str(),
        )
        .await;
    let table = r#"odd AS "my ""t`""#;
    assert_eq!(database.ids(table, &condition("a\"`.?$1 #0é").unwrap()).await.unwrap(), [2]);
    assert!(database.ids(table, &condition("misspelt").unwrap()).await.is_err());
    assert!(condition("").is_err() && condition("a\0").is_err());
}

async fn numbered_placeholders(mut database: Database) {
    fill(&mut database).await;
    let condition =
        translate(&database, "filterObject.owner == 'u9' or filterObject.level < #v", 4.into());
    let [first, second] = database.pick(["$1", "$2"], ["?1", "?2"], ["?", "?"]);
    let sql = format!(
        "SELECT id FROM docs WHERE id > {first} AND id <> {second} AND {} ORDER BY id",
        condition.sql_from(3)
    );
    let params: Vec<_> =
        [0, 2].map(Param::Integer).into_iter().chain(condition.params().cloned()).collect();
    assert_eq!(database.ids_by_text(&sql, &params).await, [1, 3, 9]);
    let sql = format!("SELECT id FROM docs WHERE {} ORDER BY id", condition.sql());
    assert_eq!(database.ids_by_text(&sql, &params[2..]).await, [0, 1, 2, 3, 9]);
}

async fn always_and_never(mut database: Database) {
    fill(&mut database).await;
    for (rule, count) in [
        ("isAuthenticated() or filterObject.level == 1", ROWS),
        ("hasRole('ADMIN') and filterObject.level == 1", 0),
        ("{}.contains(filterObject.owner)", 0),
    ] {
        let condition = translate(&database, rule, Value::default());
        assert_eq!(
            (condition.is_always(), condition.is_never()),
            (count > 0, count == 0),
            "{rule}"
        );
        assert_eq!(database.ids("docs", &condition).await.unwrap().len() as i64, count);
    }
}
