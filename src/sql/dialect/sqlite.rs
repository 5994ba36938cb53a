//! SQLite.

mod decimals;
mod instants;

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::CompareOp;

use self::decimals::Sides;
use super::{Syntax, Template};
use crate::language::value::decimal::Decimal;
use crate::language::value::instant::Instant;
use crate::language::value::time::Time;
use crate::language::value::uuid;
use crate::sql::Param;
use crate::sql::cases::Field;
use crate::sql::columns::Kind;
use crate::sql::lists::MOST_PLACEHOLDERS;
use crate::sql::predicate::Truth;
use crate::sql::snippet::Sql;

pub(super) struct Sqlite;

/// Text in upper case, text in lower case, or 16 bytes.
fn stored_forms(id: [u64; 2], has_blobs: bool) -> impl Iterator<Item = Param> {
    let (text, bytes) = (uuid::format(id), id.map(u64::to_be_bytes).concat());
    [Param::Text(text.to_uppercase()), Param::Text(text)]
        .into_iter()
        .chain(has_blobs.then_some(Param::Blob(bytes)))
}

impl Syntax for Sqlite {
    fn name(&self) -> &'static str {
        "SQLite"
    }

    /// In double quotes, it would read a misspelt name as a text literal, and `!=` would then
    /// select every row.
    fn quote_mark(&self) -> &'static str {
        "`"
    }

    fn placeholder(&self, number: usize, is_numbered: bool) -> String {
        if is_numbered { format!("?{number}") } else { "?".into() }
    }

    #[cfg(any(feature = "diesel", feature = "sea-query"))]
    fn signature(&self) -> &'static str {
        "1 == 1"
    }

    fn boolean(&self) -> [Template; 2] {
        ["#0 = 1", "#0 = 0"]
    }

    fn finite_floats(&self) -> Option<&'static str> {
        Some("-1.7976931348623157e308 AND 1.7976931348623157e308")
    }

    fn integer_as_float(&self) -> Template {
        "CAST(#0 AS REAL)"
    }

    fn is_decimal(&self, column: &Sql) -> Sql {
        decimals::is_decimal(column)
    }

    fn with_decimal(&self, field: &Field<'_>, op: CompareOp, decimal: Decimal) -> Truth {
        Sides::of_column(field).relate(op, &Sides::of_constant(decimal), &[field])
    }

    fn relate_decimals(&self, op: CompareOp, [one, other]: [&Field<'_>; 2]) -> Truth {
        Sides::of_column(one).relate(op, &Sides::of_column(other), &[one, other])
    }

    /// Appending `''` drops the column's collation. `COLLATE BINARY` would too, but anywhere in an
    /// `OR` it stops SQLite from using any index.
    fn exact(&self) -> Template {
        "#0 || ''"
    }

    fn ordered(&self) -> Template {
        "#0 COLLATE BINARY"
    }

    /// `IN` uses the collation of its left side, and does not copy the text of each row.
    fn quick_recheck(&self) -> Option<Template> {
        Some("#1 IN (#0)")
    }

    fn has_part(&self, method: Method) -> Template {
        match method {
            Method::StartsWith => "instr(#0, #1) = 1",
            // `length` and `substr` stop at a NUL, except in a blob.
            Method::EndsWith => {
                "substr(CAST(#0 || '.' AS BLOB), -length(CAST(#1 || '.' AS BLOB))) = CAST(#1 || '.' AS BLOB)"
            }
            _ => "instr(#0, #1) > 0",
        }
    }

    fn has_only(&self, column: &Sql, characters: &str) -> Sql {
        Sql::of("trim(#0, #1) = ''", &[column, &Param::from(characters).into()])
    }

    fn long_list(&self, column: &Sql, _: &[Param], json: &Sql, _: &str) -> [Sql; 2] {
        [column.clone(), Sql::of("SELECT value FROM json_each(#0)", &[json])]
    }

    fn empty_list(&self, head: &str, is_negated: bool) -> String {
        [head, if is_negated { " NOT IN (" } else { " IN (" }].concat()
    }

    fn lowered(&self, is_uuid: bool) -> Template {
        if is_uuid {
            "lower(CASE typeof(#0) WHEN 'blob' THEN substr(hex(#0), 1, 8) || '-' || substr(hex(#0), 9, 4) || '-' || \
             substr(hex(#0), 13, 4) || '-' || substr(hex(#0), 17, 4) || '-' || substr(hex(#0), 21) ELSE #0 END)"
        } else {
            "lower(#0)"
        }
    }

    fn is_usual_uuid(&self, lowered: &Sql) -> Sql {
        let pattern = [8, 4, 4, 4, 12].map(|length| "[0-9a-f]".repeat(length)).join("-");
        // `GLOB` stops at a NUL.
        Sql::of("#0 GLOB '#1' AND length(CAST(#0 AS BLOB)) = 36", &[lowered, &Sql::raw(pattern)])
    }

    fn stored_uuids(&self, id: [u64; 2], has_blobs: bool) -> Option<Vec<Sql>> {
        Some(stored_forms(id, has_blobs).map(Sql::from).collect())
    }

    fn among_uuids(&self, field: &Field<'_>, ids: &[[u64; 2]], has_blobs: bool) -> Truth {
        let as_text = field.among_lowered_uuids(ids);
        // A long list travels as JSON, which has no blobs.
        if ids.len() * 3 > MOST_PLACEHOLDERS {
            return as_text;
        }
        // An index serves only the bare column, so that is compared with each stored form.
        let forms = Vec::from_iter(ids.iter().flat_map(|id| stored_forms(*id, has_blobs)));
        Truth { yes: field.within(&field.sql(), &forms, "").yes, no: as_text.no }
    }

    fn tick(&self) -> i64 {
        1
    }

    fn with_time(&self, field: &Field<'_>, op: CompareOp, kind: Time, at: Instant) -> Truth {
        match kind {
            Time::Date => field.with_param(op, Param::Text(kind.text(at))),
            _ => field.with_written_instant(op, at),
        }
    }

    fn relate_instants(&self, op: CompareOp, [one, other]: [&Field<'_>; 2]) -> Truth {
        instants::relate_pairs(op, &one.instant_pair(), &other.instant_pair(), &[one, other])
    }

    /// A bare cast would read `7abc` as 7.
    fn id_from_text(&self, kind: &Kind) -> Option<Template> {
        (*kind == Kind::Integer)
            .then_some("CASE WHEN CAST(#0 AS INTEGER) || '' = #0 THEN CAST(#0 AS INTEGER) END")
    }

    #[cfg(feature = "sqlx")]
    fn endings_of_writes(&self) -> [&'static str; 2] {
        [" ON CONFLICT DO NOTHING", ""]
    }
}
