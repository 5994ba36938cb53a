//! A response body that is produced in the caller's scope.

use std::pin::Pin;
use std::task::{self, Poll};

use http_body::{Body, Frame, SizeHint};
use tower_service::Service;

use crate::method::guard::SecurityContext;

pin_project_lite::pin_project! {
    /// A body that is read and dropped in the scope of a [`SecurityContext`], so that a stream can
    /// call guarded functions after its handler has returned.
    ///
    /// The layer does this to the bodies of axum, actix-web and tonic. Wrap any other yourself.
    ///
    /// ```
    /// use http::{Request, Response};
    /// use spelguard::{SecurityContext, web::ScopedBody};
    ///
    /// fn respond<B>(request: &Request<()>, stream: B) -> Option<Response<ScopedBody<B>>> {
    ///     let security = request.extensions().get::<SecurityContext>()?;
    ///     Some(Response::new(ScopedBody::new(security.clone(), stream)))
    /// }
    /// ```
    pub struct ScopedBody<B> {
        // Only the default has none, and that has no body either.
        security: Option<SecurityContext>,
        #[pin]
        body: Option<B>,
    }

    impl<B> PinnedDrop for ScopedBody<B> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            if let Some(security) = this.security {
                security.run(|| this.body.set(None));
            }
        }
    }
}

impl<B> ScopedBody<B> {
    #[cfg(feature = "actix")]
    pub(super) fn body(&self) -> Option<&B> {
        self.body.as_ref()
    }

    pub(super) fn poll_in_scope<T>(
        self: Pin<&mut Self>,
        poll: impl FnOnce(Pin<&mut B>) -> Poll<Option<T>>,
    ) -> Poll<Option<T>> {
        let this = self.project();
        match (this.security, this.body.as_pin_mut()) {
            (Some(security), Some(body)) => security.run(|| poll(body)),
            _ => Poll::Ready(None),
        }
    }

    /// `body`, in this context's scope.
    pub fn new(security: SecurityContext, body: B) -> Self {
        Self { security: Some(security), body: Some(body) }
    }
}

/// An empty body, which the layer's refusals have.
impl<B> Default for ScopedBody<B> {
    fn default() -> Self {
        Self { security: None, body: None }
    }
}

impl<B: Body> Body for ScopedBody<B> {
    type Data = B::Data;
    type Error = B::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut task::Context<'_>,
    ) -> Poll<Option<Result<Frame<B::Data>, B::Error>>> {
        let frame = self.as_mut().poll_in_scope(|body| body.poll_frame(task));
        #[cfg(feature = "tonic")]
        if self.security.as_ref().is_some_and(|it| it.notes().fault.get().is_some()) {
            self.set(Self::default());
            return Poll::Ready(Some(Ok(Frame::trailers(super::grpc::failure_trailers()))));
        }
        frame
    }

    fn is_end_stream(&self) -> bool {
        self.body.as_ref().is_none_or(B::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map_or(SizeHint::with_exact(0), B::size_hint)
    }
}

debug_only!([B] ScopedBody<B>);

/// The layer must return the type of body that it was given, and only those of axum and tonic can
/// hold another.
///
/// This names the response through its service, which shows it to be `'static` without a bound
/// that the layer's users would have to repeat.
#[cfg_attr(
    not(any(feature = "axum", feature = "tonic")),
    expect(unused, reason = "there is no body to wrap")
)]
pub(super) fn scope_body<S: Service<R> + 'static, R: 'static>(
    mut response: S::Response,
    security: SecurityContext,
) -> S::Response {
    macro_rules! wrap {
        ($body:ty) => {
            if let Some(typed) =
                <dyn std::any::Any>::downcast_mut::<http::Response<$body>>(&mut response)
                && !typed.body().is_end_stream()
            {
                let body = std::mem::take(typed.body_mut());
                *typed.body_mut() = <$body>::new(ScopedBody::new(security, body));
                return response;
            }
        };
    }
    #[cfg(feature = "axum")]
    wrap!(axum::body::Body);
    #[cfg(feature = "tonic")]
    wrap!(tonic::body::Body);
    response
}
