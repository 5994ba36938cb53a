//! The ways in which databases store instants, floats, UUIDs and text.

use spelguard::sql::{Children, Clause, Column, Columns, Condition, Dialect, Fragment};
use spelguard::{Code, Context, Engine, Error, Value};
use uuid::Uuid;

use crate::database::{Database, on_all};

on_all!(
    the_first_and_last_days,
    what_is_no_decimal_is_never_selected,
    a_uuid_equals_each_spelling_in_a_text_column,
    text_that_a_function_reads_as_a_uuid_is_bound_as_one,
);

const ID: Uuid = Uuid::from_u128(0xab);

fn translate(rule: &str, column: Column, dialect: Dialect) -> Result<Condition, Error> {
    let rule = Engine::new().compile(&rule.replace('$', "filterObject.it"))?;
    rule.to_sql(&Context::default().arg("id", ID), &Columns::new().column("it", column), dialect)
}

/// Makes the table `t`, whose rows have the ids 0, 1, … and these literals in `it`.
async fn fill(database: &mut Database, sql_type: &str, literals: &[impl AsRef<str>]) {
    let rows = literals.iter().enumerate().map(|(id, it)| format!("({id}, {})", it.as_ref()));
    let rows = rows.collect::<Vec<_>>().join(", ");
    let sql_type =
        if sql_type == "text" { database.pick("text", "text", "varchar(50)") } else { sql_type };
    let sql = format!(
        "DROP TABLE IF EXISTS t; CREATE TEMP TABLE t (id bigint, it {sql_type});
        INSERT INTO t VALUES {rows}; CREATE INDEX by_it ON t (it); ANALYZE t"
    );
    database.run(&sql).await;
}

async fn select(database: &mut Database, rule: &str, column: Column) -> Vec<i64> {
    let condition = translate(rule, column, database.dialect()).expect(rule);
    database.ids("t", &condition).await.expect(rule)
}

#[tokio::test]
#[ignore = "needs SPELGUARD_POSTGRES_URL"]
async fn each_name_of_a_timestamp_type_is_understood() {
    let mut database = Database::postgres().await;
    for name in [
        "timestamp",
        "timestamp without time zone",
        " TIMESTAMP(3)  WITHOUT TIME ZONE",
        "timestamp (6)",
        "pg_catalog.timestamp",
        "timestamptz",
        "timestamptz(3)",
        "timestamp(0) with time zone",
    ] {
        fill(&mut database, name, &["'2030-01-01T00:00:00Z'", "'2030-01-01T05:45:00Z'"]).await;
        let column = Column::timestamp().postgres_type(name);
        assert_eq!(
            select(&mut database, "$ == '2030-01-01T00:00:00Z'", column).await,
            [0],
            "{name}"
        );
    }
}

#[test]
fn any_other_type_of_a_timestamp_is_an_error_that_names_it() {
    for name in ["timestmap", "timestamp without timezone", "date", "text", "timestamp(x)", ""] {
        let column = Column::timestamp().postgres_type(name);
        let rule = "$ < '2030-01-01T00:00:00Z'";
        let error = translate(rule, column.clone(), Dialect::Postgres).expect_err(name).to_string();
        assert!(error.contains(&format!("`{name}`")) && error.contains("`it`"), "{error}");
        assert!(translate(rule, column, Dialect::Sqlite).is_ok());
    }
}

#[test]
fn two_instants_compare_if_their_types_are_synonyms() {
    let rule = Engine::new().compile("filterObject.a < filterObject.b").unwrap();
    let typed = |name| Column::timestamp().postgres_type(name);
    for (a, b, compare) in [
        (typed("timestamp"), typed("timestamp without time zone"), true),
        (Column::timestamp(), typed("timestamptz"), true),
        (Column::timestamp(), typed("timestamp without time zone"), false),
    ] {
        let columns = Columns::new().column("a", a).column("b", b);
        assert_eq!(rule.to_sql(&Context::default(), &columns, Dialect::Postgres).is_ok(), compare);
    }
}

