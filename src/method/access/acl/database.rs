//! Access control lists in Spring's tables.

use std::collections::HashMap;

use indexmap::IndexMap;
use sqlx::{Connection, Pool};

use super::{Acl, AclDatabase, AsyncAclStore, ObjectId, Permission, Sid};
use crate::error::{BoxError, Error};
use crate::language::AclTables;
use crate::sql::acl::statements::{Entry, Header, Session, Stored};

/// Keeps lists in the four tables of Spring Security ACL, as they are. With it, `hasPermission` on
/// a row [translates to SQL](crate::sql).
#[must_use]
pub struct SqlxAclStore<Db: AclDatabase> {
    pool: Pool<Db>,
    tables: AclTables,
}

fn parts(sid: &Sid) -> (bool, &str) {
    match sid {
        Sid::Principal(name) => (true, name),
        Sid::Authority(name) => (false, name),
    }
}

impl<Db: AclDatabase> SqlxAclStore<Db> {
    /// A store that reads from this pool.
    pub fn new(pool: Pool<Db>) -> Self {
        Self { pool, tables: AclTables::default() }
    }

    /// Says what `acl_class` calls a type. Asking about a type without a class is an error, unless
    /// its name has a dot and so is a class itself.
    pub fn class(mut self, type_name: impl Into<String>, class: impl Into<String>) -> Self {
        let type_name = type_name.into();
        self.tables.classes.retain(|(own, _)| *own != type_name);
        self.tables.classes.push((type_name, class.into()));
        self
    }

    /// Says that `object_id_identity` is a `bigint`, as in Spring's older schemas.
    pub fn numeric_ids(mut self) -> Self {
        self.tables.has_numeric_ids = true;
        self
    }

    /// An object's list.
    ///
    /// # Errors
    ///
    /// The type has no class, or the query fails.
    pub async fn get(&self, object: &ObjectId) -> Result<Option<Acl>, BoxError> {
        Ok(self.read(std::slice::from_ref(object)).await?.remove(object))
    }

    /// Sets an object's list, wholly or not at all. `connection` may be in a transaction of yours.
    ///
    /// Spring needs an `owner` for each new list. It grants nothing, and an old list keeps its own.
    ///
    /// # Errors
    ///
    /// A type has no class, the parent has no list, or a query fails.
    pub async fn insert(
        &self,
        connection: &mut Db::Connection,
        object: &ObjectId,
        acl: &Acl,
        owner: &Sid,
    ) -> Result<(), BoxError> {
        let entries = Vec::from_iter(acl.entries().map(|(sid, Permission(mask), grants)| {
            let (is_principal, name) = parts(sid);
            Entry { is_principal, sid: name.to_owned(), mask, grants }
        }));
        let (object, parent) =
            (self.header(object)?, acl.parent().map(|it| self.header(it)).transpose()?);
        let mut transaction = connection.begin().await?;
        Session::<Db>::new(&mut transaction, &self.tables)?
            .write(object, parts(owner), parent, &entries)
            .await?;
        Ok(transaction.commit().await?)
    }

    /// Takes an object's list away, and says whether it had one.
    ///
    /// # Errors
    ///
    /// The type has no class, the object is another's parent, or a query fails.
    pub async fn remove(
        &self,
        connection: &mut Db::Connection,
        object: &ObjectId,
    ) -> Result<bool, BoxError> {
        let object = self.header(object)?;
        let mut transaction = connection.begin().await?;
        let had_one = Session::<Db>::new(&mut transaction, &self.tables)?.delete(object).await?;
        transaction.commit().await?;
        Ok(had_one)
    }

    fn header<'h>(&'h self, object: &'h ObjectId) -> Result<Header<'h>, Error> {
        Ok([self.tables.class_of(object.type_name())?, object.id()])
    }

    fn list(&self, stored: &Stored) -> Acl {
        let own = stored.entries.iter().fold(Acl::new(), |acl, (entry, _)| {
            let sid = if entry.is_principal { Sid::Principal } else { Sid::Authority };
            let add = if entry.grants { Acl::grant } else { Acl::deny };
            add(acl, sid(entry.sid.clone()), Permission(entry.mask))
        });
        stored.parent.iter().fold(own, |acl, parent| {
            // A lost parent becomes one without a list, which fails a question that gets that far.
            let (class, id) = parent.clone().unwrap_or_default();
            acl.inherit(ObjectId::as_stored(self.tables.type_of(&class), id))
        })
    }
}

impl<Db: AclDatabase> AsyncAclStore for SqlxAclStore<Db> {
    async fn read(&self, objects: &[ObjectId]) -> Result<HashMap<ObjectId, Acl>, BoxError> {
        let mut by_class = IndexMap::<&str, Vec<&ObjectId>>::new();
        for object in objects {
            by_class.entry(self.tables.class_of(object.type_name())?).or_default().push(object);
        }
        let (mut connection, mut lists) = (self.pool.acquire().await?, HashMap::new());
        let mut session = Session::<Db>::new(&mut connection, &self.tables)?;
        for (class, objects) in by_class {
            let ids = Vec::from_iter(objects.iter().map(|it| it.id()));
            let found = session.read(class, &ids).await?;
            for object in objects {
                let own = found.get(object.id()).map(|it| self.list(it));
                if lists.insert(object.clone(), own.clone()).is_some_and(|other| other != own) {
                    return Err("two spellings of one UUID have different ACLs".into());
                }
            }
        }
        Ok(lists.into_iter().filter_map(|(object, acl)| Some((object, acl?))).collect())
    }

    fn tables(&self) -> Option<&AclTables> {
        Some(&self.tables)
    }
}

impl<Db: AclDatabase> Clone for SqlxAclStore<Db> {
    fn clone(&self) -> Self {
        Self { pool: self.pool.clone(), tables: self.tables.clone() }
    }
}

debug_only!([Db: AclDatabase] SqlxAclStore<Db>, |it| classes: it.tables.classes);
