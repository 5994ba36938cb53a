//! Where access control lists are kept.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

use super::{Acl, AclEvaluator, ObjectId};
use crate::error::BoxError;
use crate::language::{AclTables, PermissionEvaluator, PermissionRequest};

/// Keeps access control lists. See [`AsyncAclStore`] for one that waits.
pub trait AclStore: Send + Sync + 'static {
    /// The lists of those objects that have one. A filter asks for all its elements at once,
    /// then for their parents. Any error fails the check.
    fn read(&self, objects: &[ObjectId]) -> Result<HashMap<ObjectId, Acl>, BoxError>;
}

/// An [`AclStore`] that may wait. Write `read` as an `async fn`.
///
/// ```
/// use std::collections::HashMap;
///
/// use spelguard::access::acl::{Acl, AclEvaluator, AsyncAclStore, ObjectId, Permission, Sid};
/// use spelguard::{BoxError, Engine};
///
/// # async fn readers_of(objects: &[ObjectId]) -> std::io::Result<Vec<(ObjectId, String)>> { Ok(vec![]) }
/// struct Readers;
///
/// impl AsyncAclStore for Readers {
///     async fn read(&self, objects: &[ObjectId]) -> Result<HashMap<ObjectId, Acl>, BoxError> {
///         let mut lists = HashMap::<ObjectId, Acl>::new();
///         for (object, name) in readers_of(objects).await? {
///             let list = lists.remove(&object).unwrap_or_default();
///             lists.insert(object, list.grant(Sid::principal(name), Permission::READ));
///         }
///         Ok(lists)
///     }
/// }
///
/// let engine = Engine::builder().async_permission_evaluator(AclEvaluator::new(Readers)).build()?;
/// # Ok::<(), spelguard::Error>(())
/// ```
pub trait AsyncAclStore: Send + Sync + 'static {
    /// The lists of those objects that have one. Any error fails the check.
    fn read(
        &self,
        objects: &[ObjectId],
    ) -> impl Future<Output = Result<HashMap<ObjectId, Acl>, BoxError>> + Send;

    #[doc(hidden)]
    fn tables(&self) -> Option<&AclTables> {
        None
    }
}

/// Keeps lists in memory. Its clones share them, so one can serve an engine while another is
/// changed.
#[derive(Clone, Debug, Default)]
pub struct MemoryAclStore(Arc<RwLock<HashMap<ObjectId, Acl>>>);

impl MemoryAclStore {
    /// An empty store.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets an object's list, and gives the one that it had.
    pub fn insert(&self, object: ObjectId, acl: Acl) -> Option<Acl> {
        self.0.write().unwrap_or_else(PoisonError::into_inner).insert(object, acl)
    }

    /// An object's list.
    pub fn get(&self, object: &ObjectId) -> Option<Acl> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).get(object).cloned()
    }

    /// Takes an object's list away.
    pub fn remove(&self, object: &ObjectId) -> Option<Acl> {
        self.0.write().unwrap_or_else(PoisonError::into_inner).remove(object)
    }
}

impl AclStore for MemoryAclStore {
    fn read(&self, objects: &[ObjectId]) -> Result<HashMap<ObjectId, Acl>, BoxError> {
        let lists = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let found = objects.iter().filter_map(|object| lists.get_key_value(object));
        Ok(found.map(|(object, acl)| (object.clone(), acl.clone())).collect())
    }
}

impl PermissionEvaluator for MemoryAclStore {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        AclEvaluator::new(self.clone()).has_permission(request)
    }

    fn has_permissions(&self, requests: &[PermissionRequest<'_>]) -> Result<Vec<bool>, BoxError> {
        AclEvaluator::new(self.clone()).has_permissions(requests)
    }

    fn goes_by_type_names(&self) -> bool {
        true
    }
}
