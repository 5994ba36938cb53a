//! The types whose values tell a guarded function who calls.

use std::borrow::Cow;
use std::ops::Deref;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use super::SecurityContext;

/// A type that carries the caller. A guarded function takes its [`SecurityContext`] from an
/// argument or receiver of such a type, under any references, smart pointers and options.
///
/// ```
/// use spelguard::{HasSecurityContext, Refusal, SecurityContext, roles_allowed, testing};
///
/// struct Session(SecurityContext);
///
/// impl HasSecurityContext for Session {
///     fn security_context(&self) -> Option<&SecurityContext> {
///         Some(&self.0)
///     }
/// }
///
/// #[roles_allowed("ADMIN")]
/// fn purge(session: &Session) -> Result<(), Refusal> {
///     Ok(())
/// }
///
/// assert!(purge(&Session(testing::user("root", &["ADMIN"]))).is_ok());
/// ```
pub trait HasSecurityContext {
    /// The context, or `None` to leave the call to the scope's caller.
    fn security_context(&self) -> Option<&SecurityContext>;
}

impl HasSecurityContext for SecurityContext {
    #[inline]
    fn security_context(&self) -> Option<&SecurityContext> {
        Some(self)
    }
}

impl<T: HasSecurityContext> HasSecurityContext for Option<T> {
    #[inline]
    fn security_context(&self) -> Option<&SecurityContext> {
        self.as_ref()?.security_context()
    }
}

impl<P: Deref<Target: HasSecurityContext>> HasSecurityContext for Pin<P> {
    #[inline]
    fn security_context(&self) -> Option<&SecurityContext> {
        P::Target::security_context(self)
    }
}

/// For each type that dereferences to a `T`, after any further bounds on that.
macro_rules! pointers {
    ($([$($bounds:tt)*] $pointer:ty),*) => {$(
        impl<T: HasSecurityContext + $($bounds)*> HasSecurityContext for $pointer {
            #[inline]
            fn security_context(&self) -> Option<&SecurityContext> {
                T::security_context(self)
            }
        }
    )*};
}

pointers!([?Sized] &T, [?Sized] &mut T, [?Sized] Box<T>, [?Sized] Rc<T>, [?Sized] Arc<T>);
pointers!([?Sized + ToOwned] Cow<'_, T>);
#[cfg(feature = "actix")]
pointers!([?Sized] actix_web::web::Data<T>, [Clone] actix_web::web::ReqData<T>);
#[cfg(feature = "axum")]
pointers!([] axum::Extension<T>, [] axum::extract::State<T>);
