//! PostgreSQL.

use spelguard_grammar::tree::CompareOp;

use super::{Subqueries, Syntax, USUAL_UUID, UUID_SPELLINGS, is_in_decimal_range};
use crate::language::{Instant, Time};
use crate::sql::compare::relate_columns;
use crate::sql::instants::DAY;
use crate::sql::uuids::as_texts;
use crate::sql::{Field, Param, Predicate, Sql, Truth};

pub(super) const POSTGRES: Syntax = Syntax {
    name: "PostgreSQL",
    quote_mark: "\"",
    placeholder: |number, _| format!("${number}"),
    signature: "1::int = 1",
    cast: |param| match param {
        Param::Integer(_) => "::bigint",
        Param::Float(_) => "::float8",
        Param::Text(_) => "::text",
        Param::Boolean(_) | Param::Blob(_) => "",
    },
    has_postgres_types: true,
    has_blobs: false,
    boolean: ["#0", "NOT #0"],

    finite_floats: Some("'-1.7976931348623157e308'::float8 AND '1.7976931348623157e308'::float8"),
    integer_as_float: "#0::float8",
    // `+` turns a domain into its base type.
    is_float32: Some(["pg_typeof(+#0) = 'real'::regtype", "pg_typeof(+#0) <> 'real'::regtype"]),
    is_decimal: is_in_decimal_range,
    with_decimal: |field, op, decimal| field.with_cast(op, decimal.to_string(), "#0::numeric"),
    relate_decimals: relate_columns,

    holds_nul: false,
    exact: r#"#0::text COLLATE "C""#,
    ordered: r#"#0::text COLLATE "C""#,
    variant_as_text: "#0::text",
    trusts_collations: true,
    // The planner takes a second `=` for an independent test, expects almost no row to pass both,
    // and picks a bad plan. Written with `<>`, it expects nearly all rows to pass.
    recheck: |exact| match exact {
        Predicate::Constant(_) => exact,
        _ => Sql::of("#0::int <> 0", &[&exact.to_sql()]).into(),
    },
    quick_recheck: None,
    subqueries_on_outer_text: Subqueries::USUAL,
    against_caching: None,
    bound_text: "#0",
    starts_with: "strpos(#0, #1) = 1",
    ends_with: "right(#0, length(#1)) = #1",
    contains: "strpos(#0, #1) > 0",
    has_only: |field, only| {
        Sql::of("btrim(#0, #1::text) = ''", &[&field.exact(), &Sql::param(only)])
    },

    long_list: |column, _, json, cast| {
        let select = "SELECT value#1 FROM jsonb_array_elements_text(#0::jsonb)";
        [column.clone(), Sql::of(select, &[json, &Sql::raw(cast)])]
    },
    // It has no `IN ()`, and `NOT IN (NULL)` is never true.
    empty_list: [" = ANY ('{}'", " <> ALL ('{}'"],

    lowered_text: r#"lower(#0::text COLLATE "C")"#,
    lowered_uuid: r#"lower(#0::text COLLATE "C")"#,
    uuid_spellings: UUID_SPELLINGS,
    is_usual_uuid: |lowered| Sql::of("#0 ~ '#1'", &[lowered, &Sql::raw(USUAL_UUID)]),
    stored_uuids: None,
    among_uuids: |field, ids| field.within(&field.sql(), &as_texts(ids), "::text::uuid"),

    tick: 1_000,
    with_time,
    relate_instants: relate_columns,

    integer_from_text: "CASE WHEN #0 !~ '^(0|-{0,1}[1-9][0-9]{0,18})$' THEN NULL WHEN (#0)::numeric \
        BETWEEN -9223372036854775808 AND 9223372036854775807 THEN (#0)::bigint END",
    uuid_from_text: Some(
        "CASE WHEN #0 ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN (#0)::uuid END",
    ),
    as_text: "CAST(#0 AS TEXT)",
    unless_present: " ON CONFLICT DO NOTHING",
    has_unsigned_masks: None,
    locking: " FOR NO KEY UPDATE",
};

/// It has no year 0, and calls it 1 BC.
fn instant_text(at: Instant) -> String {
    let text = at.to_string();
    text.strip_prefix("0000").map(|rest| format!("0001{rest} BC")).unwrap_or(text)
}

fn with_time(field: &Field<'_>, op: CompareOp, kind: Time, at: Instant) -> Truth {
    let (text, cast) = match kind {
        Time::Date => (kind.text(at), "#0::date"),
        Time::Duration => {
            let (days, seconds) = (at.seconds.div_euclid(DAY), at.seconds.rem_euclid(DAY));
            // Each part has its sign, or one `IntervalStyle` would give the first to all.
            let text = format!("{days:+} days +{seconds}.{:06} seconds", at.nanos / 1_000);
            (text, "#0::interval")
        }
        _ if field.is_zoneless() => (instant_text(at), "#0::timestamp"),
        _ => (instant_text(at), "#0::timestamptz"),
    };
    field.with_cast(op, text, cast)
}