async fn the_first_and_last_days(mut database: Database) {
    let ascending = [
        "0001-01-01T00:00:00+14:00",
        "0001-01-01T00:00:00Z",
        "2030-01-01T00:00:00Z",
        "9999-12-31T00:00:00Z",
        "9999-12-31T23:59:59.999999Z",
        "9999-12-31T23:59:59-12:00",
    ];
    let sql_type = database.pick("timestamptz", "text", "datetime(6)");
    // MySQL has no zones, and so no room for the first and the last.
    let ids = database.pick(0..6, 0..6, 1..5);
    let literals = ascending.map(|it| match it.strip_suffix('Z') {
        Some(bare) => database.pick(format!("'{it}'"), format!("'{it}'"), format!("'{bare}'")),
        None => database.pick(format!("'{it}'"), format!("'{it}'"), "NULL".into()),
    });
    fill(&mut database, sql_type, &literals).await;
    database.run("DELETE FROM t WHERE it IS NULL").await;
    for (position, at) in (0..).zip(ascending) {
        for op in ["<", "<=", "==", "!=", ">=", ">"] {
            let holds = |id: &i64| {
                let rule = Engine::new().compile(&format!("{id} {op} {position}")).unwrap();
                rule.allows(&Context::default()).unwrap()
            };
            let rule = format!("$ {op} '{at}'");
            let expected: Vec<_> = ids.clone().filter(holds).collect();
            assert_eq!(select(&mut database, &rule, Column::timestamp()).await, expected, "{rule}");
        }
    }
    fill(&mut database, "bigint", &["-62135596800", "0", "253402214400"]).await;
    let rule = "$ == '0001-01-01T00:00:00Z' or $ == '9999-12-31T00:00:00Z'";
    assert_eq!(select(&mut database, rule, Column::unix_seconds()).await, [0, 2]);
}

#[tokio::test]
#[ignore = "needs SPELGUARD_POSTGRES_URL"]
async fn a_real_column_compares_as_an_f32_does() {
    let mut database = Database::postgres().await;
    database.run("CREATE DOMAIN pg_temp.score AS real").await;
    for sql_type in ["real", "pg_temp.score", "float8"] {
        fill(&mut database, sql_type, &["0.1", "0.5", "0.7", "'NaN'", "'Infinity'"]).await;
        for (rule, ids) in [
            ("$ == 0.1", &[0][..]),
            ("$ != 0.1", &[1, 2]),
            ("$ > 0.1", &[1, 2]),
            ("$ < 0.7", &[0, 1]),
            ("$ >= 0.7", &[2]),
            ("$ < 1e300", &[0, 1, 2]),
            ("{0.1, 0.5}.contains($)", &[0, 1]),
        ] {
            assert_eq!(
                select(&mut database, rule, Column::float()).await,
                ids,
                "{sql_type}: {rule}"
            );
        }
    }
}

#[tokio::test]
#[ignore = "needs SPELGUARD_POSTGRES_URL"]
async fn a_real_is_never_widened_to_meet_another_column() {
    let mut database = Database::postgres().await;
    database.run("CREATE TEMP TABLE t AS SELECT 0::bigint id, 0.1::real a, 0.1::float8 b").await;
    let rule = Engine::new().compile("filterObject.a != filterObject.b").unwrap();
    let translate = |a| {
        let columns = Columns::new().column("a", a).column("b", Column::float());
        rule.to_sql(&Context::default(), &columns, Dialect::Postgres)
    };
    assert!(translate(Column::float32()).unwrap_err().message().contains("32-bit"));
    assert!(database.ids("t", &translate(Column::float()).unwrap()).await.is_err());
}

