//! MySQL and MariaDB.
//!
//! Their collations ignore case, accents or trailing spaces, and they have no exact one in common.
//! So text is compared as the bytes of its UTF-8, whatever the column's character set.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::CompareOp;

use super::{Subqueries, Syntax, Template, USUAL_UUID};
use crate::language::ops::compare::holds;
use crate::language::value::decimal::Decimal;
use crate::language::value::instant::Instant;
use crate::language::value::time::Time;
use crate::language::value::uuid;
use crate::sql::Param;
use crate::sql::cases::Field;
use crate::sql::columns::Kind;
use crate::sql::instants::{YEAR_1, YEAR_10000};
use crate::sql::lists::MOST_PLACEHOLDERS;
use crate::sql::predicate::{Predicate, Truth};
use crate::sql::snippet::Sql;

pub(super) struct MySql;

/// Beyond this, a column of a temporary table is stored apart, and a subquery runs for each row.
const LONGEST_VARCHAR: usize = 16_000;

/// Without the cast, MySQL would try to read the bytes as text, if the column has text.
fn as_bytes(id: [u64; 2]) -> Sql {
    Sql::of("CAST(UNHEX(#0) AS BINARY)", &[&Param::Text(uuid::format(id).replace('-', "")).into()])
}

impl Syntax for MySql {
    fn name(&self) -> &'static str {
        "MySQL"
    }

    fn quote_mark(&self) -> &'static str {
        "`"
    }

    fn placeholder(&self, _: usize, _: bool) -> String {
        "?".into()
    }

    #[cfg(any(feature = "diesel", feature = "sea-query"))]
    fn signature(&self) -> &'static str {
        "1 DIV 1 = 1"
    }

    /// Drivers read any number but 0 as true.
    fn boolean(&self) -> [Template; 2] {
        ["#0 <> 0", "#0 = 0"]
    }

    fn finite_floats(&self) -> Option<&'static str> {
        None
    }

    fn integer_as_float(&self) -> Template {
        "(#0 + 0e0)"
    }

    fn with_decimal(&self, field: &Field<'_>, op: CompareOp, decimal: Decimal) -> Truth {
        field.with_cast(op, decimal.to_string(), "CAST(#0 AS DECIMAL(65, 30))")
    }

    fn exact(&self) -> Template {
        "CAST(CONVERT(#0 USING utf8mb4) AS BINARY)"
    }

    /// Even `utf8mb4_bin` ignores trailing spaces.
    fn trusts_collations(&self) -> bool {
        false
    }

    /// MariaDB remembers a subquery's answer by the outer values, which it compares in their
    /// collation. So the answer for `Bob` would serve for `bob`, unless the subquery is random. It
    /// forgets that when it rewrites an `EXISTS`. Only MariaDB runs the comment: MySQL would move a
    /// random test out of the subquery around it.
    fn subqueries_on_outer_text(&self) -> Subqueries {
        Subqueries {
            exists: "(SELECT 1 FROM #0 /*M! AND RAND() < 2 */ LIMIT 1) IS NOT NULL",
            is_missing: "(SELECT 1 FROM #0 /*M! AND RAND() < 2 */ LIMIT 1) IS NULL",
            count: "(SELECT count(*) FROM #0 /*M! AND RAND() < 2 */)",
        }
    }

    fn has_part(&self, method: Method) -> Template {
        match method {
            Method::StartsWith => "LEFT(CAST(#0 AS BINARY), LENGTH(#1)) = CAST(#1 AS BINARY)",
            Method::EndsWith => "RIGHT(CAST(#0 AS BINARY), LENGTH(#1)) = CAST(#1 AS BINARY)",
            _ => "LOCATE(CAST(#1 AS BINARY), CAST(#0 AS BINARY)) > 0",
        }
    }

    fn has_only(&self, column: &Sql, characters: &str) -> Sql {
        let escaped = characters.chars().map(|it| format!("\\x{{{:x}}}", u32::from(it)));
        let other = Param::Text(format!("[^{}]", String::from_iter(escaped))).into();
        Sql::of("CONVERT(#0 USING utf8mb4) NOT REGEXP CONVERT(#1 USING utf8mb4)", &[column, &other])
    }

    fn long_list(&self, column: &Sql, items: &[Param], json: &Sql, _: &str) -> [Sql; 2] {
        let table = "SELECT #0 FROM JSON_TABLE(#1, '$[*]' COLUMNS (item #2 PATH '$')) AS items";
        let lengths = items.iter().filter_map(|it| Some(it.as_text()?.chars().count()));
        let (item, exact) = (Sql::raw("item"), |it| Sql::of(self.exact(), &[it]));
        let kind = match lengths.max() {
            None => return [column.clone(), Sql::of(table, &[&item, json, &Sql::raw("BIGINT")])],
            // Rounded, so that the statement says little about the values, and can be cached.
            Some(length @ ..LONGEST_VARCHAR) => format!("VARCHAR({})", (length | 127) + 1),
            Some(_) => "LONGTEXT".into(),
        };
        let kind = Sql::raw(kind + " CHARACTER SET utf8mb4");
        [exact(column), Sql::of(table, &[&exact(&item), json, &kind])]
    }

    fn empty_list(&self, head: &str, is_negated: bool) -> String {
        format!(
            "{head} {}IN (SELECT NULL FROM DUAL WHERE 1 = 0",
            if is_negated { "NOT " } else { "" }
        )
    }

    /// In ASCII, since the lower case of `İ` would be `i`.
    fn lowered(&self, is_uuid: bool) -> Template {
        if is_uuid {
            "CAST(LOWER(CASE WHEN LENGTH(#0) = 16 THEN INSERT(INSERT(INSERT(INSERT(CONVERT(HEX(#0) USING ascii), \
             9, 0, '-'), 14, 0, '-'), 19, 0, '-'), 24, 0, '-') ELSE CONVERT(#0 USING ascii) END) AS BINARY)"
        } else {
            "CAST(LOWER(CONVERT(#0 USING ascii)) AS BINARY)"
        }
    }

    fn uuid_spellings(&self) -> Template {
        "#0, REPLACE(#0, '-', ''), CONCAT('{', #0, '}'), CONCAT('urn:uuid:', #0)"
    }

    fn is_usual_uuid(&self, lowered: &Sql) -> Sql {
        // `$` also matches before a last line break.
        let test = "LENGTH(#0) = 36 AND CONVERT(#0 USING ascii) REGEXP '#1'";
        Sql::of(test, &[lowered, &Sql::raw(USUAL_UUID)])
    }

    fn stored_uuids(&self, id: [u64; 2], _: bool) -> Option<Vec<Sql>> {
        let text = uuid::format(id);
        Some(vec![Param::Text(text.to_uppercase()).into(), Param::Text(text).into(), as_bytes(id)])
    }

    fn among_uuids(&self, field: &Field<'_>, ids: &[[u64; 2]], _: bool) -> Truth {
        let as_text = field.among_lowered_uuids(ids);
        if ids.len() * 3 > MOST_PLACEHOLDERS {
            return as_text;
        }
        // In a list that had bytes, the texts would be compared as bytes too, and without an index.
        let texts = ids.iter().map(|id| uuid::format(*id)).flat_map(|it| [it.to_uppercase(), it]);
        let texts = field.within(&field.sql(), &Vec::from_iter(texts.map(Param::Text)), "").yes;
        let bytes = ids.iter().map(|id| field.test("#0 = #1", &[&as_bytes(*id)]));
        Truth { yes: Predicate::any([texts].into_iter().chain(bytes)), no: as_text.no }
    }

    fn with_time(&self, field: &Field<'_>, op: CompareOp, kind: Time, at: Instant) -> Truth {
        if !(YEAR_1..YEAR_10000).contains(&at.seconds) {
            // It lies beyond all that is stored, on the side of its sign.
            return Truth::constant(holds(op, 0.cmp(&at.seconds)));
        }
        match kind {
            Time::Date => field.with_cast(op, kind.text(at), "CAST(#0 AS DATE)"),
            _ => {
                let text = at.to_string().replace('T', " ").replace('Z', "");
                field.with_cast(op, text, "CAST(#0 AS DATETIME(6))")
            }
        }
    }

    /// A bare cast would read `7abc` as 7.
    fn id_from_text(&self, kind: &Kind) -> Option<Template> {
        (*kind == Kind::Integer).then_some(
            "CASE WHEN CAST(CAST(#0 AS SIGNED) AS BINARY) = #0 THEN CAST(#0 AS SIGNED) END",
        )
    }

    #[cfg(feature = "sqlx")]
    fn as_text(&self) -> Template {
        "CONVERT(#0 USING utf8mb4)"
    }

    #[cfg(feature = "sqlx")]
    fn endings_of_writes(&self) -> [&'static str; 2] {
        [" ON DUPLICATE KEY UPDATE id = id", " FOR UPDATE"]
    }
}
