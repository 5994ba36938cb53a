//! `sql`

use serde_json::{Value, json};

use crate::support::{Run, file, run, utf16};

const COLUMNS: &str = "[columns]\nowner = { type = 'text' }\nid = { type = 'uuid' }\n\
    level = { type = 'integer', nullable = true, column = 'access_level' }\n";

fn sql(name: &str, columns: impl AsRef<[u8]>, dialect: &str, rule: &str) -> Run {
    let path = file(&format!("sql-{name}.toml"), columns);
    run(&["sql", rule, "--columns", &path, "--dialect", dialect, "--user", "bob"], "")
}

fn output(run: &Run) -> Value {
    assert_eq!(run.status, Some(0), "{}", run.stderr);
    serde_json::from_str(&run.stdout).unwrap()
}

#[test]
fn prints_text_and_parameters() {
    for (dialect, text) in
        [("sqlite", "(`access_level` = ?)"), ("postgres", "(\"access_level\" = $1::bigint)")]
    {
        let run = sql("plain", COLUMNS, dialect, "hasRole('ADMIN') or filterObject.level == 3");
        assert_eq!(output(&run), json!({"sql": text, "params": [3]}));
    }
}

#[test]
fn reads_files_saved_on_windows() {
    let crlf = COLUMNS.replace('\n', "\r\n");
    for bytes in [format!("\u{feff}{crlf}").into_bytes(), utf16(&crlf)] {
        let run = sql("windows", bytes, "sqlite", "filterObject.owner == authentication.name");
        assert_eq!(output(&run)["params"], json!(["bob", "bob"]));
    }
}

#[test]
fn a_uuid_is_never_a_blob() {
    let id = "00000000-0000-0000-0000-0000000000ab";
    let run = sql("uuid", COLUMNS, "sqlite", &format!("filterObject.id == '{id}'"));
    assert_eq!(output(&run)["params"], json!([id.to_uppercase(), id]));
}

#[test]
fn a_clause_that_would_select_wrong_rows_is_an_error() {
    sql("failing", COLUMNS, "sqlite", "filterObject.owner > 3").fails("cannot compare");
    sql("failing", COLUMNS, "sqlite", "!filterObject.owner.equals(3)").fails("cannot compare");
}

#[test]
fn mistakes_print_no_condition() {
    sql("bad", COLUMNS, "sqlite", "filterObject.ownr == 'a'").fails("did you mean `owner`");
    sql("bad", COLUMNS, "sqlite", "filterObject.owner matches 'a'").fails("no translation");
    sql("bad", COLUMNS, "oracle", "true").fails("sqlite");
    sql("bad", "[columns]\na = { type = 'txet' }", "sqlite", "true").fails("sql-bad.toml:2:");
}