#[tokio::test]
#[ignore = "needs SPELGUARD_POSTGRES_URL"]
async fn an_index_serves_citext_and_real() {
    let mut database = Database::postgres().await;
    let names = ["'Bob'".into(), "'bob'".into()].into_iter();
    let names: Vec<_> = names.chain((0..50_000).map(|it| format!("'u{it}'"))).collect();
    fill(&mut database, "citext", &names).await;
    let many = (0..600).map(|it| format!("'x{it}'")).collect::<Vec<_>>().join(",");
    for name in ["citext", "public.citext"] {
        for rule in
            ["$ == 'bob'", "{'bob', 'U1'}.contains($)", &format!("{{'bob',{many}}}.contains($)")]
        {
            let column = Column::text().postgres_type(name).case_sensitive();
            let condition = translate(rule, column, Dialect::Postgres).unwrap();
            assert_eq!(database.ids("t", &condition).await.unwrap(), [1]);
            database.run("SET enable_seqscan = off").await;
            let plan = database.plan("t", &condition).await;
            assert!(plan.contains("Index Cond"), "{plan}");
        }
    }
    fill(&mut database, "real", &(0..5000).map(|it| it.to_string()).collect::<Vec<_>>()).await;
    database.run("RESET enable_seqscan").await;
    for rule in ["$ == 0.1", "$ <= 0.1", "$ < 0.7", "$ > 4990.1"] {
        let condition = translate(rule, Column::float(), Dialect::Postgres).unwrap();
        let plan = database.plan("t", &condition).await;
        assert!(plan.contains("Index Cond") && !plan.contains("Seq Scan"), "{rule}: {plan}");
    }
}

#[tokio::test]
#[ignore = "needs SPELGUARD_POSTGRES_URL"]
async fn an_index_serves_an_array() {
    let mut database = Database::postgres().await;
    let rows = "SELECT n::bigint id, ARRAY['u' || n, 'all'] it FROM generate_series(1, 20000) n";
    database
        .run(&format!(
            "CREATE TEMP TABLE t AS {rows}; CREATE INDEX by_it ON t USING gin (it); ANALYZE t"
        ))
        .await;
    for rule in [
        "$.contains('u7')",
        "$.containsAny({'u7', 'U8'})",
        "!$.?[{'u7', 'x'}.contains(#this)].empty",
    ] {
        let condition = translate(rule, Column::array(Column::text()), Dialect::Postgres).unwrap();
        assert_eq!(database.ids("t", &condition).await.unwrap(), [7]);
        assert!(database.plan("t", &condition).await.contains("by_it"), "{rule}");
    }
}

async fn a_uuid_equals_each_spelling_in_a_text_column(mut database: Database) {
    let texts = [
        format!("'{ID}'"),
        format!("'{:X}'", ID.simple()),
        format!("'{}'", ID.braced()),
        format!("'{}'", ID.urn()),
        format!("'{{{}}}'", ID.simple()),
        format!("'-{ID}'"),
    ];
    fill(&mut database, "text", &texts).await;
    for (rule, ids) in [
        ("$ == #id", &[0, 1, 2, 3][..]),
        ("$ != #id", &[4, 5]),
        ("!{#id, 'x'}.contains($)", &[4, 5]),
    ] {
        assert_eq!(select(&mut database, rule, Column::text()).await, ids, "{rule}");
    }
}

/// `template` with `argument` bound, for a function that reads it as one UUID or as a list of them.
fn fragment(
    dialect: Dialect,
    template: &'static str,
    argument: Value<'_>,
) -> Result<Condition, Error> {
    let engine = Engine::builder()
        .function("one", |_: i64, _: Uuid| false)
        .function("many", |_: i64, _: Vec<Uuid>| false);
    let name = if argument.items().is_some() { "many" } else { "one" };
    let rule = engine.build().unwrap().compile(&format!("{name}(filterObject.id, #it)")).unwrap();
    let columns = Columns::new()
        .alias("t")
        .column("id", Column::integer())
        .fragment(name, move |call| Ok(Fragment::new(template).bind(call.arg(1)?)));
    let context = Context::default().arg("it", argument);
    rule.to_sql(&context, &columns, dialect)
}

/// The rows of `t` for which that holds.
async fn by_fragment(
    database: &mut Database,
    template: &'static str,
    argument: Value<'_>,
) -> Vec<i64> {
    let condition = fragment(database.dialect(), template, argument).expect(template);
    database.ids("t", &condition).await.expect(template)
}

