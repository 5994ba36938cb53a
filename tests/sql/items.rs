//! Random rows with child tables, parents and arrays, both in memory and in a database.

use fastrand::Rng;
use spelguard::Expose;
use spelguard::sql::{Children, Column, Columns, Dialect};
use uuid::Uuid;

use crate::database::literal;
use crate::rows::one;

#[rustfmt::skip]
pub const NAMES: &[&str] = &[
    "a", "a", "b", "b", "c", "A", "a ", "á", "", " \t", "\u{2003}", "\u{a0}", "ROLE_a", "ROLE_b", "ROLE_", "ROLE_ROLE_a",
    "role_a", "1", "01", "a\0", "%", "00000000-0000-0000-0000-000000000001",
];
pub const NUMBERS: &[i64] = &[0, 1, 1, 2, 3, -1, i64::MAX];

#[derive(Clone, Debug, Expose, Columns)]
pub struct Folder {
    owner: String,
    level: Option<i64>,
    #[column(children = "readers", join(folder = id), name = "reader")]
    readers: Vec<String>,
    #[column(parent = "folders", join(id = parent_id))]
    parent: Option<Box<Folder>>,
}

#[derive(Debug, Expose, Columns)]
pub struct Share {
    #[column(name = "user_name")]
    user: String,
    #[column(name = "may_write")]
    write: bool,
    level: Option<i64>,
    weight: f64,
    #[column(children = "labels", join(doc = doc, place = place), name = "label")]
    labels: Vec<Option<String>>,
    #[column(parent = "folders", join(id = folder_id))]
    folder: Option<Folder>,
}

#[derive(Debug, Expose, Columns)]
pub struct Item {
    id: i64,
    owner: String,
    team: Option<String>,
    level: i64,
    token: Uuid,
    #[column(parent = "folders", join(id = folder_id))]
    folder: Option<Folder>,
    #[column(children = "doc_groups", join(doc = id), name = "name")]
    groups: Vec<String>,
    #[column(children = "shares", join(doc = id))]
    shares: Vec<Share>,
    words: Option<Vec<Option<String>>>,
    numbers: Vec<i64>,
    tokens: Vec<Uuid>,
}

/// Where there are no arrays, they are child tables.
pub fn columns(dialect: Dialect) -> Columns {
    if dialect == Dialect::Postgres {
        return Columns::of::<Item>();
    }
    let arrays = [
        ("words", Column::text().nullable()),
        ("numbers", Column::integer()),
        ("tokens", Column::uuid()),
    ];
    let columns = Columns::of::<Item>().column("words", Column::integer().nullable());
    arrays.into_iter().fold(columns, |columns, (name, element)| {
        columns.children(name, Children::new(name, element.named("item")).joined("doc", "id"))
    })
}

struct Draw<'r> {
    rng: &'r mut Rng,
    dialect: Dialect,
    sql: String,
    folders: Vec<Folder>,
}

fn or_null<T>(value: &Option<T>, literal: impl FnOnce(&T) -> String) -> String {
    value.as_ref().map_or("NULL".into(), literal)
}

