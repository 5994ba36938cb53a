//! Random rows with a column of every kind, both in memory and in a database.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};
use fastrand::Rng;
use rust_decimal::Decimal;
use spelguard::Expose;
use spelguard::sql::{Children, Column, Columns, Dialect, Fragment};
use uuid::Uuid;

use crate::database::{Database, literal};

#[rustfmt::skip]
pub const TEXTS: &[&str] = &[
    "", "a", "A", "ab", "aB", "b", "a ", "%", "a%", "_", "a_", "\\", "a\\b", "'", "\"", "é", "É", "e\u{301}",
    "\u{ffff}", "😀", "a\u{10ffff}", "\u{d7ff}", "1", "10", "OPEN", "open", "a\0", "a\0b", "\0",
    "00000000-0000-0000-0000-0000000000ab", "00000000-0000-0000-0000-0000000000AB",
    "000000000000000000000000000000aB", "{00000000-0000-0000-0000-0000000000Ab}", "{000000000000000000000000000000ab}",
    "urn:uuid:00000000-0000-0000-0000-0000000000ab", "URN:UUID:00000000-0000-0000-0000-0000000000AC",
    "0000-0000-0000-0000-00000000000000ab",
];
#[rustfmt::skip]
pub const INTEGERS: &[i64] = &[
    0, 1, -1, 2, 3, 10, 1 << 31, (1 << 53) - 1, 1 << 53, (1 << 53) + 1, -(1 << 53) - 1, i64::MAX - 1, i64::MAX, i64::MIN,
];
#[rustfmt::skip]
pub const FLOATS: &[f64] = &[
    0.0, -0.0, 1.0, 2.0, 0.1, 2.5, -0.5, 9007199254740992.0, 9007199254740994.0, 9223372036854775808.0,
    -9223372036854775808.0, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN,
    0.7, 0.1_f32 as f64, 0.7_f32 as f64, 33554450.0, 33554448.0, 3.4028235e38, f32::MAX as f64,
];
const FLOATS_32: &[f32] = &[0.0, 1.0, 0.1, 0.7, 2.5, 33554448.0, f32::MAX, f32::INFINITY, f32::NAN];
pub const UUIDS: &[u128] = &[0, 0xab, 0xac, 0x1234_5678 << 96, u128::MAX];
/// Nanoseconds since 1970, and one way to write them.
pub const INSTANTS: &[(i128, &str)] = &[
    (-62_135_647_200_000_000_000, "0001-01-01T00:00:00+14:00"),
    (-62_135_596_800_000_000_000, "0001-01-01 00:00:00Z"),
    (-500_000_000, "1969-12-31T23:59:59.5Z"),
    (0, "1970-01-01 00:00:00Z"),
    (1_893_455_999_999_999_999, "2029-12-31T23:59:59.999999999Z"),
    (1_893_456_000_000_000_000, "2030-01-01T00:00:00Z"),
    (1_893_456_000_000_000_000, "2029-12-31T12:00:00-12:00"),
    (1_893_456_000_000_000_001, "2030-01-01T05:45:00.000000001+05:45"),
    (1_893_456_000_000_001_000, "2030-01-01 00:00:00.000001Z"),
    (1_893_456_000_001_000_000, "2030-01-01T00:00:00.001+00:00"),
    (1_893_456_001_000_000_000, "2030-01-01 00:00:01Z"),
    (1_893_499_200_000_000_000, "2030-01-02T02:00:00+14:00"),
    (253_402_214_400_000_000_000, "9999-12-31T00:00:00Z"),
    (253_402_300_799_999_999_999, "9999-12-31T23:59:59.999999999Z"),
    (253_402_343_999_000_000_000, "9999-12-31T23:59:59-12:00"),
];

#[rustfmt::skip]
pub const DECIMALS: &[&str] = &[
    "0", "0.00", "-0.0", "1", "1.0", "-1", "2.5", "2.50", "-0.5", "-0.51", "0.1", "0.7", "10", "9.99", "-10.00", "0.005",
    "0.1000000000000000000000000001", "9007199254740993", "9223372036854775807.5", "-9223372036854775809",
    "79228162514264337593543950335", "-79228162514264337593543950335",
];
pub const DATES: &[&str] =
    &["0001-01-01", "1969-12-31", "2029-12-31", "2030-01-01", "2030-10-02", "9999-12-31"];
