//! A connection to any of the databases. Temporary tables, or a database each, keep tests apart.

use std::sync::atomic::{AtomicUsize, Ordering};

use spelguard::sql::{Condition, Dialect, Param};
use sqlx::{
    AssertSqlSafe, Connection, MySqlConnection, PgConnection, QueryBuilder, Row, SqliteConnection,
};

pub enum Database {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
    /// With its URL.
    MySql(MySqlConnection, String),
}

/// Makes a test for each database of every `async fn(Database)`.
macro_rules! on_all {
    ($($name:ident),+ $(,)?) => {$(
        mod $name {
            use crate::database::Database;

            #[tokio::test]
            async fn sqlite() {
                super::$name(Database::sqlite().await).await;
            }

            #[tokio::test]
            #[ignore = "needs SPELGUARD_POSTGRES_URL"]
            async fn postgres() {
                super::$name(Database::postgres().await).await;
            }

            #[tokio::test]
            #[ignore = "needs SPELGUARD_MYSQL_URL"]
            async fn mysql() {
                super::$name(Database::mysql("SPELGUARD_MYSQL_URL").await).await;
            }

            #[tokio::test]
            #[ignore = "needs SPELGUARD_MARIADB_URL"]
            async fn mariadb() {
                super::$name(Database::mysql("SPELGUARD_MARIADB_URL").await).await;
            }
        }
    )+};
}
pub(crate) use on_all;

macro_rules! either {
    ($database:expr, $connection:ident => $body:expr) => {
        match $database {
            Database::Sqlite($connection) => $body,
            Database::Postgres($connection) => $body,
            Database::MySql($connection, _) => $body,
        }
    };
}

pub fn unique_name() -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    format!("spelguard_{}_{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed))
}

/// Text as a literal.
pub fn literal(dialect: Dialect, text: &str) -> String {
    if dialect == Dialect::MySql {
        return format!(
            "_utf8mb4 x'{}'",
            String::from_iter(text.bytes().map(|it| format!("{it:02x}")))
        );
    }
    format!("'{}'", text.replace('\'', "''").replace('\0', "' || char(0) || '"))
}

impl Database {
    pub async fn sqlite() -> Self {
        Self::Sqlite(SqliteConnection::connect("sqlite::memory:").await.unwrap())
    }

    pub async fn postgres() -> Self {
        let url = std::env::var("SPELGUARD_POSTGRES_URL").expect("SPELGUARD_POSTGRES_URL is set");
        let mut database = Self::Postgres(PgConnection::connect(&url).await.unwrap());
        // No answer may depend on the session's zone.
        database.run("SET TIME ZONE 'Asia/Kathmandu'").await;
        // Tests run at once, and only one may create it.
        database
            .run("SELECT pg_advisory_xact_lock(1); CREATE EXTENSION IF NOT EXISTS citext")
            .await;
        database
    }

    /// A query cannot read one of MySQL's temporary tables twice, so its tables are real.
    pub async fn mysql(variable: &str) -> Self {
        let (server, name) = (std::env::var(variable).expect(variable), unique_name());
        let connection = MySqlConnection::connect(&server).await.unwrap();
        let mut database = Self::MySql(connection, format!("{server}/{name}"));
        database.run(&format!("CREATE DATABASE {name} CHARACTER SET utf8mb4; USE {name}")).await;
        database
    }

    pub fn pick<T>(&self, postgres: T, sqlite: T, mysql: T) -> T {
        match self {
            Self::Postgres(_) => postgres,
            Self::Sqlite(_) => sqlite,
            Self::MySql(..) => mysql,
        }
    }

    pub fn dialect(&self) -> Dialect {
        self.pick(Dialect::Postgres, Dialect::Sqlite, Dialect::MySql)
    }

    pub async fn run(&mut self, sql: &str) {
        let sql = match self {
            Self::MySql(..) => {
                sql.replace("TEMP TABLE", "TABLE").replace("ANALYZE", "ANALYZE TABLE")
            }
            _ => sql.to_owned(),
        };
        either!(self, it => drop(sqlx::raw_sql(AssertSqlSafe(sql)).execute(it).await.unwrap()));
    }

    pub async fn ids(&mut self, table: &str, condition: &Condition) -> sqlx::Result<Vec<i64>> {
        either!(self, it => {
            let mut query = QueryBuilder::new(format!("SELECT id FROM {table} WHERE "));
            condition.push_to(&mut query).unwrap();
            query.push(" ORDER BY id").build_query_scalar().persistent(false).fetch_all(it).await
        })
    }

    /// As another driver would ask, with text and parameters.
    pub async fn ids_by_text(&mut self, sql: &str, params: &[Param]) -> Vec<i64> {
        either!(self, it => {
            let query = params.iter().fold(sqlx::query_scalar(AssertSqlSafe(sql)), |query, param| match param {
                Param::Boolean(value) => query.bind(*value),
                Param::Integer(value) => query.bind(*value),
                Param::Float(value) => query.bind(*value),
                Param::Text(value) => query.bind(value.clone()),
                Param::Blob(value) => query.bind(value.clone()),
                other => panic!("{other:?} is for no database"),
            });
            query.fetch_all(it).await.unwrap()
        })
    }

    /// In MySQL, only the names of the indexes that it uses.
    pub async fn plan(&mut self, table: &str, condition: &Condition) -> String {
        let (explain, column) = self.pick(
            ("EXPLAIN", "QUERY PLAN"),
            ("EXPLAIN QUERY PLAN", "detail"),
            ("EXPLAIN FORMAT=TRADITIONAL", "key"),
        );
        either!(self, it => {
            let mut query = QueryBuilder::new(format!("{explain} SELECT * FROM {table} WHERE "));
            condition.push_to(&mut query).unwrap();
            let lines = query.build().fetch_all(it).await.unwrap();
            let text = lines.iter().filter_map(|line| line.get_unchecked::<Option<String>, _>(column));
            text.map(|line| line + "\n").collect()
        })
    }
}