impl Draw<'_> {
    fn name(&mut self) -> String {
        one(self.rng, NAMES)
            .replace('\0', if self.dialect == Dialect::Postgres { "" } else { "\0" })
    }

    fn maybe<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.rng.u8(..5) > 0).then(|| draw(self))
    }

    fn some<T>(&mut self, mut draw: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.rng.u8(..4)).map(|_| draw(self)).collect()
    }

    fn text(&self, text: Option<&String>) -> String {
        or_null(&text, |it| literal(self.dialect, it))
    }

    fn insert(&mut self, table: &str, values: impl IntoIterator<Item = String>) {
        self.sql.extend(values.into_iter().map(|it| format!("INSERT INTO {table} VALUES ({it});")));
    }

    /// With its key, which may be null or lead nowhere.
    fn folder(&mut self) -> (Option<Folder>, String) {
        let key = self.maybe(|it| it.rng.usize(..=it.folders.len()));
        match key.and_then(|at| Some((self.folders.get(at)?, at))) {
            Some((folder, at)) => (Some(folder.clone()), at.to_string()),
            None => (None, or_null(&key, |_| "-1".into())),
        }
    }

    fn add_folder(&mut self) {
        let (id, (parent, key)) = (self.folders.len(), self.folder());
        let (owner, level) = (self.name(), self.maybe(|it| one(it.rng, NUMBERS)));
        let readers = self.some(Self::name);
        let values =
            Vec::from_iter(readers.iter().map(|it| format!("{id}, {}", self.text(Some(it)))));
        self.insert("readers", values);
        self.insert(
            "folders",
            [format!(
                "{id}, {}, {}, {key}",
                self.text(Some(&owner)),
                or_null(&level, i64::to_string)
            )],
        );
        self.folders.push(Folder { owner, level, readers, parent: parent.map(Box::new) });
    }

    fn share(&mut self, doc: i64, place: u8) -> Share {
        let (user, write, level) =
            (self.name(), self.rng.bool(), self.maybe(|it| one(it.rng, NUMBERS)));
        let odd = if self.dialect == Dialect::Postgres { f64::NAN } else { 3.0 };
        let (weight, (folder, key)) = (one(self.rng, &[0.5, 1.0, 2.0, 2.0, odd]), self.folder());
        let labels = self.some(|it| it.maybe(Self::name));
        let values = Vec::from_iter(
            labels.iter().map(|it| format!("{doc}, {place}, {}", self.text(it.as_ref()))),
        );
        self.insert("labels", values);
        let (name, number) = (self.text(Some(&user)), or_null(&level, i64::to_string));
        self.insert(
            "shares",
            [format!("{doc}, {place}, {name}, {write}, {number}, '{weight}', {key}")],
        );
        Share { user, write, level, weight, labels, folder }
    }

    /// What the column of that name holds.
    fn array(&mut self, name: &str, doc: i64, sql_type: &str, items: Vec<String>) -> String {
        if self.dialect == Dialect::Postgres {
            return format!("ARRAY[{}]::{sql_type}[]", items.join(", "));
        }
        self.insert(name, items.iter().map(|it| format!("{doc}, {it}")));
        "0".into()
    }

    fn item(&mut self, id: i64) -> Item {
        let token = |it: &mut Self| Uuid::from_u128(it.rng.u128(..4));
        let (folder, key) = self.folder();
        let item = Item {
            id,
            owner: self.name(),
            team: self.maybe(Self::name),
            level: one(self.rng, NUMBERS),
            token: token(self),
            folder,
            groups: self.some(Self::name),
            shares: (0..self.rng.u8(..4)).map(|place| self.share(id, place)).collect(),
            words: self.maybe(|it| it.some(|it| it.maybe(Self::name))),
            numbers: self.some(|it| one(it.rng, NUMBERS)),
            tokens: self.some(token),
        };
        let groups =
            Vec::from_iter(item.groups.iter().map(|it| format!("{id}, {}", self.text(Some(it)))));
        self.insert("doc_groups", groups);
        let words = or_null(&item.words, |words| {
            self.array(
                "words",
                id,
                "varchar",
                words.iter().map(|it| self.text(it.as_ref())).collect(),
            )
        });
        let numbers =
            self.array("numbers", id, "bigint", item.numbers.iter().map(i64::to_string).collect());
        let tokens = self.array(
            "tokens",
            id,
            "uuid",
            item.tokens.iter().map(|it| format!("'{it}'")).collect(),
        );
        let (owner, team) = (self.text(Some(&item.owner)), self.text(item.team.as_ref()));
        let Item { level, token, .. } = item;
        self.insert(
            "docs",
            [format!(
                "{id}, {owner}, {team}, {level}, '{token}', {key}, {words}, {numbers}, {tokens}"
            )],
        );
        item
    }
}

/// The rows, and the SQL that stores them.
pub fn script(dialect: Dialect, rng: &mut Rng, count: i64) -> (Vec<Item>, String) {
    let [start, text, uuid, words, numbers, tokens] = match dialect {
        Dialect::Postgres => [
            "CREATE COLLATION pg_temp.blind (provider = icu, locale = 'und-u-ks-level1', deterministic = false);",
            "text COLLATE pg_temp.blind",
            "uuid",
            "varchar[] COLLATE pg_temp.blind",
            "bigint[]",
            "uuid[]",
        ],
        Dialect::Sqlite => ["", "text COLLATE NOCASE", "text", "int", "int", "int"],
        _ => ["", "varchar(40)", "char(36)", "int", "int", "int"],
    };
    let sql = format!(
        "{start} CREATE TEMP TABLE docs (id bigint PRIMARY KEY, owner {text}, team {text}, level bigint,
            token {uuid}, folder_id bigint, words {words}, numbers {numbers}, tokens {tokens});
        CREATE TEMP TABLE folders (id bigint PRIMARY KEY, owner {text}, level bigint, parent_id bigint);
        CREATE TEMP TABLE readers (folder bigint, reader {text});
        CREATE TEMP TABLE doc_groups (doc bigint, name {text});
        CREATE INDEX by_name ON doc_groups (name, doc);
        CREATE TEMP TABLE shares (doc bigint, place int, user_name {text}, may_write boolean, level bigint,
            weight float8, folder_id bigint, PRIMARY KEY (doc, place));
        CREATE TEMP TABLE labels (doc bigint, place int, label {text});
        CREATE TEMP TABLE words (doc bigint, item {text});
        CREATE TEMP TABLE numbers (doc bigint, item bigint);
        CREATE TEMP TABLE tokens (doc bigint, item {uuid});"
    );
    let mut draw = Draw { rng, dialect, sql, folders: Vec::new() };
    (0..12).for_each(|_| draw.add_folder());
    ((0..count).map(|id| draw.item(id)).collect(), draw.sql)
}