#[rustfmt::skip]
pub const DATE_TIMES: &[&str] = &[
    "0001-01-01T00:00:00", "1969-12-31T23:59:59.5", "2030-01-01T00:00:00", "2030-01-01T00:00:00.000000001",
    "2030-01-01T00:00:00.000001", "2030-01-01T05:45:00", "9999-12-31T23:59:59.999999",
];
/// Nanoseconds, and one way to write them.
#[rustfmt::skip]
pub const DURATIONS: &[(i64, &str)] = &[
    (0, "PT0S"), (1, "PT0.000000001S"), (1_000, "PT0.000001S"), (-500_000_000, "-PT0.5S"), (1_000_000_000, "PT1S"),
    (300_000_000_000, "PT5M"), (-90_000_000_000_000, "P-1DT-1H"), (86_400_000_000_000, "P1D"), (i64::MAX / 1000 * 1000, "PT9223372036.854775S"),
];

#[derive(Clone, Copy, Debug, Expose)]
#[expose(rename_all = "UPPERCASE")]
pub enum State {
    Open,
    Shut,
    Lost,
}
pub const STATES: &[State] = &[State::Open, State::Shut, State::Lost];

#[derive(Debug, Expose)]
pub struct Author {
    name: String,
}

#[derive(Debug, Expose)]
pub struct Row {
    pub id: i64,
    text: String,
    maybe_text: Option<String>,
    blind: String,
    maybe_blind: Option<String>,
    integer: i64,
    maybe_integer: Option<i64>,
    narrow: i32,
    float: f64,
    maybe_float: Option<f64>,
    flag: bool,
    maybe_flag: Option<bool>,
    uuid: Uuid,
    maybe_uuid: Option<Uuid>,
    state: State,
    maybe_state: Option<State>,
    coded: Option<State>,
    typed: State,
    at: SystemTime,
    maybe_at: Option<SystemTime>,
    zoneless: SystemTime,
    seconds: SystemTime,
    millis: Option<SystemTime>,
    author: Option<Author>,
    caseless: Option<String>,
    single: f32,
    maybe_single: Option<f32>,
    /// A `real` in PostgreSQL, though its mapping does not say so.
    real: f32,
    amount: Decimal,
    maybe_amount: Option<Decimal>,
    cents: Decimal,
    day: NaiveDate,
    maybe_day: Option<NaiveDate>,
    local: NaiveDateTime,
    maybe_local: Option<NaiveDateTime>,
    span: TimeDelta,
    maybe_span: Option<TimeDelta>,
    lapse: TimeDelta,
    tags: Vec<Option<String>>,
    scores: Vec<i64>,
}

pub fn one<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

pub fn instant(nanos: i128) -> SystemTime {
    let size = nanos.unsigned_abs();
    let distance = Duration::new((size / 1_000_000_000) as u64, (size % 1_000_000_000) as u32);
    if nanos < 0 { UNIX_EPOCH - distance } else { UNIX_EPOCH + distance }
}

/// Draws values, and keeps each as a literal in SQL.
struct Draw<'r> {
    rng: &'r mut Rng,
    dialect: Dialect,
    is_postgres: bool,
    is_mysql: bool,
    literals: Vec<String>,
}

