//! Conditions in SeaORM and Diesel.

use diesel::sql_types::Bool;
use diesel::{BoxableExpression, QueryDsl};
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
use diesel_async::{
    AsyncConnection, AsyncMysqlConnection, AsyncPgConnection, SimpleAsyncConnection,
};
use sea_orm::{
    ConnectOptions, ConnectionTrait, DatabaseConnection, EntityTrait, PaginatorTrait, QueryFilter,
    QueryOrder,
};
use spelguard::sql::{Column, Columns, Condition, Dialect, Fragment};
use spelguard::{BoxError, Context, Engine};

use crate::database::{Database, on_all};

on_all!(pages_and_counts, another_dialect_is_refused);

diesel::table! {
    docs (id) {
        id -> BigInt,
    }
}

mod doc {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "docs")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

#[allow(clippy::large_enum_variant, reason = "a test has just one")]
enum Diesel {
    Sqlite(SyncConnectionWrapper<diesel::SqliteConnection>),
    Postgres(AsyncPgConnection),
    MySql(AsyncMysqlConnection),
}

macro_rules! with_diesel {
    ($diesel:expr, $connection:ident => $body:expr) => {
        match $diesel {
            Diesel::Sqlite($connection) => $body,
            Diesel::Postgres($connection) => $body,
            Diesel::MySql($connection) => $body,
        }
    };
}

pub struct Builders {
    sea_orm: DatabaseConnection,
    diesel: Diesel,
}

impl Builders {
    /// `script` has run on the database. Where its tables are temporary, each runs it again.
    pub async fn beside(database: &Database, script: &str) -> Self {
        let (url, mut diesel) = match database {
            Database::Sqlite(_) => (
                "sqlite::memory:".to_owned(),
                Diesel::Sqlite(
                    SyncConnectionWrapper::<diesel::SqliteConnection>::establish(":memory:")
                        .await
                        .unwrap(),
                ),
            ),
            Database::Postgres(_) => {
                let url = std::env::var("SPELGUARD_POSTGRES_URL").unwrap();
                (url.clone(), Diesel::Postgres(AsyncPgConnection::establish(&url).await.unwrap()))
            }
            Database::MySql(_, url) => {
                (url.clone(), Diesel::MySql(AsyncMysqlConnection::establish(url).await.unwrap()))
            }
        };
        let options = ConnectOptions::new(url).max_connections(1).sqlx_logging(false).clone();
        let sea_orm = sea_orm::Database::connect(options).await.unwrap();
        if database.dialect() != Dialect::MySql {
            sea_orm.execute_unprepared(script).await.unwrap();
            with_diesel!(&mut diesel, it => it.batch_execute(script).await.unwrap());
        }
        Self { sea_orm, diesel }
    }

    pub async fn by_sea_orm(&self, condition: &Condition) -> Result<Vec<i64>, BoxError> {
        let query = doc::Entity::find().filter(condition.clone()).order_by_asc(doc::Column::Id);
        Ok(query.all(&self.sea_orm).await?.into_iter().map(|it| it.id).collect())
    }

    pub async fn by_diesel(&mut self, condition: &Condition) -> Result<Vec<i64>, BoxError> {
        use diesel_async::RunQueryDsl;
        Ok(with_diesel!(&mut self.diesel, it => {
            let boxed: Box<dyn BoxableExpression<docs::table, _, SqlType = Bool>> = Box::new(condition.clone());
            docs::table.select(docs::id).into_boxed().filter(boxed).order(docs::id).load(it).await?
        }))
    }
}

async fn ten_rows(database: &mut Database) -> Builders {
    let rows = Vec::from_iter((0..10).map(|id| format!("({id}, '{}')", ["bob", "Bob"][id % 2])));
    let script = format!(
        "CREATE TEMP TABLE docs (id bigint, owner text); INSERT INTO docs VALUES {}",
        rows.join(",")
    );
    database.run(&script).await;
    Builders::beside(database, &script).await
}

fn bobs(dialect: Dialect) -> Condition {
    let engine = Engine::builder().function("odd", |_: i64| true).build().unwrap();
    let rule = engine
        .compile("filterObject.owner == 'bob' and odd(filterObject.id) or filterObject.id == 9");
    let columns = Columns::new().column("owner", Column::text()).column("id", Column::integer());
    // None of these may be taken for a placeholder.
    let columns = columns.fragment("odd", |_| Ok(Fragment::new("'$1 [ ??' <> ''")));
    rule.unwrap().to_sql(&Context::default(), &columns, dialect).unwrap()
}

async fn pages_and_counts(mut database: Database) {
    let (mut builders, condition) = (ten_rows(&mut database).await, bobs(database.dialect()));
    let after_first = sea_orm::ColumnTrait::gt(&doc::Column::Id, 0);
    let query = doc::Entity::find()
        .filter(after_first)
        .filter(condition.clone())
        .order_by_asc(doc::Column::Id);
    let pages = query.paginate(&builders.sea_orm, 3);
    assert_eq!(pages.num_items().await.unwrap(), 5);
    assert_eq!(pages.fetch_page(1).await.unwrap(), [8, 9].map(|id| doc::Model { id }));
    with_diesel!(&mut builders.diesel, it => {
        use diesel_async::RunQueryDsl;
        let after_first = diesel::ExpressionMethods::gt(docs::id, 0);
        let query = || docs::table.filter(after_first).filter(condition.clone());
        assert_eq!(QueryDsl::count(query()).get_result::<i64>(it).await.unwrap(), 5);
        let page = query().select(docs::id).order(docs::id).limit(3).offset(3);
        assert_eq!(page.load::<i64>(it).await.unwrap(), [8, 9]);
    });
}

async fn another_dialect_is_refused(mut database: Database) {
    let mut builders = ten_rows(&mut database).await;
    for dialect in [Dialect::Postgres, Dialect::Sqlite, Dialect::MySql] {
        let condition = bobs(dialect);
        let results = [builders.by_sea_orm(&condition).await, builders.by_diesel(&condition).await];
        assert_eq!(results.map(|it| it.is_ok()), [dialect == database.dialect(); 2], "{dialect:?}");
    }
}
