//! A filter is checked for every caller and branch, and against its row.

use spelguard::Signature;
use spelguard::sql::{Children, Column, Columns, Dialect};

use super::{Doc, checked};

fn columns() -> Columns {
    Columns::new()
        .alias("d")
        .column("id", Column::integer())
        .column("ownerName", Column::text())
        .column("tenant", Column::text().nullable())
        .column("status", Column::enumeration().variant("DRAFT", 0).variant("CANCELLED", 1))
        .column("parent.id", Column::integer().nullable())
        .children("tags", Children::new("tags", Column::text()).joined("doc_id", "id"))
}

fn fault(rule: &str, columns: &Columns) -> Option<(String, String)> {
    let signature = Signature::new()
        .filter_object::<Doc>()
        .arg::<Option<i64>>("least")
        .arg::<serde_json::Value>("ids");
    let error = checked().compile_for_sql(rule, &signature, columns, Dialect::Postgres).err()?;
    Some((error.to_string(), error.span().map_or("", |span| &rule[span]).to_owned()))
}

#[test]
fn a_filter_that_always_translates_passes() {
    for rule in [
        "hasRole('ADMIN') or owns(filterObject) and filterObject.status != 'CANCELLED'",
        "isAuthenticated() and filterObject.tenant == (principal.tenant ?: '') and filterObject.tags.contains(#region)",
        "#least == null or filterObject.id > #least or #ids.contains(filterObject.id)",
        "@projects.isMember(1) ? filterObject.parent?.id == 1 : false",
        "hasRole('ADMIN')",
    ] {
        assert_eq!(fault(rule, &columns()), None, "{rule}");
    }
}

#[test]
fn a_branch_that_only_some_callers_reach_is_translated() {
    for rule in [
        "hasRole('ADMIN') or filterObject.isOpen",
        "hasRole('ADMIN') and filterObject.isOpen",
        "!hasRole('ADMIN') and hasRole('STAFF') and filterObject.isOpen",
        "hasRole('ADMIN') ? true : (hasRole('STAFF') ? filterObject.isOpen : false)",
        "(#least ?: (filterObject.isOpen ? 1 : 2)) == 1",
    ] {
        let (_, marked) = fault(rule, &columns()).expect(rule);
        assert!(marked.contains("isOpen"), "{rule}: {marked}");
    }
    assert!(
        fault("hasRole('ADMIN') or @projects.isMember(filterObject.id)", &columns())
            .unwrap()
            .0
            .contains("fragment")
    );
}

#[test]
fn the_columns_must_agree_with_the_row() {
    let status = Column::enumeration().variant("DRAFT", 0);
    for (path, column, part) in [
        ("ownrName", Column::text(), "`Doc` has no property `ownrName`"),
        ("id", Column::text(), "the column holds `text`, but the row has `integer`"),
        ("tenant", Column::text(), "make the column nullable"),
        ("parent.id", Column::integer(), "make the column nullable"),
        ("status", status.clone(), "the variant `CANCELLED` is not mapped"),
        ("status", status.variant("CANCELED", 1), "did you mean `CANCELLED`?"),
    ] {
        let (message, _) = fault("true", &columns().column(path, column)).unwrap();
        assert!(
            message.starts_with(&format!("the mapping of `{path}`")) && message.contains(part),
            "{message}"
        );
    }
    let numbers = Children::new("tags", Column::integer()).joined("doc_id", "id");
    assert!(fault("true", &columns().children("tags", numbers)).is_some());
}
