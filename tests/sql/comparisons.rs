//! Comparisons that can only be mistakes grant no row, just as they grant nothing in memory.

use spelguard::sql::{Children, Column, Columns, Dialect};
use spelguard::{Authentication, Code, Context, Engine, Expose, Signature};

use crate::database::{Database, on_all};

on_all!(sql_and_memory_agree);

#[derive(Clone, Copy, Expose)]
enum Level {
    Public,
    Internal,
    Confidential,
}

#[derive(Expose)]
enum Other {
    Public,
    Confidential,
}

#[derive(Expose, Columns)]
struct Doc {
    id: i64,
    owner: String,
    tenant: Option<String>,
    home: Option<String>,
    #[column(with = Column::enumeration())]
    level: Level,
    #[column(children = "tags", join(doc = id), name = "tag")]
    tags: Vec<Option<String>>,
}

const TABLES: &str = "
    CREATE TEMP TABLE d (id bigint, owner text, tenant text, home text, level text);
    INSERT INTO d VALUES (0, 'anonymousUser', NULL, NULL, 'Public'), (1, 'Public', 'a', 'a', 'Internal'),
        (2, 'Internal', 'a', NULL, 'Confidential'), (3, '1000', 'b', 'a', 'Public');
    CREATE TEMP TABLE tags (doc bigint, tag text);
    INSERT INTO tags VALUES (0, 'anonymousUser'), (1, NULL), (1, 'a'), (2, 'x'), (2, 'Public'), (3, 'Internal')";

fn docs() -> [Doc; 4] {
    let doc = |id, owner: &str, tenant, home, level, tags: &[Option<&str>]| {
        let own = |text: Option<&str>| text.map(str::to_owned);
        let tags = tags.iter().copied().map(own).collect();
        Doc { id, owner: owner.into(), tenant: own(tenant), home: own(home), level, tags }
    };
    [
        doc(0, "anonymousUser", None, None, Level::Public, &[Some("anonymousUser")]),
        doc(1, "Public", Some("a"), Some("a"), Level::Internal, &[None, Some("a")]),
        doc(2, "Internal", Some("a"), None, Level::Confidential, &[Some("x"), Some("Public")]),
        doc(3, "1000", Some("b"), Some("a"), Level::Public, &[Some("Internal")]),
    ]
}

fn context(caller: &Authentication) -> Context<'_> {
    Context::new(caller)
        .arg("none", ())
        .arg("gaps", vec![None, Some("b")])
        .arg("internal", &Level::Internal)
        .arg("levels", &[Level::Public, Level::Confidential])
        .arg("others", &[Other::Public, Other::Confidential])
        .arg("limit", "500.00")
}

fn in_full(rule: &str) -> String {
    rule.replace('$', "filterObject.")
}

/// Its variants are listed in another order than Rust's.
fn by_hand() -> Columns {
    let names = ["Confidential", "Internal", "Public"].into_iter();
    let level = names.fold(Column::enumeration(), |it, name| it.variant(name, name));
    Columns::of::<Doc>().alias("d").column("level", level)
}

/// A rule, the rows on which it is true, and those on which it is false. On the others it fails.
const ANSWERS: &[(&str, &[i64], &[i64])] = &[
    ("$tenant == #none", &[], &[1, 2, 3]),
    ("$tenant == null", &[0], &[1, 2, 3]),
    ("$tenant == $home", &[1], &[2, 3]),
    ("T(java.util.Objects).equals($tenant, $home)", &[0, 1], &[2, 3]),
    ("T(java.util.Objects).equals($tenant, #none)", &[0], &[1, 2, 3]),
    ("#gaps.contains($tenant)", &[3], &[1, 2]),
    ("{null, 'b'}.contains($tenant)", &[0, 3], &[1, 2]),
    ("{$home, 'b'}.contains($tenant)", &[1, 3], &[2]),
    ("$tags.contains(#none)", &[], &[0, 2, 3]),
    ("$tags.contains(null)", &[1], &[0, 2, 3]),
    ("$tags.containsAny(#gaps)", &[], &[0, 2, 3]),
    ("{$id, $tenant}.contains('a')", &[1, 2], &[3]),
    ("{7, 'Public'}.contains($owner)", &[1], &[0, 2, 3]),
    ("$owner == authentication.name", &[], &[0, 1, 2, 3]),
    ("$owner.equals(authentication.name.toString())", &[], &[0, 1, 2, 3]),
    ("{authentication.name, '1000'}.contains($owner)", &[3], &[0, 1, 2]),
    ("$tags.contains(authentication.name)", &[], &[0, 1, 2, 3]),
    ("$tags.containsAny({authentication.name, 'x'})", &[2], &[0, 1, 3]),
    ("$owner == 'anonymousUser'", &[0], &[1, 2, 3]),
    ("$owner == #internal", &[2], &[1]),
    ("$owner < #internal", &[1], &[2]),
    ("$owner == $level", &[], &[1, 2]),
    ("#levels.contains($owner)", &[1], &[2]),
    ("$tags.contains(#levels[0])", &[2], &[3]),
    ("$level >= 'Internal'", &[1, 2], &[0, 3]),
    ("#internal >= $level", &[0, 1, 3], &[2]),
    ("$level between {'Public', 'Internal'}", &[0, 1, 3], &[2]),
    ("$level.compareTo('Public') == 2", &[2], &[0, 1, 3]),
    ("$level.name() >= 'Internal'", &[0, 1, 3], &[2]),
];

