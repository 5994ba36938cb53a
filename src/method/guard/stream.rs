//! How the code from the filter attributes sees a stream, whose rows are judged as they come.

#![allow(missing_docs, reason = "hidden, and described above")]

use std::borrow::Cow;

use futures_util::stream::{self, BoxStream, Stream, StreamExt};

use super::SecurityContext;
use super::arguments::Args;
use super::entered::Entered;
use super::invocation::Invocation;
use super::probes::Probe;
use super::sieve::Single;
use crate::language::{Context, Expose, Origin, Root, Rule, Value};
use crate::method::access::checks::Checks;
use crate::method::access::{Refusal, Stage};

/// Rows that are ready are judged together, so that a service is asked once for them all.
const MOST_AT_ONCE: usize = 64;

/// A filter with all that it reads, to outlive the call.
pub struct Lasting {
    pub(super) security: SecurityContext,
    pub(super) checks: std::sync::Arc<Checks>,
    pub(super) stage: Stage,
    pub(super) rule: Rule,
    pub(super) this: Value<'static>,
    pub(super) values: Vec<(String, Origin, Value<'static>)>,
    /// Those of the security context that no argument hides.
    pub(super) variables: Vec<String>,
}

impl Lasting {
    async fn verdicts<T: Expose>(&self, rows: &Vec<&T>) -> Result<Vec<bool>, Refusal> {
        let mut context = Context::of(self.security.caller());
        context.set(Root::This, self.this.to_value());
        self.values
            .iter()
            .for_each(|(name, origin, it)| context.bind(name, *origin, it.to_value()));
        for (name, value) in
            self.security.variables().filter(|it| self.variables.iter().any(|own| own == it.0))
        {
            context.bind(name, Origin::Variable, value.into());
        }
        let invocation = Invocation { engine: self.security.engine(), checks: &self.checks };
        self.security.scope(invocation.sift(self.stage, &self.rule, &context, rows)).await
    }

    /// A rule that fails ends the stream with its refusal. The source's own errors pass.
    fn filtered<'s, T, E>(self, source: BoxStream<'s, Result<T, E>>) -> BoxStream<'s, Result<T, E>>
    where
        T: Expose + Send + 's,
        E: From<Refusal> + Send + 's,
    {
        let batches =
            stream::unfold(Some((self, source.ready_chunks(MOST_AT_ONCE))), async |state| {
                let (filter, mut source) = state?;
                let mut batch = source.next().await?;
                let rows = Vec::from_iter(batch.iter().flatten());
                Some(match filter.verdicts(&rows).await {
                    Ok(verdicts) => {
                        let mut verdicts = verdicts.into_iter();
                        batch.retain(|it| it.is_err() || verdicts.next() == Some(true));
                        (batch, Some((filter, source)))
                    }
                    Err(refusal) => (vec![Err(refusal.into())], None),
                })
            });
        Box::pin(batches.flat_map(stream::iter))
    }
}

/// A boxed stream of results, or a wrapper around one.
pub trait Streamed {
    type Row: Expose;

    fn filter_by(&mut self, filter: Lasting);
}

impl<'s, T: Expose + Send + 's, E: From<Refusal> + Send + 's> Streamed
    for BoxStream<'s, Result<T, E>>
{
    type Row = T;

    fn filter_by(&mut self, filter: Lasting) {
        *self = filter.filtered(std::mem::replace(self, Box::pin(stream::empty())));
    }
}

#[cfg(feature = "tonic")]
impl<S: Streamed> Streamed for tonic::Response<S> {
    type Row = S::Row;

    fn filter_by(&mut self, filter: Lasting) {
        self.get_mut().filter_by(filter);
    }
}

/// For a function that returns `impl Stream`, which hides the box.
pub fn boxed<'s, S: Stream + Send + 's>(stream: S) -> BoxStream<'s, S::Item> {
    Box::pin(stream)
}

pub trait IsStream: Sized {
    fn spelguard_sieve(self) -> OfStream {
        OfStream(None)
    }
}

impl<S: Streamed> IsStream for Probe<&S> {}

/// A sieve, as in [`sieve`](super::sieve). It has no element yet when the function returns.
pub struct OfStream(Option<Lasting>);

impl OfStream {
    pub fn view<S: Streamed>(self, _: &S) -> Cow<'_, Single<&S::Row>> {
        Cow::Owned(Single(None))
    }

    pub fn lend<S>(self, _: &S) -> Option<Cow<'static, Single<&'static ()>>> {
        Some(Cow::Owned(Single(None)))
    }

    pub fn prepared(self, call: &Entered<'_>, slot: Option<usize>, args: Args<'_>) -> Self {
        Self(call.lasting(slot, args))
    }

    pub fn keep(self, value: &mut impl Streamed, _: Option<Vec<bool>>) {
        self.0.into_iter().for_each(|filter| value.filter_by(filter));
    }
}
