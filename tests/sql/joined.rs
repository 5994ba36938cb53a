//! A role for each tenant, text that is joined to a column, and long lists.

use serde_json::json;
use spelguard::sql::{Children, Column, Columns};
use spelguard::{Authentication, Context, Engine};

use crate::database::{Database, on_all};

on_all!(a_column_finds_the_callers_role, a_list_of_any_length_finds_its_rows);

async fn a_column_finds_the_callers_role(mut database: Database) {
    database
        .run(
            "CREATE TEMP TABLE docs (id bigint, site varchar(20));
            INSERT INTO docs VALUES (1, 'eu'), (2, 'EU'), (3, 'eu.de'), (4, 'us'), (5, 'e'), (6, 'eu ')",
        )
        .await;
    let principal = json!({"posts": {"eu": "lead", "us": "guest"}, "teams": {"us": {"role": "lead"}}, "unit": "eu.de.hr"});
    let caller = Authentication::new("bob")
        .with_authorities(["SITE_us", "ROLE_eu_ADMIN"])
        .with_principal(principal);
    let columns = Columns::new().column("site", Column::text());
    for (rule, ids) in [
        ("principal.posts[filterObject.site] == 'lead'", &[1][..]),
        ("principal.posts.get(filterObject.site) == 'guest'", &[4]),
        ("principal.posts.containsKey(filterObject.site)", &[1, 4]),
        ("principal.teams[filterObject.site]?.role == 'lead'", &[4]),
        ("hasAuthority('SITE_' + filterObject.site)", &[4]),
        ("hasRole(filterObject.site + '_ADMIN')", &[1]),
        ("principal.unit.startsWith(filterObject.site + '.')", &[1, 3]),
    ] {
        let compiled = Engine::new().compile(rule).unwrap();
        let condition =
            compiled.to_sql(&Context::new(&caller), &columns, database.dialect()).expect(rule);
        assert_eq!(database.ids("docs", &condition).await.unwrap(), ids, "{rule}");
    }
}

async fn a_list_of_any_length_finds_its_rows(mut database: Database) {
    let docs = Vec::from_iter((0..2_000).map(|id| format!("({id})"))).join(",");
    let readers = Vec::from_iter((0..2_000).map(|id| format!("({id}, 'u{}')", id * 100))).join(",");
    database
        .run(&format!(
            "CREATE TEMP TABLE docs (id bigint PRIMARY KEY); INSERT INTO docs VALUES {docs};
            CREATE TEMP TABLE readers (doc bigint PRIMARY KEY, name varchar(20)); INSERT INTO readers VALUES {readers}"
        ))
        .await;
    let readers = Children::new("readers", Column::text().named("name")).joined("doc", "id");
    let columns = Columns::new().children("readers", readers).alias("docs");
    let rule = Engine::new().compile("filterObject.readers.containsAny(#users)").unwrap();
    for length in [500, 501, 20_000] {
        let users = Vec::from_iter((0..length).map(|it| format!("u{it}")));
        let condition = rule
            .to_sql(&Context::default().arg("users", &users), &columns, database.dialect())
            .unwrap();
        let ids = database.ids("docs", &condition).await.unwrap();
        assert_eq!(ids, Vec::from_iter(0..(length + 99) / 100), "{length}");
    }
}

#[test]
fn a_row_may_have_its_own_is_present() {
    let (rule, columns) = (
        Engine::new().compile("filterObject.isPresent()").unwrap(),
        Columns::new().column("id", Column::integer()),
    );
    assert!(rule.to_sql(&Context::default(), &columns, spelguard::sql::Dialect::Sqlite).is_err());
}
