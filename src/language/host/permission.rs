//! What answers `hasPermission`.

use std::fmt;
use std::sync::Arc;

use futures_util::future::{BoxFuture, join_all};

use super::StoredAcls;
use super::callable::must_await;
use crate::error::{BoxError, Error, Result};
use crate::language::{Authentication, Settings, Value};

const NAME: &str = "hasPermission";

/// One question: `hasPermission(target, permission)` or `hasPermission(id, 'Type', permission)`.
pub struct PermissionRequest<'a> {
    caller: &'a Authentication,
    target: &'a Value<'a>,
    /// With three arguments. It may be null even so.
    type_name: Option<&'a Value<'a>>,
    permission: &'a Value<'a>,
    pub(crate) settings: &'a Settings,
}

impl<'a> PermissionRequest<'a> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn new(
        caller: Option<&'a Authentication>,
        args: &[&'a Value<'a>],
        settings: &'a Settings,
    ) -> Result<Self> {
        let (target, type_name, permission) = match *args {
            [target, permission] => (target, None, permission),
            [id, name, permission] if name.as_str().is_some() || name.is_null() => {
                (id, Some(name), permission)
            }
            _ => {
                let message =
                    "the second of `hasPermission`'s three arguments must be text or null";
                return Err(Error::eval(message));
            }
        };
        let caller = Authentication::required(caller)?;
        Ok(Self { caller, target, type_name, permission, settings })
    }

    /// The arguments, as the rule gave them.
    pub(crate) fn arguments(&self) -> impl Iterator<Item = &Value<'a>> {
        [Some(self.target), self.type_name, Some(self.permission)].into_iter().flatten()
    }

    /// Who asks.
    #[inline]
    pub fn caller(&self) -> &'a Authentication {
        self.caller
    }

    /// The object or, if there is a [`target_type`](Self::target_type), its id.
    #[inline]
    pub fn target(&self) -> &Value<'a> {
        self.target
    }

    /// The type's name, in the form with three arguments, unless the rule gives null for it.
    #[inline]
    pub fn target_type(&self) -> Option<&str> {
        self.type_name?.as_str()
    }

    /// The permission: usually text such as `read`, or a mask.
    #[inline]
    pub fn permission(&self) -> &Value<'a> {
        self.permission
    }

    /// Whether the caller holds an authority, or one that implies it in the engine's hierarchy.
    pub fn has_authority(&self, authority: &str) -> bool {
        self.settings.roles.grant(self.caller, authority)
    }
}

debug_only!(PermissionRequest<'_>, |it| caller: it.caller.name(), target_type: it.target_type(),
    permission: it.permission);

/// Answers `hasPermission` without waiting. See [`AsyncPermissionEvaluator`] for one that waits.
pub trait PermissionEvaluator: Send + Sync + 'static {
    /// Answers one question. Any error fails the rule.
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError>;

    /// Answers many questions of one caller, in order. Override it to answer them with one query.
    /// Any error fails them all, and so does a wrong number of answers.
    fn has_permissions(&self, requests: &[PermissionRequest<'_>]) -> Result<Vec<bool>, BoxError> {
        let mut answers = Vec::with_capacity(requests.len());
        gather(&mut answers, requests.iter().map(|request| self.has_permission(request)))?;
        Ok(answers)
    }

    /// Whether it knows an object by the short name of its Rust type.
    #[doc(hidden)]
    fn goes_by_type_names(&self) -> bool {
        false
    }
}

/// Answers `hasPermission`, and may wait for it. Write the methods as `async fn`.
pub trait AsyncPermissionEvaluator: Send + Sync + 'static {
    /// Answers one question. Any error fails the rule.
    fn has_permission(
        &self,
        request: &PermissionRequest<'_>,
    ) -> impl Future<Output = Result<bool, BoxError>> + Send;

    /// Answers many questions of one caller, in order. Override it to answer them with one query.
    /// Any error fails them all, and so does a wrong number of answers.
    fn has_permissions(
        &self,
        requests: &[PermissionRequest<'_>],
    ) -> impl Future<Output = Result<Vec<bool>, BoxError>> + Send {
        async move {
            let at_once = requests.first().map_or(1, |first| first.settings.limits.concurrency);
            let mut answers = Vec::with_capacity(requests.len());
            for group in requests.chunks(at_once) {
                let mut asked = Vec::with_capacity(group.len());
                for request in group {
                    asked.push(self.has_permission(request));
                }
                gather(&mut answers, join_all(asked).await)?;
            }
            Ok(answers)
        }
    }

    #[doc(hidden)]
    fn stored_acls(&self) -> Option<StoredAcls<'_>> {
        None
    }

    /// Whether it knows an object by the short name of its Rust type.
    #[doc(hidden)]
    fn goes_by_type_names(&self) -> bool {
        false
    }
}