#[tokio::test]
async fn a_fragment_finds_a_uuid_however_sqlite_stores_it() {
    let mut database = Database::sqlite().await;
    let stored = |id: Uuid| [format!("x'{}'", id.simple()), format!("'{id}'"), format!("'{id:X}'")];
    fill(&mut database, "blob", &[stored(ID), stored(Uuid::max())].concat()).await;
    let (same, others) = ([0, 1, 2], [3, 4, 5]);
    for (template, ids) in [
        ("it = ?", same),
        ("t.it==? AND 1", same),
        ("(\"it\" = ?)or 0", same),
        ("it = ? -- the owner", same),
        ("it IS ?", same),
        ("it IN (?)", same),
        ("it IN ('x', ?)", same),
        ("? = t.it", same),
        ("1 AND ? = `t`.\"it\" AND 1", same),
        ("it <> ?", others),
        ("it != ?", others),
        ("it IS NOT ?", others),
        ("? <> it", others),
        ("NOT ? = it", others),
        ("it NOT IN (?)", others),
        ("NOT EXISTS (SELECT 1 FROM t b WHERE b.id = t.id AND b.it = ? LIMIT 1)", others),
    ] {
        assert_eq!(by_fragment(&mut database, template, ID.into()).await, ids, "{template}");
    }
    assert_eq!(by_fragment(&mut database, "it NOT IN (?)", vec![ID].into()).await, others);
    // Elsewhere it could only be text, unless the fragment binds text itself.
    for (template, ids) in [
        ("lower(hex(it)) = replace(?, '-', '')", &[0][..]),
        ("it || '!' = ? || '!'", &[1]),
        ("'!' || ? = '!' || it", &[1]),
        ("typeof(it) = 'text' AND it <= ?", &[1, 2]),
    ] {
        let error = fragment(Dialect::Sqlite, template, ID.into()).expect_err(template);
        assert_eq!(error.code(), Code::ColumnMismatch, "{template}");
        let as_text = move |_: &Clause<'_>| Ok(Fragment::new(template).bind(ID.to_string()));
        let columns = Columns::new().column("id", Column::integer()).fragment("id.has", as_text);
        let rule = Engine::new().compile("filterObject.id.has()").unwrap();
        let condition = rule.to_sql(&Context::default(), &columns, Dialect::Sqlite).unwrap();
        assert_eq!(database.ids("t", &condition).await.unwrap(), ids, "{template}");
    }
}

async fn text_that_a_function_reads_as_a_uuid_is_bound_as_one(mut database: Database) {
    let bytes = format!("x'{}'", ID.simple());
    let (stored, sql_type) = database.pick(
        (format!("'{ID}'"), "text"),
        (bytes.clone(), "text"),
        (bytes, "varbinary(36)"),
    );
    fill(&mut database, sql_type, &[stored, format!("'{}'", Uuid::max())]).await;
    for text in [format!("{ID:X}"), ID.simple().to_string(), ID.urn().to_string()] {
        assert_eq!(by_fragment(&mut database, "it <> ?", (&text).into()).await, [1], "{text}");
        assert_eq!(by_fragment(&mut database, "it NOT IN (?)", vec![&text].into()).await, [1]);
    }
}

async fn what_is_no_decimal_is_never_selected(mut database: Database) {
    let odd = database.pick(
        vec!["'NaN'", "1e40"],
        vec!["''", "'1e3'", "'--1'", "'1.2.3'", "'ten'", "' 1'"],
        vec!["1e34"],
    );
    let literals = [vec!["'9.5'", "'10.50'"], odd].concat();
    let sql_type = database.pick("numeric", "text", "decimal(65, 30)");
    fill(&mut database, sql_type, &literals).await;
    assert_eq!(select(&mut database, "$ > 10", Column::decimal()).await, [1]);
    assert_eq!(select(&mut database, "!($ > 10)", Column::decimal()).await, [0]);
}