impl Draw<'_> {
    fn keep<T>(&mut self, value: T, literal: impl ToString) -> T {
        self.literals.push(literal.to_string());
        value
    }

    fn maybe<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.rng.u8(..4) == 0 { self.keep(None, "NULL") } else { Some(draw(self)) }
    }

    fn text(&mut self) -> String {
        let text = one(self.rng, TEXTS).replace('\0', if self.is_postgres { "" } else { "\0" });
        let literal = literal(self.dialect, &text);
        self.keep(text, literal)
    }

    fn integer(&mut self, pool: &[i64]) -> i64 {
        let integer = one(self.rng, pool);
        self.keep(integer, integer)
    }

    fn float(&mut self) -> f64 {
        match one(self.rng, FLOATS) {
            float if self.is_postgres => self.keep(float, format!("'{float:e}'")),
            // SQLite stores NaN as null.
            float if float.is_nan() || self.is_mysql && float.is_infinite() => self.float(),
            float => self.keep(float, format!("{float:e}").replace("inf", "9e999")),
        }
    }

    /// `widen` gives what SQLite stores, which has only 64-bit floats.
    fn float32(&mut self, widen: fn(f32) -> f64) -> f32 {
        match one(self.rng, FLOATS_32) {
            float if self.is_postgres => self.keep(float, format!("'{float:e}'")),
            float if float.is_nan() || self.is_mysql && float.is_infinite() => self.float32(widen),
            float => self.keep(float, format!("{:e}", widen(float)).replace("inf", "9e999")),
        }
    }

    fn flag(&mut self) -> bool {
        let flag = self.rng.bool();
        self.keep(flag, flag)
    }

    /// A column of MySQL's holds either bytes or text.
    fn uuid(&mut self, is_bytes_in_mysql: bool) -> Uuid {
        let id = Uuid::from_u128(one(self.rng, UUIDS));
        let literal = match self.rng.u8(..3) {
            _ if self.is_mysql && is_bytes_in_mysql => format!("x'{}'", id.simple()),
            0 if self.dialect == Dialect::Sqlite => format!("x'{}'", id.simple()),
            1 => format!("'{id:X}'"),
            _ => format!("'{id}'"),
        };
        self.keep(id, literal)
    }

    fn state(&mut self, stored: [&str; 3]) -> State {
        let at = self.rng.usize(..3);
        self.keep(STATES[at], stored[at])
    }

    fn timestamp(&mut self, allows_zone: bool) -> SystemTime {
        let (nanos, text) = one(self.rng, INSTANTS);
        let allows_zone = allows_zone && !self.is_mysql;
        if self.dialect != Dialect::Sqlite && nanos % 1000 != 0
            || !allows_zone && !text.ends_with('Z')
        {
            return self.timestamp(allows_zone);
        }
        let is_bare = !allows_zone || !self.is_postgres && self.rng.bool();
        let text = if is_bare { text.trim_end_matches('Z') } else { text };
        self.keep(instant(nanos), format!("'{text}'"))
    }

    fn count_of(&mut self, unit: i128) -> SystemTime {
        let count = one(self.rng, INSTANTS).0.div_euclid(unit);
        self.keep(instant(count * unit), count)
    }

    fn parsed<T: std::str::FromStr<Err: std::fmt::Debug>>(&mut self, pool: &[&str]) -> T {
        let text = one(self.rng, pool);
        self.keep(text.parse().unwrap(), format!("'{text}'"))
    }

    fn date_time(&mut self) -> NaiveDateTime {
        let text = one(self.rng, DATE_TIMES);
        if self.dialect != Dialect::Sqlite && text.len() > 26 {
            return self.date_time();
        }
        let separator = one(self.rng, &["T", " "]);
        self.keep(text.parse().unwrap(), format!("'{}'", text.replace('T', separator)))
    }

    /// An `interval` in PostgreSQL, and else milliseconds.
    fn span(&mut self) -> TimeDelta {
        let micros = one(self.rng, DURATIONS).0 / 1_000;
        if self.is_postgres {
            return self.keep(TimeDelta::microseconds(micros), format!("'{micros} microseconds'"));
        }
        self.keep(TimeDelta::milliseconds(micros / 1_000), micros / 1_000)
    }

    fn insert(&mut self, table: &str, id: i64) -> String {
        format!(
            "INSERT INTO {table} VALUES ({id}, {});",
            std::mem::take(&mut self.literals).join(", ")
        )
    }

    fn children<T>(
        &mut self,
        table: &str,
        id: i64,
        sql: &mut String,
        draw: fn(&mut Self) -> T,
    ) -> Vec<T> {
        let count = self.rng.u8(..4);
        let child = |_| {
            let value = draw(self);
            sql.push_str(&self.insert(table, id));
            value
        };
        (0..count).map(child).collect()
    }

    fn row(&mut self, id: i64, sql: &mut String) -> Row {
        const NAMES: [&str; 3] = ["'OPEN'", "'SHUT'", "'LOST'"];
        let row = Row {
            id,
            tags: self.children("tags", id, sql, |it| it.maybe(Self::text)),
            scores: self.children("scores", id, sql, |it| it.integer(INTEGERS)),
            text: self.text(),
            maybe_text: self.maybe(Self::text),
            blind: self.text(),
            maybe_blind: self.maybe(Self::text),
            integer: self.integer(INTEGERS),
            maybe_integer: self.maybe(|it| it.integer(INTEGERS)),
            narrow: self.integer(&[0, 1, 2, 3, i32::MAX.into(), i32::MIN.into()]) as i32,
            float: self.float(),
            maybe_float: self.maybe(Self::float),
            flag: self.flag(),
            maybe_flag: self.maybe(Self::flag),
            uuid: self.uuid(true),
            maybe_uuid: self.maybe(|it| it.uuid(false)),
            state: self.state(NAMES),
            maybe_state: self.maybe(|it| it.state(NAMES)),
            coded: self.maybe(|it| it.state(["0", "1", "2"])),
            typed: self.state(["'o'", "'O'", "'l'"]),
            at: self.timestamp(true),
            maybe_at: self.maybe(|it| it.timestamp(true)),
            zoneless: self.timestamp(false),
            seconds: self.count_of(1_000_000_000),
            millis: self.maybe(|it| it.count_of(1_000_000)),
            author: self.maybe(|it| Author { name: it.text() }),
            caseless: self.maybe(Self::text),
            single: self.float32(f64::from),
            maybe_single: self.maybe(|it| it.float32(f64::from)),
            real: self.float32(|it| it.to_string().parse().unwrap()),
            amount: self.parsed(DECIMALS),
            maybe_amount: self.maybe(|it| it.parsed(DECIMALS)),
            cents: Decimal::new(
                self.integer(&[0, 1, 10, 100, 250, -50, -51, 999, i64::MAX, i64::MIN]),
                2,
            ),
            day: self.parsed(DATES),
            maybe_day: self.maybe(|it| it.parsed(DATES)),
            local: self.date_time(),
            maybe_local: self.maybe(Self::date_time),
            span: self.span(),
            maybe_span: self.maybe(Self::span),
            lapse: TimeDelta::seconds(self.integer(&[0, 1, -1, 300, 86_400, -90_000])),
        };
        sql.push_str(&self.insert("docs", id));
        row
    }
}

