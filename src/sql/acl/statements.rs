//! Reads and writes the rows of Spring's ACL tables.

use std::collections::HashMap;

use futures_util::future::BoxFuture;
use sqlx::{ColumnIndex, Decode, Executor, IntoArguments, QueryBuilder, Row};

use crate::error::{BoxError, Error};
use crate::language::AclTables;
use crate::sql::column::TEXT;
use crate::sql::lists::MOST_PLACEHOLDERS;
use crate::sql::{Dialect, Field, Param, Sql, SqlxDatabase, Syntax};

type Result<T> = std::result::Result<T, BoxError>;

/// Every column as text, since the integer and boolean types differ from schema to schema.
type Rows = Vec<Vec<Option<String>>>;

/// An sqlx database that can keep access control lists: `Postgres`, `MySql` or `Sqlite`. Code that
/// is generic over the database names this bound; it is not for implementing.
pub trait AclDatabase: SqlxDatabase {
    #[doc(hidden)]
    fn fetch(
        connection: &mut Self::Connection,
        query: QueryBuilder<Self>,
    ) -> BoxFuture<'_, sqlx::Result<Rows>>;
}

impl<Db: SqlxDatabase> AclDatabase for Db
where
    for<'c> &'c mut Db::Connection: Executor<'c, Database = Db>,
    Db::Arguments: IntoArguments<Db>,
    usize: ColumnIndex<Db::Row>,
    String: for<'r> Decode<'r, Db>,
{
    fn fetch(
        connection: &mut Db::Connection,
        mut query: QueryBuilder<Db>,
    ) -> BoxFuture<'_, sqlx::Result<Rows>> {
        Box::pin(async move {
            let rows = query.build().fetch_all(connection).await?;
            // MySQL calls text in a binary collation bytes.
            let texts =
                |row: &Db::Row| (0..row.len()).map(|at| row.try_get_unchecked(at)).collect();
            rows.iter().map(texts).collect()
        })
    }
}

/// A row of `acl_entry`.
#[derive(Clone, PartialEq)]
pub(crate) struct Entry {
    pub is_principal: bool,
    pub sid: String,
    pub mask: u32,
    pub grants: bool,
}

/// One object's list.
#[derive(Default)]
pub(crate) struct Stored {
    /// If it inherits: the parent's class and id, unless that row is lost.
    pub parent: Option<Option<(String, String)>>,
    /// Each with its flags for auditing success and failure.
    pub entries: Vec<(Entry, [bool; 2])>,
}

/// What a row of `acl_object_identity` is known by: its class and its id.
pub(crate) type Header<'h> = [&'h str; 2];

pub(crate) struct Session<'s, Db: AclDatabase> {
    connection: &'s mut Db::Connection,
    tables: &'s AclTables,
    syntax: &'static Syntax,
}

fn number<T: std::str::FromStr>(text: Option<&str>) -> Result<T> {
    Ok(text
        .and_then(|it| it.parse().ok())
        .ok_or("an ACL table has no integer where one belongs")?)
}

impl<'s, Db: AclDatabase> Session<'s, Db> {
    pub fn new(connection: &'s mut Db::Connection, tables: &'s AclTables) -> Result<Self> {
        let all = [Dialect::Postgres, Dialect::Sqlite, Dialect::MySql].map(Dialect::syntax);
        let syntax = all.into_iter().find(|it| it.name == Db::NAME);
        let syntax = syntax.ok_or("the ACL store does not know this database")?;
        Ok(Self { connection, tables, syntax })
    }

    async fn run(&mut self, sql: Sql) -> Result<Rows> {
        let mut query = QueryBuilder::new("");
        crate::sql::sqlx::push(&mut query, &sql.parts);
        Ok(Db::fetch(self.connection, query).await?)
    }

    fn text(&self, column: &str) -> Sql {
        Sql::of(self.syntax.as_text, &[&Sql::raw(column)])
    }

    fn is(&self, column: &str, wanted: bool) -> Sql {
        let [yes, no] = self.syntax.is(column);
        if wanted { yes } else { no }
    }

    fn equals(&self, column: &str, text: &str) -> Sql {
        Field::plain(column, &TEXT, self.syntax).equals_text(text).yes.to_sql()
    }

    /// `None` if the table cannot hold it.
    fn id(&self, id: &str) -> Option<Sql> {
        let param = match self.tables.has_numeric_ids {
            true => Param::Integer(id.parse().ok().filter(|it: &i64| it.to_string() == id)?),
            false => self.syntax.can_hold(id).then_some(id)?.into(),
        };
        Some(self.syntax.typed(param))
    }

