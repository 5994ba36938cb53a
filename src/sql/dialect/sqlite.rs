//! SQLite.

mod decimals;
mod instants;

use self::decimals::Sides;
use super::{Subqueries, Syntax, UUID_SPELLINGS};
use crate::language::Time;
use crate::language::value::uuid;
use crate::sql::{Field, Param, Sql, Truth};

pub(in crate::sql) const SQLITE_WITHOUT_BLOBS: Syntax = Syntax { has_blobs: false, ..SQLITE };

pub(super) const SQLITE: Syntax = Syntax {
    name: "SQLite",
    // In double quotes, it would read a misspelt name as a text literal, and `!=` would then
    // select every row.
    quote_mark: "`",
    placeholder: |number, is_numbered| if is_numbered { format!("?{number}") } else { "?".into() },
    signature: "1 == 1",
    cast: |_| "",
    has_postgres_types: false,
    has_blobs: true,
    boolean: ["#0 = 1", "#0 = 0"],

    finite_floats: Some("-1.7976931348623157e308 AND 1.7976931348623157e308"),
    integer_as_float: "CAST(#0 AS REAL)",
    is_float32: None,
    is_decimal: decimals::is_decimal,
    with_decimal: |field, op, it| Sides::of(field).relate(op, &Sides::of_constant(it), &[field]),
    relate_decimals: |op, [one, other]| Sides::of(one).relate(op, &Sides::of(other), &[one, other]),

    holds_nul: true,
    // Appending `''` drops the column's collation. `COLLATE BINARY` would too, but anywhere in an
    // `OR` it stops SQLite from using any index.
    exact: "#0 || ''",
    ordered: "#0 COLLATE BINARY",
    variant_as_text: "#0",
    trusts_collations: true,
    recheck: |exact| exact,
    // `IN` uses the collation of its left side, and does not copy the text of each row.
    quick_recheck: Some("#1 IN (#0)"),
    subqueries_on_outer_text: Subqueries::USUAL,
    against_caching: None,
    bound_text: "#0",
    starts_with: "instr(#0, #1) = 1",
    // `length` and `substr` stop at a NUL, except in a blob.
    ends_with: "substr(CAST(#0 || '.' AS BLOB), -length(CAST(#1 || '.' AS BLOB))) = CAST(#1 || '.' AS BLOB)",
    contains: "instr(#0, #1) > 0",
    has_only: |field, only| Sql::of("trim(#0, #1) = ''", &[&field.sql(), &Sql::param(only)]),

    long_list: |column, _, json, _| {
        [column.clone(), Sql::of("SELECT value FROM json_each(#0)", &[json])]
    },
    empty_list: [" IN (", " NOT IN ("],

    lowered_text: "lower(#0)",
    lowered_uuid: "lower(CASE typeof(#0) WHEN 'blob' THEN substr(hex(#0), 1, 8) || '-' || substr(hex(#0), 9, 4) || '-' || \
        substr(hex(#0), 13, 4) || '-' || substr(hex(#0), 17, 4) || '-' || substr(hex(#0), 21) ELSE #0 END)",
    uuid_spellings: UUID_SPELLINGS,
    is_usual_uuid: |lowered| {
        let pattern = [8, 4, 4, 4, 12].map(|length| "[0-9a-f]".repeat(length)).join("-");
        // `GLOB` stops at a NUL.
        Sql::of("#0 GLOB '#1' AND length(CAST(#0 AS BLOB)) = 36", &[lowered, &Sql::raw(pattern)])
    },
    stored_uuids: Some(|id| stored_forms(id).map(Sql::param)),
    among_uuids,

    tick: 1,
    with_time: |field, op, kind, at| match kind {
        Time::Date => field.with_param(op, kind.text(at)),
        _ => instants::with_instant(field, op, at),
    },
    relate_instants: instants::relate_columns,

    integer_from_text: "CASE WHEN CAST(#0 AS INTEGER) || '' = #0 THEN CAST(#0 AS INTEGER) END",
    uuid_from_text: None,
    as_text: "CAST(#0 AS TEXT)",
    unless_present: " ON CONFLICT DO NOTHING",
    has_unsigned_masks: None,
    locking: "",
};

/// Text in upper case, text in lower case, or 16 bytes.
fn stored_forms(id: [u64; 2]) -> [Param; 3] {
    let (text, bytes) = (uuid::format(id), id.map(u64::to_be_bytes).concat());
    [Param::Text(text.to_uppercase()), Param::Text(text), Param::Blob(bytes)]
}

fn among_uuids(field: &Field<'_>, ids: &[[u64; 2]]) -> Truth {
    field.among_stored_uuids(ids, || {
        let forms = ids.iter().flat_map(|id| stored_forms(*id));
        let forms = forms.filter(|it| field.syntax.has_blobs || it.as_text().is_some());
        field.within(&field.sql(), &Vec::from_iter(forms), "").yes
    })
}
