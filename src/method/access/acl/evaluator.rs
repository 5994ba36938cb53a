//! `hasPermission`, answered by access control lists.

use std::sync::Arc;

use super::lookup::{Lookup, Question};
use super::{AclStore, AsyncAclStore, ObjectId, Permission};
use crate::error::{BoxError, Error, Result};
use crate::language::value::uuid;
use crate::language::{
    AsyncPermissionEvaluator, Authentication, PermissionEvaluator, PermissionRequest, Settings,
    StoredAcls, Value, View,
};

const BUILT_IN: [(&str, Permission); 5] = [
    ("READ", Permission::READ),
    ("WRITE", Permission::WRITE),
    ("CREATE", Permission::CREATE),
    ("DELETE", Permission::DELETE),
    ("ADMINISTRATION", Permission::ADMINISTRATION),
];

type Identify = dyn Fn(&Value<'_>) -> Option<ObjectId> + Send + Sync;

/// Answers `hasPermission` from a store: Spring's `AclPermissionEvaluator`. It is async if the
/// store is.
///
/// The permission is a name in any letter case, a mask, or a list of which one is enough; an
/// unknown one is an error. An object is known by its Rust type's name, without the module, and
/// by its `id` property. Two types under one name are an error until `#[expose(acl_name = "…")]`
/// renames one. A null object has no permissions.
#[derive(Clone)]
#[must_use]
pub struct AclEvaluator<S> {
    pub(super) store: S,
    custom: Vec<(String, Permission)>,
    identify: Option<Arc<Identify>>,
    splits_grants: bool,
}

impl<S> AclEvaluator<S> {
    /// An evaluator over this store.
    pub fn new(store: S) -> Self {
        Self { store, custom: Vec::new(), identify: None, splits_grants: false }
    }

    /// Names a permission of the application's own.
    pub fn permission(mut self, name: impl Into<String>, permission: Permission) -> Self {
        self.custom.push((name.into(), permission));
        self
    }

    /// Lets an entry that grants `READ | WRITE` grant `READ` alone too. A denial always does so.
    pub fn split_grants(self) -> Self {
        Self { splits_grants: true, ..self }
    }

    /// Sets how objects are known, as JSON needs. Where it gives `None`, the usual way applies.
    pub fn identify(
        self,
        identify: impl Fn(&Value<'_>) -> Option<ObjectId> + Send + Sync + 'static,
    ) -> Self {
        Self { identify: Some(Arc::new(identify)), ..self }
    }

    /// `target` is the object or, beside a type's name, its id.
    pub(super) fn question<'a>(
        &self,
        (caller, settings): (&'a Authentication, &'a Settings),
        (target, type_name): (&Value<'_>, Option<&str>),
        any_of: Vec<Permission>,
    ) -> Result<Question<'a>> {
        let (object, roles) = (self.object(target, type_name, settings)?, &settings.roles);
        Ok(Question { caller, roles, object, any_of, splits_grants: self.splits_grants })
    }

    fn object(
        &self,
        target: &Value<'_>,
        type_name: Option<&str>,
        settings: &Settings,
    ) -> Result<Option<ObjectId>> {
        if target.is_null() {
            return Ok(None);
        }
        if let Some(type_name) = type_name {
            return with_id(type_name, target).map(Some);
        }
        let own = self.identify.as_ref().and_then(|identify| identify(target));
        match (own, target.view(), target.get("id")) {
            (Some(object), ..) => Ok(Some(object)),
            (_, View::Object(object), Some(id)) => {
                let of_type = || settings.acl_names.claim(object.type_name());
                with_id(object.acl_name().map_or_else(of_type, Ok)?, &id).map(Some)
            }
            _ => Err(Error::eval(format!("{} is no object with an `id`", target.describe()))
                .advise("give an id and the type's name")),
        }
    }

    fn resolve(&self, permission: &Value<'_>) -> Result<Permission> {
        let known =
            || self.custom.iter().map(|(name, mask)| (name.as_str(), *mask)).chain(BUILT_IN);
        let found = match (permission.as_str(), permission.as_i64()) {
            (Some(text), _) => {
                known().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|it| it.1)
            }
            (_, Some(mask)) => {
                let all = known().fold(0, |all, (_, Permission(mask))| all | mask);
                u32::try_from(mask).ok().filter(|mask| mask & !all == 0).map(Permission)
            }
            _ => None,
        };
        found.ok_or_else(|| {
            let names: Vec<_> = known().map(|(name, _)| name).collect();
            Error::eval("unknown permission").advise(format!("use {}", names.join(", ")))
        })
    }

    /// Those of which one is enough.
    fn any_of(&self, permission: &Value<'_>) -> Result<Vec<Permission>> {
        let any_of = match permission.items() {
            Some(items) => items.map(|item| self.resolve(&item)).collect::<Result<_>>()?,
            None => vec![self.resolve(permission)?],
        };
        if any_of.is_empty() {
            return Err(Error::eval("the list of permissions is empty"));
        }
        Ok(any_of)
    }

    fn lookup<'a>(&self, requests: &[PermissionRequest<'a>]) -> Result<Lookup<'a>> {
        let question = |request: &PermissionRequest<'a>| {
            let any_of = self.any_of(request.permission())?;
            let target = (request.target(), request.target_type());
            self.question((request.caller(), request.settings), target, any_of)
        };
        requests.iter().map(question).collect::<Result<_>>().map(Lookup::new)
    }
}

fn with_id(type_name: &str, id: &Value<'_>) -> Result<ObjectId> {
    Ok(match id.view() {
        View::Int(id) => ObjectId::new(type_name, id),
        View::Wide(id) => ObjectId::new(type_name, id),
        View::Text(_, id) => ObjectId::new(type_name, id),
        View::Uuid(id) => ObjectId::new(type_name, uuid::format(id)),
        other => return Err(Error::eval(format!("{} cannot be an object's id", other.describe()))),
    })
}

impl<S: AclStore> PermissionEvaluator for AclEvaluator<S> {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        Ok(self.lookup(std::slice::from_ref(request))?.run(&self.store)? == [true])
    }

    fn has_permissions(&self, requests: &[PermissionRequest<'_>]) -> Result<Vec<bool>, BoxError> {
        self.lookup(requests)?.run(&self.store)
    }

    fn goes_by_type_names(&self) -> bool {
        self.identify.is_none()
    }
}

impl<S: AsyncAclStore> AsyncPermissionEvaluator for AclEvaluator<S> {
    async fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        Ok(self.lookup(std::slice::from_ref(request))?.run_async(&self.store).await? == [true])
    }

    async fn has_permissions(
        &self,
        requests: &[PermissionRequest<'_>],
    ) -> Result<Vec<bool>, BoxError> {
        self.lookup(requests)?.run_async(&self.store).await
    }

    fn stored_acls(&self) -> Option<StoredAcls<'_>> {
        Some(StoredAcls {
            tables: self.store.tables()?,
            masks: Box::new(|it| Ok(self.any_of(it)?.iter().map(|it| it.0).collect())),
            has_own_identities: self.identify.is_some(),
            splits_grants: self.splits_grants,
        })
    }

    fn goes_by_type_names(&self) -> bool {
        self.identify.is_none()
    }
}

debug_only!([S] AclEvaluator<S>, |it| custom: it.custom);