    /// The lists by their exact ids. It may have some whose ids the database takes for equal.
    pub async fn read(&mut self, class: &str, ids: &[&str]) -> Result<HashMap<String, Stored>> {
        let texts =
            "o.object_id_identity o.parent_object pc.class p.object_id_identity s.sid e.mask";
        let flags = "o.entries_inheriting s.principal e.granting e.audit_success e.audit_failure";
        let flag = |column| Sql::of("CASE WHEN #0 THEN 'yes' END", &[&self.is(column, true)]);
        let texts = texts.split(' ').map(|it| self.text(it));
        let columns = Sql::joined(texts.chain(flags.split(' ').map(flag)));
        let (ids, mut lists) =
            (Vec::from_iter(ids.iter().filter_map(|it| self.id(it))), HashMap::new());
        for ids in ids.chunks(10 * MOST_PLACEHOLDERS) {
            let select = Sql::of(
                "SELECT #0 FROM acl_class c JOIN acl_object_identity o ON o.object_id_class = c.id \
                 LEFT JOIN acl_object_identity p ON p.id = o.parent_object \
                 LEFT JOIN acl_class pc ON pc.id = p.object_id_class \
                 LEFT JOIN acl_entry e ON e.acl_object_identity = o.id LEFT JOIN acl_sid s ON s.id = e.sid \
                 WHERE #1 AND o.object_id_identity IN (#2) ORDER BY e.ace_order",
                &[&columns, &self.equals("c.class", class), &Sql::joined(ids.iter().cloned())],
            );
            let mut found = HashMap::<String, Stored>::new();
            for row in self.run(select).await? {
                let Ok([Some(id), parent, parents_class, parents_id, sid, mask, flags @ ..]) =
                    <[_; 11]>::try_from(row)
                else {
                    return Err("an ACL has no id".into());
                };
                let [inherits, is_principal, grants, audits @ ..] = flags.map(|it| it.is_some());
                let list = found.entry(id).or_default();
                list.parent = (inherits && parent.is_some()).then(|| parents_class.zip(parents_id));
                if let Some(sid) = sid {
                    // Java stores the highest bit as a sign.
                    let mask = number::<i64>(mask.as_deref())?;
                    let mask =
                        u32::try_from(mask).or(i32::try_from(mask).map(i32::cast_unsigned))?;
                    list.entries.push((Entry { is_principal, sid, mask, grants }, audits));
                }
            }
            lists.extend(found);
        }
        Ok(lists)
    }

    async fn find(&mut self, table: &str, row: &Sql, locks: bool) -> Result<Option<Sql>> {
        let select =
            Sql::of("SELECT #0 FROM #1 WHERE #2", &[&self.text("id"), &Sql::raw(table), row]);
        let rows =
            self.run(select.followed_by(if locks { self.syntax.locking } else { "" })).await?;
        let id = rows.iter().flatten().next().map(|it| number::<i64>(it.as_deref())).transpose()?;
        Ok(id.map(|it| self.syntax.typed(it)))
    }

    /// Adds the row, unless another writer just has, and gives its key.
    async fn add(&mut self, table: &str, values: Sql, row: &Sql) -> Result<Sql> {
        let ending = Sql::raw(self.syntax.unless_present);
        self.run(Sql::of("INSERT INTO #0 #1#2", &[&Sql::raw(table), &values, &ending])).await?;
        self.find(table, row, true).await?.ok_or_else(|| {
            let error = Error::input(format!("`{table}` cannot keep this name or id as it is"));
            error.advise("it is too long, or the column's collation takes it for another").into()
        })
    }

    async fn find_or_add(&mut self, table: &str, values: Sql, row: Sql) -> Result<Sql> {
        match self.find(table, &row, false).await? {
            Some(key) => Ok(key),
            None => self.add(table, values, &row).await,
        }
    }

    async fn sid(&mut self, is_principal: bool, name: &str) -> Result<Sql> {
        let parts = [self.syntax.typed(is_principal), self.syntax.typed(name)];
        let values = Sql::of("(principal, sid) VALUES (#0, #1)", &parts.each_ref());
        let row =
            Sql::of("#0 AND #1", &[&self.is("principal", is_principal), &self.equals("sid", name)]);
        self.find_or_add("acl_sid", values, row).await
    }

    /// What finds an object's row in `acl_object_identity`.
    fn object(&self, [class, id]: Header<'_>) -> Option<Sql> {
        let exact = Field::plain("object_id_identity", &TEXT, self.syntax).exact();
        Some(Sql::of(
            "object_id_class IN (SELECT id FROM acl_class WHERE #0) AND object_id_identity = #1 AND #2 = #3",
            &[&self.equals("class", class), &self.id(id)?, &exact, &self.syntax.typed(id)],
        ))
    }