const MYSQL_TABLES: &str = "
    CREATE TABLE docs (id bigint, text text, maybe_text varchar(50) COLLATE utf8mb4_bin,
        blind text COLLATE utf8mb4_unicode_ci, maybe_blind varchar(50) COLLATE utf8mb4_general_ci,
        `integer` bigint, maybe_integer bigint, narrow int, `float` double, maybe_float double, flag boolean,
        maybe_flag bit(1), uuid binary(16), maybe_uuid char(36), state enum('OPEN', 'SHUT', 'LOST'),
        maybe_state text, coded smallint, typed char(1), at datetime(6), maybe_at datetime(6),
        zoneless datetime(6), seconds bigint, millis bigint, author text, caseless text CHARACTER SET utf16,
        single float, maybe_single float, `real` double, amount decimal(65, 30), maybe_amount decimal(57, 28),
        cents bigint, day date, maybe_day date, local datetime(6), maybe_local datetime(6), span bigint,
        maybe_span bigint, lapse int, KEY (maybe_blind), KEY (maybe_uuid), KEY (uuid), KEY (narrow), KEY (at));
    CREATE TABLE bans (project bigint, who varbinary(36));
    INSERT INTO bans VALUES (1, x'000000000000000000000000000000ab'),
        (2, '00000000-0000-0000-0000-0000000000AC'), (3, '00000000-0000-0000-0000-0000000000ab');
    CREATE TABLE tags (doc bigint, tag text COLLATE utf8mb4_unicode_ci);
    CREATE TABLE scores (doc bigint, score bigint);
    CREATE TABLE members (project bigint, name text);
    INSERT INTO members VALUES (1, 'a'), (3, 'a'), (2, 'b');";

/// Makes the table `docs`, with its child tables.
pub async fn fill(database: &mut Database, rng: &mut Rng, count: i64) -> Vec<Row> {
    let (rows, sql) = script(database.dialect(), rng, count);
    database.run(&sql).await;
    rows
}

/// The rows, and the SQL that stores them.
pub fn script(dialect: Dialect, rng: &mut Rng, count: i64) -> (Vec<Row>, String) {
    let is_postgres = dialect == Dialect::Postgres;
    let types = "CREATE COLLATION pg_temp.blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
        CREATE TYPE pg_temp.state AS ENUM ('OPEN', 'SHUT', 'LOST');
        CREATE TYPE pg_temp.letter AS ENUM ('o', 'O', 'l');";
    let [types, blind, uuid, state, letter, at, zoneless] = if is_postgres {
        [
            types,
            "pg_temp.blind",
            "uuid",
            "pg_temp.state",
            "pg_temp.letter",
            "timestamptz",
            "timestamp",
        ]
    } else {
        ["", "NOCASE", "blob", "text COLLATE NOCASE", "text COLLATE NOCASE", "datetime", "text"]
    };
    let (caseless, blob) =
        if is_postgres { ("citext", "'") } else { ("text COLLATE NOCASE", "x'") };
    let (amount, span) = if is_postgres { ("numeric", "interval") } else { ("text", "bigint") };
    let mut sql = format!(
        "{types} CREATE TEMP TABLE docs (id bigint, text text, maybe_text varchar(50),
            blind text COLLATE {blind}, maybe_blind text COLLATE {blind}, integer bigint, maybe_integer bigint,
            narrow int4, float float8, maybe_float float8, flag boolean, maybe_flag boolean, uuid {uuid},
            maybe_uuid {uuid}, state {state}, maybe_state text, coded int2, typed {letter}, at {at},
            maybe_at {at}, zoneless {zoneless}, seconds bigint, millis bigint, author text,
            caseless {caseless}, single real, maybe_single real, real real,
            amount {amount}, maybe_amount {amount}, cents bigint, day date, maybe_day date,
            local {zoneless}, maybe_local {zoneless}, span {span}, maybe_span {span}, lapse int4);
        CREATE TEMP TABLE bans (project bigint, who {uuid});
        INSERT INTO bans VALUES (1, {blob}000000000000000000000000000000ab'),
            (2, '00000000-0000-0000-0000-0000000000AC'), (3, '00000000-0000-0000-0000-0000000000ab');
        CREATE TEMP TABLE tags (doc bigint, tag text COLLATE {blind});
        CREATE TEMP TABLE scores (doc bigint, score bigint);
        CREATE TEMP TABLE members (project bigint, name text);
        INSERT INTO members VALUES (1, 'a'), (3, 'a'), (2, 'b');"
    );
    let is_mysql = dialect == Dialect::MySql;
    if is_mysql {
        sql = MYSQL_TABLES.to_owned();
    }
    let mut draw = Draw { rng, dialect, is_postgres, is_mysql, literals: Vec::new() };
    let rows = (0..count).map(|id| draw.row(id, &mut sql)).collect();
    (rows, sql)
}

