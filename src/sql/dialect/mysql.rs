//! MySQL and MariaDB.
//!
//! Their collations ignore case, accents or trailing spaces, and they have no exact one in common.
//! So text is compared as the bytes of its UTF-8, whatever the column's character set.

use spelguard_grammar::tree::CompareOp;

use super::{Subqueries, Syntax, Template, USUAL_UUID, is_in_decimal_range};
use crate::language::ops::compare::holds;
use crate::language::value::uuid;
use crate::language::{Instant, Time};
use crate::sql::compare::relate_columns;
use crate::sql::instants::{YEAR_1, YEAR_10000};
use crate::sql::{Field, Param, Predicate, Sql, Truth};

const EXACT: Template = "CAST(CONVERT(#0 USING utf8mb4) AS BINARY)";

/// Beyond this, a column of a temporary table is stored apart, and a subquery runs for each row.
const LONGEST_VARCHAR: usize = 16_000;

pub(super) const MYSQL: Syntax = Syntax {
    name: "MySQL",
    quote_mark: "`",
    placeholder: |_, _| "?".into(),
    signature: "1 DIV 1 = 1",
    cast: |_| "",
    has_postgres_types: false,
    has_blobs: false,
    // Drivers read any number but 0 as true.
    boolean: ["#0 <> 0", "#0 = 0"],

    finite_floats: None,
    integer_as_float: "(#0 + 0e0)",
    is_float32: None,
    is_decimal: is_in_decimal_range,
    with_decimal: |field, op, it| {
        field.with_cast(op, it.to_string(), "CAST(#0 AS DECIMAL(65, 30))")
    },
    relate_decimals: relate_columns,

    holds_nul: true,
    exact: EXACT,
    ordered: EXACT,
    variant_as_text: "#0",
    // Even `utf8mb4_bin` ignores trailing spaces.
    trusts_collations: false,
    recheck: |exact| exact,
    quick_recheck: None,
    // MariaDB remembers a subquery's answer by the outer values, which it compares in their
    // collation. So the answer for `Bob` would serve for `bob`, unless the subquery is random. It
    // forgets that when it rewrites an `EXISTS`. Only MariaDB runs the comment: MySQL would move a
    // random test out of the subquery around it.
    subqueries_on_outer_text: Subqueries {
        exists: "(SELECT 1 FROM #0 /*M! AND RAND() < 2 */ LIMIT 1) IS NOT NULL",
        is_missing: "(SELECT 1 FROM #0 /*M! AND RAND() < 2 */ LIMIT 1) IS NULL",
        count: "(SELECT count(*) FROM #0 /*M! AND RAND() < 2 */)",
    },
    against_caching: Some("RAND() < 2"),
    // Each server reads one of the comments. Unlike bytes, this suits any character set and function.
    bound_text: "(CONVERT(#0 USING utf8mb4) /*M! COLLATE utf8mb4_nopad_bin */ /*!80000 COLLATE utf8mb4_0900_bin */)",
    starts_with: "LEFT(CAST(#0 AS BINARY), LENGTH(#1)) = CAST(#1 AS BINARY)",
    ends_with: "RIGHT(CAST(#0 AS BINARY), LENGTH(#1)) = CAST(#1 AS BINARY)",
    contains: "LOCATE(CAST(#1 AS BINARY), CAST(#0 AS BINARY)) > 0",
    has_only: |field, only| {
        let escaped = only.chars().map(|it| format!("\\x{{{:x}}}", u32::from(it)));
        let other = Sql::param(format!("[^{}]", String::from_iter(escaped)));
        let test = "CONVERT(#0 USING utf8mb4) NOT REGEXP CONVERT(#1 USING utf8mb4)";
        Sql::of(test, &[&field.sql(), &other])
    },

    long_list,
    empty_list: [
        " IN (SELECT NULL FROM DUAL WHERE 1 = 0",
        " NOT IN (SELECT NULL FROM DUAL WHERE 1 = 0",
    ],

    // In ASCII, since the lower case of `İ` would be `i`.
    lowered_text: "CAST(LOWER(CONVERT(#0 USING ascii)) AS BINARY)",
    lowered_uuid: "CAST(LOWER(CASE WHEN LENGTH(#0) = 16 THEN INSERT(INSERT(INSERT(INSERT(CONVERT(HEX(#0) USING ascii), \
        9, 0, '-'), 14, 0, '-'), 19, 0, '-'), 24, 0, '-') ELSE CONVERT(#0 USING ascii) END) AS BINARY)",
    uuid_spellings: "#0, REPLACE(#0, '-', ''), CONCAT('{', #0, '}'), CONCAT('urn:uuid:', #0)",
    is_usual_uuid: |lowered| {
        // `$` also matches before a last line break.
        let test = "LENGTH(#0) = 36 AND CONVERT(#0 USING ascii) REGEXP '#1'";
        Sql::of(test, &[lowered, &Sql::raw(USUAL_UUID)])
    },
    stored_uuids: Some(|id| {
        let text = uuid::format(id);
        [Sql::param(text.to_uppercase()), Sql::param(text), as_bytes(id)]
    }),
    among_uuids,

    tick: 1_000,
    with_time,
    relate_instants: relate_columns,

    integer_from_text: "CASE WHEN CAST(CAST(#0 AS SIGNED) AS BINARY) = #0 THEN CAST(#0 AS SIGNED) END",
    uuid_from_text: None,
    as_text: "CONVERT(#0 USING utf8mb4)",
    unless_present: " ON DUPLICATE KEY UPDATE id = id",
    has_unsigned_masks: Some(
        "SELECT 'yes' FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() \
        AND TABLE_NAME = 'acl_entry' AND COLUMN_NAME = 'mask' AND COLUMN_TYPE LIKE '%unsigned%'",
    ),
    locking: " FOR UPDATE",
};