    /// The key of an object's row, which is locked until the transaction ends.
    async fn lock(&mut self, object: Header<'_>) -> Result<Option<Sql>> {
        let Some(row) = self.object(object) else { return Ok(None) };
        // In MySQL, locking a row that is not there would block others from adding theirs.
        let Some(key) = self.find("acl_object_identity", &row, false).await? else {
            return Ok(None);
        };
        self.find("acl_object_identity", &Sql::of("id = #0", &[&key]), true).await
    }

    async fn add_object(&mut self, [class, id]: Header<'_>, owner: (bool, &str)) -> Result<Sql> {
        let unfit = "the ACL tables cannot hold this id";
        let (id, row) = self.id(id).zip(self.object([class, id])).ok_or(unfit)?;
        let values = Sql::of("(class) VALUES (#0)", &[&self.syntax.typed(class)]);
        let class = self.find_or_add("acl_class", values, self.equals("class", class)).await?;
        let values = Sql::of(
            "(object_id_class, object_id_identity, owner_sid, entries_inheriting) VALUES (#0, #1, #2, #3)",
            &[&class, &id, &self.sid(owner.0, owner.1).await?, &self.syntax.typed(true)],
        );
        self.add("acl_object_identity", values, &row).await
    }

    /// What the tables have beyond an `Acl` stays: the owner, the flags for auditing, and a parent
    /// from which the object does not inherit.
    pub async fn write(
        &mut self,
        object: Header<'_>,
        owner: (bool, &str),
        parent: Option<Header<'_>>,
        entries: &[Entry],
    ) -> Result<()> {
        let key = match self.lock(object).await? {
            Some(key) => key,
            None => self.add_object(object, owner).await?,
        };
        let old = self.read(object[0], &[object[1]]).await?.remove(object[1]).unwrap_or_default();
        let change = match parent {
            Some(parent) => {
                let row = self.object(parent).unwrap_or(Sql::raw("1 = 0"));
                let parent = self.find("acl_object_identity", &row, false).await?;
                let parent = parent.ok_or("an ACL cannot inherit from an object that has none")?;
                Sql::of(
                    "parent_object = #0, entries_inheriting = #1 WHERE id = #2",
                    &[&parent, &self.syntax.typed(true), &key],
                )
            }
            None => Sql::of(
                "parent_object = NULL WHERE id = #0 AND #1",
                &[&key, &self.is("entries_inheriting", true)],
            ),
        };
        self.run(Sql::of("UPDATE acl_object_identity SET #0", &[&change])).await?;
        self.run(Sql::of("DELETE FROM acl_entry WHERE acl_object_identity = #0", &[&key])).await?;
        // Java stores the highest bit as a sign, where the column has one.
        let is_unsigned = match self
            .syntax
            .has_unsigned_masks
            .filter(|_| entries.iter().any(|it| it.mask.cast_signed() < 0))
        {
            Some(query) => !self.run(Sql::raw(query)).await?.is_empty(),
            None => false,
        };
        for (order, entry) in (0_i64..).zip(entries) {
            let audits =
                old.entries.iter().find(|it| it.0 == *entry).map(|it| it.1).unwrap_or_default();
            let sid = self.sid(entry.is_principal, &entry.sid).await?;
            let mask =
                if is_unsigned { entry.mask.into() } else { entry.mask.cast_signed().into() };
            let numbers = [order, mask].map(|it| self.syntax.typed(it));
            let flags = [entry.grants, audits[0], audits[1]].map(|it| self.syntax.typed(it));
            let values = Sql::joined([key.clone(), sid].into_iter().chain(numbers).chain(flags));
            let insert = "INSERT INTO acl_entry (acl_object_identity, sid, ace_order, mask, granting, \
                          audit_success, audit_failure) VALUES (#0)";
            self.run(Sql::of(insert, &[&values])).await?;
        }
        Ok(())
    }

    /// Whether there was one.
    pub async fn delete(&mut self, object: Header<'_>) -> Result<bool> {
        let Some(key) = self.lock(object).await? else { return Ok(false) };
        let child = Sql::of("parent_object = #0 AND id <> #0 LIMIT 1", &[&key]);
        if self.find("acl_object_identity", &child, false).await?.is_some() {
            return Err("an ACL cannot be removed while it is another's parent".into());
        }
        self.run(Sql::of("DELETE FROM acl_entry WHERE acl_object_identity = #0", &[&key])).await?;
        self.run(Sql::of("DELETE FROM acl_object_identity WHERE id = #0", &[&key])).await?;
        Ok(true)
    }
}
