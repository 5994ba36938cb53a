//! A clause that would select wrong rows is an error.

use spelguard::__tooling::compile_unchecked;
use spelguard::sql::{Column, Columns, Condition, Dialect, Fragment, Param};
use spelguard::{Authentication, Code, Context, Engine, Error};
use uuid::Uuid;

use crate::rows::columns;

fn translate(rule: &str, dialect: Dialect) -> Result<Condition, Error> {
    let engine = Engine::builder()
        .function("isHex", |_: i64| true)
        .define("below(a, b)", "#b == null or #a < #b")
        .define("large(a, b)", "#b instanceof T(Integer) and #b > 3 or #a")
        .define("above(a, b)", "#a > #b");
    let columns = columns()
        .column("misspelt", Column::float().postgres_type("rael"))
        .column("padded", Column::text().postgres_type("char(8)"))
        .column("varying", Column::text().postgres_type("character varying(8)"))
        .fragment("isHex", |_| Ok(Fragment::new("d.uuid = lower(?)").bind(Uuid::max())));
    let rule =
        compile_unchecked(&engine.build().unwrap(), &rule.replace('$', "filterObject.")).unwrap();
    let context = Context::default().arg("none", ()).arg("ids", vec!["1", "2"]);
    rule.to_sql(&context, &columns, dialect)
}

const MISTAKES: &[(&str, Code)] = &[
    ("$text == 7", Code::NeverEqual),
    ("$typed == 7", Code::NeverEqual),
    ("$coded != 7", Code::NeverEqual),
    ("!#ids.contains($integer)", Code::NeverEqual),
    ("!{1, 2}.contains($text)", Code::NeverEqual),
    ("!{0, 1}.contains($coded)", Code::NeverEqual),
    ("!$text.equals(7)", Code::NeverEqual),
    ("!$scores.contains('7')", Code::NeverEqual),
    ("$maybeFlag > 7", Code::TypeMismatch),
    ("$integer <= #none", Code::TypeMismatch),
    ("$maybeInteger <= #none", Code::TypeMismatch),
    ("$text.startsWith(#none)", Code::TypeMismatch),
    ("above($integer, #none)", Code::TypeMismatch),
    ("$typed", Code::TypeMismatch),
    ("$tags", Code::TypeMismatch),
    ("#none", Code::TypeMismatch),
];

#[test]
fn a_clause_that_fails_on_every_row_is_an_error_with_its_place() {
    let faults = MISTAKES.iter().filter_map(|(clause, code)| {
        match translate(&format!("$flag or {clause}"), Dialect::Sqlite) {
            Err(it) if it.code() == *code && it.span().is_some_and(|it| it.start > 0) => None,
            other => Some(format!("{clause}: {:?}", other.map_err(|it| (it.code(), it)))),
        }
    });
    assert_eq!(Vec::from_iter(faults), [""; 0]);
}

#[test]
fn a_column_that_does_not_suit_its_use_is_an_error() {
    for (rule, dialect, words) in [
        ("!isHex($integer)", Dialect::Sqlite, "blob"),
        ("$misspelt > 1", Dialect::Postgres, "`rael`"),
        ("$padded == 'a'", Dialect::Postgres, "`char(8)`"),
    ] {
        let error = translate(rule, dialect).expect_err(rule);
        assert_eq!(error.code(), Code::ColumnMismatch, "{rule}");
        assert!(error.message().contains(words) && error.span().is_some(), "{error:?}");
    }
}

const SOUND: &[&str] = &[
    "$maybeInteger > 1",
    "above($maybeInteger, 1)",
    "below($integer, #none)",
    "large($flag, 'a')",
    "$flag and #none != null and $integer < #none",
    "$maybeFlag and $author.name.isEmpty()",
    "{1, 'a'}.contains($integer)",
    "{}.contains($integer)",
    "{$float, 2.0}.contains(1.0)",
    "{$maybeInteger, 'a'}.contains(7)",
    "$varying == 'a'",
];

#[test]
fn a_sound_rule_translates() {
    for rule in SOUND {
        for dialect in [Dialect::Sqlite, Dialect::Postgres, Dialect::MySql] {
            drop(translate(rule, dialect).expect(rule));
        }
    }
}

#[test]
fn a_fragment_sees_roles_under_the_engines_own_prefix() {
    let builder = Engine::builder().role_prefix("G_").role_hierarchy("G_BANNED > G_MUTED");
    let engine = builder.function("isBarred", |_: i64| true).build().unwrap();
    let columns = Columns::new().alias("d").column("id", Column::integer());
    let columns = columns.fragment("isBarred", |call| {
        let bars = Fragment::exists("SELECT 1 FROM bars b WHERE b.doc = ? AND b.role IN (?)");
        Ok(bars.bind(call.arg(0)?).bind(call.authorities()?))
    });
    let eve = Authentication::new("eve").with_roles(["BANNED"]);
    let rule = engine.compile("!isBarred(filterObject.id)").unwrap();
    let condition = rule.to_sql(&Context::new(&eve), &columns, Dialect::Sqlite).unwrap();
    let bound: Vec<_> = condition.params().cloned().collect();
    assert_eq!(bound, ["ROLE_BANNED", "G_BANNED", "G_MUTED"].map(Param::from));
}
