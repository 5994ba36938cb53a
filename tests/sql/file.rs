//! The columns file.

use spelguard::policy::Source;
use spelguard::sql::{Columns, Dialect};
use spelguard::{Authentication, Context, Engine};

#[test]
fn a_file_maps_as_code_does() {
    let text = r#"
        alias = "d"
        [columns]
        maybe_text = { type = "text", nullable = true, case_sensitive = true }
        integer = { type = "integer" }
        float = { type = "float" }
        single = { type = "float32" }
        flag = { type = "boolean" }
        uuid = { type = "uuid" }
        coded = { type = "enum", nullable = true, variants = { OPEN = 0, SHUT = 1, LOST = 2 } }
        zoneless = { type = "timestamp", postgres_type = "timestamp" }
        seconds = { type = "unix_seconds" }
        millis = { type = "unix_milliseconds", nullable = true }
        [children.scores]
        table = "scores"
        element = { type = "integer", column = "score" }
        join = { doc = "id" }
    "#;
    let loaded = Columns::load(Source::toml("columns.toml", text)).unwrap();
    let caller = Authentication::new("bob");
    let context = Context::new(&caller).arg("at", "2030-01-01T00:00:00Z");
    for clause in [
        "maybeText != 'a'",
        "integer > 1",
        "float > 1",
        "single > 0.1",
        "flag",
        "uuid == '00000000-0000-0000-0000-000000000001'",
        "coded != 'SHUT'",
        "zoneless < #at",
        "seconds < #at",
        "millis < #at",
        "scores.contains(1)",
    ] {
        let rule = Engine::new().compile(&format!("filterObject.{clause}")).unwrap();
        let [from_file, from_code] = [&loaded, &crate::rows::columns()]
            .map(|it| rule.to_sql(&context, it, Dialect::Postgres).unwrap());
        assert_eq!(from_file.sql(), from_code.sql());
        assert!(from_file.params().eq(from_code.params()), "{clause}");
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (line, part) in [
        ("a = { type = 'txet' }", "txet"),
        ("a = { type = 'text', nulable = true }", "nulable"),
        ("a = { nullable = true }", "type"),
        ("a = 'text'", "a table such as"),
        ("a = { type = 'text', column = '' }", "cannot be empty"),
        ("a = { type = 'minor_units' }", "needs `places`"),
        ("a = { type = 'decimal', places = 2 }", "needs `places`"),
        ("a = { type = 'text', variants = { A = 1 } }", "only an `enum`"),
        ("a = { type = 'enum', variants = { A = 1.5 } }", "text or an integer"),
        ("a = { type = 'array' }", "needs `element`"),
        ("a = { type = 'text', element = { type = 'text' } }", "only an `array`"),
        ("[parents.a]\ntable = 't'\ncolumns = {}\njoin = { a = 'b' }", "`alias`"),
        ("[children.a]\ntable = 't'\nelement = { type = 'text' }\njoin = { a = 'b' }", "`alias`"),
    ] {
        let error = Columns::load(Source::toml("c.toml", format!("[columns]\n{line}")))
            .unwrap_err()
            .to_string();
        assert!(error.contains("c.toml:2:") && error.contains(part), "{line}: {error}");
    }
}

#[test]
fn a_stored_file_keeps_its_types() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stored/2/columns.toml");
    let columns = Columns::load(std::path::Path::new(path)).unwrap();
    for (clause, sql) in [
        ("email == 'a'", r#""email" = $1::text::"citext""#),
        ("score == 0.1", r#"("score" = $1::float8 OR "score" = $2::float8)"#),
        ("created < '2030-01-01T00:00:00Z'", "::timestamp)"),
    ] {
        let rule = Engine::new().compile(&format!("filterObject.{clause}")).unwrap();
        let condition = rule.to_sql(&Context::default(), &columns, Dialect::Postgres).unwrap();
        let text = condition.sql();
        assert!(text.contains(sql), "{text}");
    }
}

#[test]
fn a_stored_file_keeps_its_other_tables() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stored/2/related-columns.toml");
    let columns = Columns::load(std::path::Path::new(path)).unwrap();
    for (clause, sql) in [
        ("words.contains(null)", r#"unnest("d"."words")"#),
        (
            "shares.?[write and labels.contains('a')].empty",
            r#""share_id" = "spelguard_child1"."id""#,
        ),
        ("folder.owner == 'a'", r#""id" = "d"."folder_id""#),
    ] {
        let rule = Engine::new().compile(&format!("filterObject.{clause}")).unwrap();
        let text = rule.to_sql(&Context::default(), &columns, Dialect::Postgres).unwrap().sql();
        assert!(text.contains(sql), "{text}");
    }
}

#[test]
fn another_table_has_values_or_objects() {
    for (entry, part) in [
        ("[children.a]\n", "either `element`"),
        ("[children.a]\nelement = { type = 'text' }\ncolumns = {}\n", "either `element`"),
        ("[parents.a]\nelement = { type = 'text' }\n", "a parent has `columns`"),
    ] {
        let text = format!("alias = 'd'\ncolumns = {{}}\n{entry}table = 't'\njoin = {{ a = 'b' }}");
        let error = Columns::load(Source::toml("c.toml", text)).unwrap_err().to_string();
        assert!(error.contains("c.toml:3:") && error.contains(part), "{entry}: {error}");
    }
}
