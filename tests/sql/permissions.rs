//! `hasPermission` on the row, by a fragment, against the evaluator that it stands for.

use serde_json::json;
use spelguard::__tooling::compile_unchecked;
use spelguard::sql::{Column, Columns, Fragment};
use spelguard::{
    Authentication, BoxError, Code, Context, Engine, PermissionEvaluator, PermissionRequest,
};

use crate::database::{Database, on_all};

on_all!(both_forms_agree_with_the_evaluator);

const GRANTS: [(i64, &str, &str); 4] =
    [(1, "bob", "read"), (2, "bob", "read"), (2, "bob", "write"), (3, "eve", "read")];

struct Grants;

impl PermissionEvaluator for Grants {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        let target = request.target().to_json()?;
        let id = target.get("id").unwrap_or(&target).as_i64().ok_or("no id")?;
        let action = request.permission().as_str().ok_or("no action")?;
        Ok(GRANTS.contains(&(id, request.caller().name(), action)))
    }
}

fn columns() -> Columns {
    Columns::new().alias("d").column("id", Column::integer()).fragment("hasPermission", |call| {
        let select = "SELECT 1 FROM grants g WHERE g.doc = d.id AND g.name = ? AND g.action = ?";
        let action = call.arg(call.arg_count() - 1)?;
        Ok(Fragment::exists(select).bind(call.caller()?.name()).bind(action))
    })
}

async fn both_forms_agree_with_the_evaluator(mut database: Database) {
    let grants = GRANTS.map(|(id, name, action)| format!("({id}, '{name}', '{action}')")).join(",");
    let tables = format!(
        "CREATE TEMP TABLE d (id bigint); INSERT INTO d VALUES (1), (2), (3), (4);
        CREATE TEMP TABLE grants (doc bigint, name text, action text);
        INSERT INTO grants VALUES {grants}"
    );
    database.run(&tables).await;
    let engine = Engine::builder().permission_evaluator(Grants).build().unwrap();
    let bob = Authentication::new("bob");
    let (as_bob, as_nobody) = (Context::new(&bob), Context::default());
    let cases: [(_, _, &[i64]); 3] = [
        ("hasPermission(filterObject, 'read')", &as_bob, &[1, 2]),
        ("!hasPermission(filterObject, 'write')", &as_bob, &[1, 3, 4]),
        ("hasPermission(filterObject.id, 'Doc', 'write')", &as_bob, &[2]),
    ];
    for (text, context, expected) in cases {
        let rule = engine.compile(text).unwrap();
        let is_kept =
            |id: &i64| rule.filter(context, [json!({ "id": id })]).is_ok_and(|it| !it.is_empty());
        assert_eq!((1..=4).filter(is_kept).collect::<Vec<_>>(), expected, "{text}");
        let condition = rule.to_sql(context, &columns(), database.dialect()).unwrap();
        assert_eq!(database.ids("d", &condition).await.unwrap(), expected, "{text}");
    }
    for (text, context, code) in [
        (
            "filterObject.id == 4 or !hasPermission(filterObject.id, 7, 'read')",
            &as_bob,
            Code::TypeMismatch,
        ),
        (
            "filterObject.id == 4 or !hasPermission(filterObject, 'read')",
            &as_nobody,
            Code::NoCaller,
        ),
        (
            "!hasPermission(filterObject, 'read') or filterObject.id == 4",
            &as_nobody,
            Code::NoCaller,
        ),
    ] {
        let outcome = compile_unchecked(&engine, text).unwrap().to_sql(
            context,
            &columns(),
            database.dialect(),
        );
        assert_eq!(outcome.unwrap_err().code(), code, "{text}");
    }
}