/// How the default batch methods say which question failed.
#[derive(Debug)]
struct FailedPartway {
    answered: Vec<bool>,
    source: BoxError,
}

impl fmt::Display for FailedPartway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "question {} of a batch failed", self.answered.len())
    }
}

impl std::error::Error for FailedPartway {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.source)
    }
}

fn gather(
    answers: &mut Vec<bool>,
    results: impl IntoIterator<Item = Result<bool, BoxError>>,
) -> Result<(), FailedPartway> {
    for result in results {
        let answer =
            result.map_err(|source| FailedPartway { answered: std::mem::take(answers), source })?;
        answers.push(answer);
    }
    Ok(())
}

type Pending<'a, T> = BoxFuture<'a, Result<T, BoxError>>;

/// [`AsyncPermissionEvaluator`] as a trait object.
pub(crate) trait Boxed: Send + Sync {
    fn one<'a>(&'a self, request: &'a PermissionRequest<'a>) -> Pending<'a, bool>;
    fn many<'a>(&'a self, requests: &'a [PermissionRequest<'a>]) -> Pending<'a, Vec<bool>>;
    #[cfg(feature = "sql")]
    fn acls(&self) -> Option<StoredAcls<'_>>;
    fn names_types(&self) -> bool;
}

impl<E: AsyncPermissionEvaluator> Boxed for E {
    fn one<'a>(&'a self, request: &'a PermissionRequest<'a>) -> Pending<'a, bool> {
        Box::pin(self.has_permission(request))
    }

    fn many<'a>(&'a self, requests: &'a [PermissionRequest<'a>]) -> Pending<'a, Vec<bool>> {
        Box::pin(self.has_permissions(requests))
    }

    #[cfg(feature = "sql")]
    fn acls(&self) -> Option<StoredAcls<'_>> {
        self.stored_acls()
    }

    fn names_types(&self) -> bool {
        self.goes_by_type_names()
    }
}

#[derive(Clone)]
pub(crate) enum Evaluator {
    Sync(Arc<dyn PermissionEvaluator>),
    Async(Arc<dyn Boxed>),
}

impl Evaluator {
    #[cfg(feature = "sql")]
    pub fn stored_acls(&self) -> Option<StoredAcls<'_>> {
        if let Self::Async(evaluator) = self { evaluator.acls() } else { None }
    }

    pub fn goes_by_type_names(&self) -> bool {
        match self {
            Self::Sync(evaluator) => evaluator.goes_by_type_names(),
            Self::Async(evaluator) => evaluator.names_types(),
        }
    }

    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Sync(own), Self::Sync(other)) => Arc::ptr_eq(own, other),
            (Self::Async(own), Self::Async(other)) => Arc::ptr_eq(own, other),
            _ => false,
        }
    }

    #[inline]
    pub fn ask(&self, request: &PermissionRequest<'_>) -> Result<bool> {
        match self {
            Self::Sync(evaluator) => evaluator.has_permission(request).map_err(failure),
            Self::Async(_) => Err(must_await(NAME)),
        }
    }

    pub async fn ask_async(&self, request: &PermissionRequest<'_>) -> Result<bool> {
        match self {
            Self::Sync(_) => self.ask(request),
            Self::Async(evaluator) => evaluator.one(request).await.map_err(failure),
        }
    }

    /// An answer for each request in order, up to and including the first that failed.
    pub async fn ask_many(&self, requests: &[PermissionRequest<'_>]) -> Vec<Result<bool>> {
        let outcome = match self {
            Self::Sync(evaluator) => evaluator.has_permissions(requests),
            Self::Async(evaluator) => evaluator.many(requests).await,
        };
        match outcome.map_err(|error| error.downcast::<FailedPartway>()) {
            Ok(answers) if answers.len() == requests.len() => answers.into_iter().map(Ok).collect(),
            Ok(answers) => {
                let (given, asked) = (answers.len(), requests.len());
                let message = format!("`{NAME}` gave {given} answers to {asked} questions");
                vec![Err(Error::eval(message))]
            }
            Err(Ok(partway)) => {
                // An evaluator may pass on the failure of another batch, of any length.
                let answered = partway.answered.into_iter().take(requests.len().saturating_sub(1));
                answered.map(Ok).chain([Err(failure(partway.source))]).collect()
            }
            Err(Err(source)) => vec![Err(failure(source))],
        }
    }
}

fn failure(source: BoxError) -> Error {
    Error::host(NAME, source)
}
