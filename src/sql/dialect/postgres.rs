//! PostgreSQL.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::CompareOp;

use super::{Syntax, Template, USUAL_UUID};
use crate::language::value::decimal::Decimal;
use crate::language::value::instant::Instant;
use crate::language::value::time::Time;
use crate::language::value::uuid;
use crate::sql::Param;
use crate::sql::cases::Field;
use crate::sql::columns::Kind;
use crate::sql::instants::DAY;
use crate::sql::predicate::{Predicate, Truth};
use crate::sql::snippet::Sql;

pub(super) struct Postgres;

/// It has no year 0, and calls it 1 BC.
fn instant_text(at: Instant) -> String {
    let text = at.to_string();
    text.strip_prefix("0000").map(|rest| format!("0001{rest} BC")).unwrap_or(text)
}

impl Syntax for Postgres {
    fn name(&self) -> &'static str {
        "PostgreSQL"
    }

    fn quote_mark(&self) -> &'static str {
        "\""
    }

    fn placeholder(&self, number: usize, _: bool) -> String {
        format!("${number}")
    }

    #[cfg(any(feature = "diesel", feature = "sea-query"))]
    fn signature(&self) -> &'static str {
        "1::int = 1"
    }

    fn cast(&self, param: &Param) -> &'static str {
        match param {
            Param::Integer(_) => "::bigint",
            Param::Float(_) => "::float8",
            Param::Text(_) => "::text",
            Param::Boolean(_) | Param::Blob(_) => "",
        }
    }

    fn has_postgres_types(&self) -> bool {
        true
    }

    fn boolean(&self) -> [Template; 2] {
        ["#0", "NOT #0"]
    }

    fn finite_floats(&self) -> Option<&'static str> {
        Some("'-1.7976931348623157e308'::float8 AND '1.7976931348623157e308'::float8")
    }

    fn integer_as_float(&self) -> Template {
        "#0::float8"
    }

    fn is_float32(&self) -> Option<[Template; 2]> {
        // `+` turns a domain into its base type.
        Some(["pg_typeof(+#0) = 'real'::regtype", "pg_typeof(+#0) <> 'real'::regtype"])
    }

    fn with_decimal(&self, field: &Field<'_>, op: CompareOp, decimal: Decimal) -> Truth {
        field.with_cast(op, decimal.to_string(), "#0::numeric")
    }

    fn holds_nul(&self) -> bool {
        false
    }

    fn exact(&self) -> Template {
        r#"#0::text COLLATE "C""#
    }

    fn variant_as_text(&self) -> Template {
        "#0::text"
    }

    /// The planner takes a second `=` for an independent test, expects almost no row to pass
    /// both, and picks a bad plan. Written with `<>`, it expects nearly all rows to pass.
    fn recheck(&self, exact: Predicate) -> Predicate {
        match exact {
            Predicate::Constant(_) => exact,
            _ => Predicate::test(Sql::of("#0::int <> 0", &[&exact.to_sql()]), &[]),
        }
    }

    fn has_part(&self, method: Method) -> Template {
        match method {
            Method::StartsWith => "strpos(#0, #1) = 1",
            Method::EndsWith => "right(#0, length(#1)) = #1",
            _ => "strpos(#0, #1) > 0",
        }
    }

    fn has_only(&self, column: &Sql, characters: &str) -> Sql {
        let (text, characters) = (Sql::of(self.exact(), &[column]), Param::from(characters).into());
        Sql::of("btrim(#0, #1::text) = ''", &[&text, &characters])
    }

    fn long_list(&self, column: &Sql, _: &[Param], json: &Sql, cast: &str) -> [Sql; 2] {
        let select = "SELECT value#1 FROM jsonb_array_elements_text(#0::jsonb)";
        [column.clone(), Sql::of(select, &[json, &Sql::raw(cast)])]
    }

    /// It has no `IN ()`, and `NOT IN (NULL)` is never true.
    fn empty_list(&self, head: &str, is_negated: bool) -> String {
        [head, if is_negated { " <> ALL ('{}'" } else { " = ANY ('{}'" }].concat()
    }

    fn lowered(&self, _: bool) -> Template {
        r#"lower(#0::text COLLATE "C")"#
    }

    fn is_usual_uuid(&self, lowered: &Sql) -> Sql {
        Sql::of("#0 ~ '#1'", &[lowered, &Sql::raw(USUAL_UUID)])
    }

    fn stored_uuids(&self, _: [u64; 2], _: bool) -> Option<Vec<Sql>> {
        None
    }

    fn among_uuids(&self, field: &Field<'_>, ids: &[[u64; 2]], _: bool) -> Truth {
        let texts = Vec::from_iter(ids.iter().map(|id| Param::Text(uuid::format(*id))));
        field.within(&field.sql(), &texts, "::text::uuid")
    }

    fn comparable_uuid(&self) -> Template {
        "#0"
    }

    fn with_time(&self, field: &Field<'_>, op: CompareOp, kind: Time, at: Instant) -> Truth {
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

    fn id_from_text(&self, kind: &Kind) -> Option<Template> {
        match kind {
            Kind::Integer => Some(
                "CASE WHEN #0 !~ '^(0|-{0,1}[1-9][0-9]{0,18})$' THEN NULL WHEN (#0)::numeric \
                 BETWEEN -9223372036854775808 AND 9223372036854775807 THEN (#0)::bigint END",
            ),
            Kind::Uuid => Some(
                "CASE WHEN #0 ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN (#0)::uuid END",
            ),
            _ => None,
        }
    }

    #[cfg(feature = "sqlx")]
    fn endings_of_writes(&self) -> [&'static str; 2] {
        [" ON CONFLICT DO NOTHING", " FOR NO KEY UPDATE"]
    }
}