#[tokio::test]
#[ignore = "needs SPELGUARD_MYSQL_URL and SPELGUARD_MARIADB_URL"]
async fn no_collation_or_conversion_of_mysqls_selects_a_row() {
    for server in ["SPELGUARD_MYSQL_URL", "SPELGUARD_MARIADB_URL"] {
        let mut database = Database::mysql(server).await;
        for set in ["utf8mb4", "utf8mb4 COLLATE utf8mb4_bin", "utf8mb3", "latin1", "utf16"] {
            let texts = ["'rené'", "'René'", "'rene'", "'rené '", "'renÃ©'"];
            fill(&mut database, &format!("varchar(9) CHARACTER SET {set}"), &texts).await;
            for (rule, ids) in [
                ("$ == 'rené'", &[0][..]),
                ("$ != 'rené'", &[1, 2, 3, 4]),
                ("{'rené', 'x'}.contains($)", &[0]),
                ("$.endsWith('é')", &[0, 1]),
                ("$ > 'rené'", &[3]),
            ] {
                let column = Column::text().case_sensitive();
                assert_eq!(select(&mut database, rule, column).await, ids, "{set}: {rule}");
            }
        }
        // MariaDB would answer for all three as it did for the first.
        fill(&mut database, "varchar(9)", &["'a'", "'A'", "'a '"]).await;
        database.run("ALTER TABLE t ADD team int DEFAULT 1; CREATE TABLE names AS SELECT 1 team, 'a' name").await;
        let names = Children::new("names", Column::text().named("name")).joined("team", "team");
        let columns =
            Columns::new().alias("t").column("it", Column::text()).children("names", names);
        let rule = Engine::new()
            .compile("filterObject.it == 'b' or filterObject.names.contains(filterObject.it)");
        let condition =
            rule.unwrap().to_sql(&Context::default(), &columns, Dialect::MySql).unwrap();
        assert_eq!(database.ids("t", &condition).await.unwrap(), [0], "{server}");

        database.run("ALTER TABLE names MODIFY name varbinary(9)").await;
        let names = Children::new("names", Column::integer().named("team")).joined("name", "it");
        let columns = columns.children("names", names);
        for rule in [
            "filterObject.names.size() == 1",
            "filterObject.it == 'b' or !filterObject.names.empty",
        ] {
            let condition = Engine::new().compile(rule).unwrap().to_sql(
                &Context::default(),
                &columns,
                Dialect::MySql,
            );
            assert_eq!(
                database.ids("t", &condition.unwrap()).await.unwrap(),
                [0],
                "{server}: {rule}"
            );
        }

        fill(&mut database, "int", &["0", "7"]).await;
        assert_eq!(
            select(&mut database, "{'x', '7x', '07'}.contains($)", Column::text()).await,
            [0; 0]
        );
        let has_uuids = server.contains("MARIADB");
        for sql_type in
            ["binary(16)", "char(36)", "uuid"].into_iter().take(2 + usize::from(has_uuids))
        {
            let ids = (0xab..0x400).map(Uuid::from_u128);
            let literal = |id: Uuid| {
                if sql_type == "binary(16)" {
                    format!("x'{}'", id.simple())
                } else {
                    format!("'{id:X}'")
                }
            };
            fill(&mut database, sql_type, &Vec::from_iter(ids.map(literal))).await;
            assert_eq!(select(&mut database, "$ == #id", Column::uuid()).await, [0], "{sql_type}");
            assert_eq!(
                select(&mut database, "$ != #id", Column::uuid()).await[..2],
                [1, 2],
                "{sql_type}"
            );
            assert_eq!(by_fragment(&mut database, "it = ?", ID.into()).await, [0], "{sql_type}");
            assert_eq!(
                by_fragment(&mut database, "it IN (?)", Vec::<Uuid>::new().into()).await,
                [0; 0]
            );
            let condition = translate("$ == #id", Column::uuid(), Dialect::MySql).unwrap();
            assert!(database.plan("t", &condition).await.contains("by_it"), "{server} {sql_type}");
        }
    }
}

#[test]
fn what_would_not_be_exact_has_no_translation() {
    for (rule, column) in [
        ("$ < T(java.math.BigDecimal).ONE", Column::float()),
        ("!{0.1 + 0.2}.contains($)", Column::decimal()),
        ("$.add(1) < 5", Column::decimal()),
        ("$.year == 2030", Column::date()),
        ("$ < T(java.time.LocalDate).now()", Column::text()),
    ] {
        let error = translate(rule, column, Dialect::Postgres).expect_err(rule);
        assert!(error.message().contains("no translation"), "{rule}: {error}");
    }
}