async fn sql_and_memory_agree(mut database: Database) {
    database.run(TABLES).await;
    let (anonymous, docs) = (Authentication::anonymous(), docs());
    let derived = ANSWERS.iter().map(|it| (*it, Columns::of::<Doc>().alias("d")));
    // A column that should have been nullable, and an order that only a value tells.
    let forgetful = by_hand().column("tenant", Column::text());
    let others = [
        (("$tenant == #none", &[][..], &[1, 2, 3][..]), forgetful.clone()),
        (("#gaps.contains($tenant)", &[3], &[1, 2]), forgetful),
        (("$level <= #internal", &[0, 1, 3], &[2]), by_hand()),
    ];
    for ((text, yes, no), columns) in derived.chain(others) {
        for (text, expected) in [(in_full(text), yes), (in_full(&format!("!({text})")), no)] {
            let rule = Engine::new().compile(&text).expect(&text);
            let is_allowed =
                |doc: &&Doc| rule.allows(&context(&anonymous).filter_object(*doc)).unwrap_or(false);
            let allowed = Vec::from_iter(docs.iter().filter(is_allowed).map(|it| it.id));
            assert_eq!(allowed, expected, "in memory: {text}");
            let condition = rule.to_sql(&context(&anonymous), &columns, database.dialect());
            let ids = database.ids("d", &condition.expect(&text)).await.unwrap();
            assert_eq!(ids, expected, "{text}");
        }
    }
}

#[test]
fn what_sql_cannot_answer_as_memory_does_is_refused() {
    let (bob, derived) = (Authentication::new("bob"), Columns::of::<Doc>().alias("d"));
    let unlisted = by_hand().column("level", Column::enumeration());
    for (text, columns, code) in [
        ("$level != 'Confidental'", &derived, Code::NeverEqual),
        ("$level != 'Confidental'", &by_hand(), Code::NeverEqual),
        ("!{'Public', 'Internl'}.contains($level)", &by_hand(), Code::NeverEqual),
        ("$level != #others[0]", &derived, Code::NeverEqual),
        ("$owner != true", &derived, Code::NeverEqual),
        ("$id != authentication", &derived, Code::NeverEqual),
        ("!$tags.containsAny({'a', 7})", &derived, Code::NeverEqual),
        ("!{7}.containsAny($tags)", &derived, Code::NeverEqual),
        ("$owner <= #limit", &derived, Code::TextOrder),
        ("'9' > $tenant", &derived, Code::TextOrder),
        ("$owner between {'1', '5'}", &derived, Code::TextOrder),
        ("$level >= 'Internal'", &by_hand(), Code::Untranslatable),
        ("$level.compareTo('Internal') > 0", &by_hand(), Code::Untranslatable),
        ("$level >= #others[0]", &by_hand(), Code::Untranslatable),
        ("$level >= 'Internal'", &unlisted, Code::Untranslatable),
        ("$level >= #internal", &unlisted, Code::Untranslatable),
        ("!{'a', T(java.time.LocalDate).now()}.contains($owner)", &derived, Code::Untranslatable),
        ("#gaps.containsAny($tags)", &derived, Code::Untranslatable),
    ] {
        let rule = Engine::new().compile(&in_full(text)).expect(text);
        let error = rule.to_sql(&context(&bob), columns, Dialect::Sqlite).expect_err(text);
        assert_eq!(error.code(), code, "{text}: {error}");
    }
}

#[test]
fn the_start_finds_them_without_false_alarms() {
    let signature = Signature::new().filter_object::<Doc>().arg::<Level>("level");
    let signature = signature.arg::<Vec<Level>>("levels").arg::<Vec<Option<String>>>("gaps");
    let code = |text: &str, columns: &Columns| {
        let rule =
            Engine::new().compile_for_sql(&in_full(text), &signature, columns, Dialect::MySql);
        rule.err().map(|it| it.code())
    };
    for text in ["$level <= #level", "#levels.contains($level)", "$tags.containsAny(#gaps)"] {
        assert_eq!(code(text, &Columns::of::<Doc>().alias("d")), None, "{text}");
        assert_eq!(code(text, &by_hand()), None, "{text}");
    }
    let numbers = Children::new("tags", Column::integer()).joined("doc", "id");
    for (text, columns, expected) in [
        ("hasRole('A') or $level >= 'Internal'", by_hand(), Code::Untranslatable),
        ("hasRole('A') or $owner < '500'", by_hand(), Code::TextOrder),
        ("$level == 'Public'", by_hand().column("level", Column::text()), Code::ColumnMismatch),
        ("$id == 1", by_hand().children("tags", numbers), Code::ColumnMismatch),
    ] {
        assert_eq!(code(text, &columns), Some(expected), "{text}");
    }
}