/// Only the derive knows the order of an enum.
#[derive(Expose, Columns)]
struct InOrder {
    #[column(with = Column::enumeration().variant("LOST", 2).variant("OPEN", 0).variant("SHUT", 1))]
    coded: Option<State>,
}

pub fn columns() -> Columns {
    let pairs = [
        ("text", Column::text()),
        ("blind", Column::text()),
        ("integer", Column::integer()),
        ("float", Column::float()),
        ("flag", Column::boolean()),
        ("uuid", Column::uuid()),
        ("state", Column::enumeration()),
        ("at", Column::timestamp()),
        ("amount", Column::decimal()),
        ("day", Column::date()),
        ("local", Column::datetime()),
        ("span", Column::duration_milliseconds()),
    ];
    let columns =
        pairs.into_iter().fold(Columns::of::<InOrder>().alias("d"), |columns, (name, column)| {
            columns.column(name, column.clone()).column(format!("maybe_{name}"), column.nullable())
        });

    let by_name = ["LOST", "OPEN", "SHUT"]
        .iter()
        .fold(Column::enumeration(), |it, name| it.variant(*name, *name));
    let typed =
        Column::enumeration().variant("OPEN", "o").variant("SHUT", "O").variant("LOST", "l");
    let children = |table: &str, element| Children::new(table, element).joined("doc", "id");
    columns
        .column("maybe_text", Column::text().nullable().case_sensitive())
        .column("narrow", Column::integer())
        .column("maybe_state", by_name.nullable())
        .column("typed", typed.postgres_type("pg_temp.letter"))
        .column("zoneless", Column::timestamp().postgres_type("timestamp without time zone"))
        .column("caseless", Column::text().nullable().postgres_type("citext"))
        .column("single", Column::float32())
        .column("maybe_single", Column::float32().nullable().postgres_type("real"))
        .column("real", Column::float())
        .column("cents", Column::minor_units(2))
        .column("lapse", Column::duration_seconds())
        .column("seconds", Column::unix_seconds())
        .column("millis", Column::unix_milliseconds().nullable())
        .column("author", Column::text().nullable())
        .column("author.name", Column::text().named("author"))
        .children("tags", children("tags", Column::text().nullable().named("tag")))
        .children("scores", children("scores", Column::integer().named("score")))
        .fragment("@projects.isMember", |call| {
            let select =
                Fragment::exists("SELECT 1 FROM members m WHERE m.project = ? AND m.name = ?");
            let is_null = call.arg(0)?.value().is_some_and(|it| it.is_null());
            Ok(if is_null {
                Fragment::fails()
            } else {
                select.bind(call.arg(0)?).bind(call.caller()?.name())
            })
        })
        .fragment("isBanned", |call| {
            let select = if call.dialect() == Dialect::Postgres {
                "SELECT 1 FROM bans b WHERE b.project = ? AND b.who = ?::uuid"
            } else {
                "SELECT 1 FROM bans b WHERE b.project = ? AND b.who = ?"
            };
            Ok(Fragment::exists(select).bind(call.arg(0)?).bind(call.arg(1)?))
        })
        .fragment("isSmall", |call| Ok(Fragment::new("? < 3 -- or null").bind(call.arg(0)?)))
}