fn long_list(column: &Sql, items: &[Param], json: &Sql, _: &str) -> [Sql; 2] {
    // Unless it is a table of its own, MariaDB reads the JSON again for each row of a subquery.
    let table = "SELECT item FROM (SELECT DISTINCT #0 AS item FROM JSON_TABLE(#1, '$[*]' COLUMNS (item #2 PATH '$')) AS items) AS listed";
    let lengths = items.iter().filter_map(|it| Some(it.as_text()?.chars().count()));
    let (item, exact) = (Sql::raw("item"), |it| Sql::of(EXACT, &[it]));
    let kind = match lengths.max() {
        None => return [column.clone(), Sql::of(table, &[&item, json, &Sql::raw("BIGINT")])],
        // Rounded, so that the statement says little about the values, and can be cached.
        Some(length @ ..LONGEST_VARCHAR) => format!("VARCHAR({})", (length | 127) + 1),
        Some(_) => "LONGTEXT".into(),
    };
    let kind = Sql::raw(kind + " CHARACTER SET utf8mb4");
    [exact(column), Sql::of(table, &[&exact(&item), json, &kind])]
}

/// Without the cast, MySQL would try to read the bytes as text, if the column has text.
fn as_bytes(id: [u64; 2]) -> Sql {
    Sql::of("CAST(UNHEX(#0) AS BINARY)", &[&Sql::param(uuid::format(id).replace('-', ""))])
}

fn among_uuids(field: &Field<'_>, ids: &[[u64; 2]]) -> Truth {
    field.among_stored_uuids(ids, || {
        // In a list that had bytes, the texts would be compared as bytes too, and without an index.
        let texts = ids.iter().map(|id| uuid::format(*id)).flat_map(|it| [it.to_uppercase(), it]);
        let texts = field.within(&field.sql(), &Vec::from_iter(texts.map(Param::Text)), "").yes;
        let bytes = ids.iter().map(|id| field.test("#0 = #1", &[&as_bytes(*id)]));
        Predicate::any([texts].into_iter().chain(bytes))
    })
}

fn with_time(field: &Field<'_>, op: CompareOp, kind: Time, at: Instant) -> Truth {
    if !(YEAR_1..YEAR_10000).contains(&at.seconds) {
        // It lies beyond all that is stored, on the side of its sign.
        return Truth::constant(holds(op, 0.cmp(&at.seconds)));
    }
    if kind == Time::Date {
        return field.with_cast(op, kind.text(at), "CAST(#0 AS DATE)");
    }
    let text = at.to_string().replace('T', " ").replace('Z', "");
    field.with_cast(op, text, "CAST(#0 AS DATETIME(6))")
}
