//! `#[derive(Columns)]`

use spelguard::sql::{Column, Columns, Dialect, Parent};
use spelguard::{Context, Engine, Expose, Signature};

use crate::items::Item;

#[derive(Expose)]
#[allow(dead_code, reason = "only its type is used")]
enum State {
    Draft,
    Final,
}

mod plain {
    use sea_orm::entity::prelude::*;

    type Score = f32;

    #[derive(
        Clone, Debug, PartialEq, DeriveEntityModel, spelguard::Expose, spelguard::sql::Columns,
    )]
    #[sea_orm(table_name = "plain", rename_all = "camelCase")]
    pub struct Model {
        #[sea_orm(primary_key, auto_increment = false)]
        pub owner_name: String,
        #[sea_orm(column_name = "lvl")]
        #[expose(rename = "rank")]
        pub level: Option<i64>,
        pub score: Score,
        #[sea_orm(ignore)]
        pub computed: bool,
        #[expose(skip)]
        pub secret: String,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

macro_rules! entity {
    ($name:ident $(, $style:literal)?) => {
        mod $name {
            use sea_orm::entity::prelude::*;

            #[derive(Clone, Debug, PartialEq, DeriveEntityModel, spelguard::Expose, spelguard::sql::Columns)]
            #[sea_orm(table_name = "t" $(, rename_all = $style)?)]
            pub struct Model {
                #[sea_orm(primary_key)]
                pub owner_id: i64,
                #[sea_orm(enum_name = "TeamKey")]
                pub team: i64,
                pub line_1: i64,
            }

            #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {}

            impl ActiveModelBehavior for ActiveModel {}
        }
    };
}

entity!(usual);
entity!(lower, "lowercase");
entity!(upper, "UPPERCASE");
entity!(pascal, "PascalCase");
entity!(shouted, "SCREAMING_SNAKE_CASE");

#[test]
fn it_names_columns_as_sea_orm_does() {
    use sea_orm::{IdenStatic, Iterable};

    macro_rules! check {
        ($($name:ident)*) => {$(
            for (field, column) in ["ownerId", "team", "line_1"].into_iter().zip($name::Column::iter()) {
                let text = sql(&format!("filterObject.{field} == 1"), &Columns::of::<$name::Model>());
                assert!(text.contains(&format!("`{}`", column.as_str())), "{}: {text}", column.as_str());
            }
        )*};
    }
    check!(usual lower upper pascal shouted);
}

#[derive(Expose, Columns)]
struct Staged {
    state: State,
    #[column(with = Column::enumeration().variant("Draft", 0).variant("Final", 1))]
    r#type: Option<State>,
    #[column(skip)]
    cached: i64,
    tags: Vec<String>,
    #[column(with = Column::enumeration().variant("DRAFT", 0).variant("FINAL", 1))]
    shouted: State,
    #[column(with = Column::enumeration())]
    spelt: State,
    #[column(with = Column::text())]
    worded: State,
    #[column(with = Column::text())]
    count: i64,
    address: std::net::IpAddr,
    #[column(children = "approvers", join(doc = id), name = "name")]
    approvers: std::collections::BTreeSet<String>,
    #[column(parent = "staged", join(id = "Parent Id"))]
    parent: Option<Box<Staged>>,
}

fn sql(rule: &str, columns: &Columns) -> String {
    let rule = Engine::new().compile(&rule.replace('$', "filterObject.")).unwrap();
    rule.to_sql(&Context::default(), columns, Dialect::Sqlite)
        .map_or_else(|it| it.to_string(), |it| it.sql())
}

#[test]
fn it_follows_the_types_and_the_readers_names() {
    let by_hand = Columns::new()
        .column("owner_name", Column::text().named("ownerName"))
        .column("rank", Column::integer().nullable().named("lvl"))
        .column("score", Column::float32());
    for rule in [
        "$ownerName == 'a'",
        "$rank != 1",
        "$score > 0.1",
        "$level == 1",
        "$computed",
        "$secret == 'a'",
    ] {
        assert_eq!(sql(rule, &Columns::of::<plain::Model>()), sql(rule, &by_hand), "{rule}");
    }
}

#[test]
fn what_it_cannot_know_is_not_guessed() {
    let columns = Columns::of::<Staged>().alias("s");
    for (rule, part) in [
        ("$state != 'Draft'", "say how the enum is stored"),
        ("$type != 'Draft'", "`s`.`type` IS NULL OR `s`.`type` = ?"),
        ("$shouted != 'Draft'", "has no variant `DRAFT`"),
        ("$spelt != 'Draft'", "`s`.`spelt` = ?"),
        ("$spelt != 'Drfat'", "a name that its enum lacks"),
        ("$worded == 'Draft'", "the row has the enum `State`"),
        ("$count != 1", "holds `text`"),
        ("$address != '10.0.0.1'", "if the address is stored as text"),
        ("$approvers.?[#this != 'a'].size() >= 2", "the size of a set"),
        ("$approvers.isEmpty()", "NOT EXISTS"),
        ("$cached == 1", "no column is mapped for `cached`"),
        ("$tags.contains('a')", "`tags` is an array, which SQLite lacks"),
        (
            "$parent.parent.tpye == null",
            "no column is mapped for `parent.parent.tpye`; did you mean `type`?",
        ),
        ("$parent == null", "`s`.`Parent Id`"),
    ] {
        assert!(sql(rule, &columns).contains(part), "{rule}: {}", sql(rule, &columns));
    }
}

#[test]
fn the_checker_follows_the_mapping_into_other_tables() {
    let rows = Signature::new().filter_object::<Item>();
    let check = |rule: &str, columns: &Columns| {
        let rule = Engine::new().compile_for_sql(rule, &rows, columns, Dialect::Postgres);
        rule.map(drop).map_err(|it| it.to_string())
    };
    let (rule, columns) = (
        "!filterObject.shares.?[write and folder?.parent?.owner == 'a'].empty",
        Columns::of::<Item>().alias("d"),
    );
    assert_eq!(check(rule, &columns), Ok(()));
    let folder = Parent::new("folders", Columns::new().column("level", Column::integer()))
        .joined("id", "folder_id");
    for (columns, cause) in [
        (columns.clone().parent("folder", folder), "`folder.level`"),
        (columns.clone().column("numbers", Column::array(Column::text())), "holds `text`"),
        (columns.clone().type_name("Itme"), "`Itme`"),
    ] {
        assert!(check(rule, &columns).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn a_slip_in_a_selection_is_explained() {
    for (rule, advice) in [
        ("$shares.?[user == authentication.name].empty", "write `#root.authentication`"),
        ("$shares.?[hasRole(user)].empty", "write `#root.hasRole`"),
        ("$shares.user == 'bob'", "`.?[…].isEmpty()`"),
    ] {
        let error = sql(rule, &Columns::of::<Item>().alias("d"));
        assert!(error.contains(advice), "{rule}: {error}");
    }
}
