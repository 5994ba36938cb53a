//! Services: named groups of methods.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use spelguard_grammar::names::camel_case;

use super::batch::{Answers, BatchOf};
use super::callable::Lending;
use super::{Answer, Arguments, Batch, Callable};
use crate::language::{Describe, Parameter};

/// A type whose methods rules may call. [`#[service]`](macro@crate::service) implements it; it is
/// not for implementing by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a service",
    note = "put `#[service]` on the impl block whose methods rules may call"
)]
pub trait Service: Send + Sync + 'static {
    #[doc(hidden)]
    fn register(self: Arc<Self>, methods: &mut Methods);
}

impl<S: Service> Service for Arc<S> {
    fn register(self: Arc<Self>, methods: &mut Methods) {
        S::register(Arc::clone(&*self), methods);
    }
}

/// The methods of one service.
#[derive(Clone)]
pub struct Methods {
    /// `@name` or `#name`.
    owner: String,
    by_name: HashMap<String, Arc<Callable>>,
}

impl Methods {
    pub(crate) fn new(owner: String) -> Self {
        Self { owner, by_name: HashMap::new() }
    }

    /// Adds a method under its own name and in camel case. True if it took another's place.
    pub(crate) fn insert(&mut self, name: &str, build: impl FnOnce(&str) -> Callable) -> bool {
        let callable = Arc::new(build(&format!("{}.{}", self.owner, camel_case(name))));
        self.by_name.entry(camel_case(name)).or_insert_with(|| Arc::clone(&callable));
        let earlier = self.by_name.insert(name.to_owned(), Arc::clone(&callable));
        earlier.is_some_and(|earlier| !Arc::ptr_eq(&earlier, &callable))
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Arc<Callable>> {
        self.by_name.get(name)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<Callable>> {
        self.by_name.values()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.by_name.keys().map(String::as_str)
    }

    /// Adds a synchronous method.
    pub fn add<S: Send + Sync + 'static>(
        &mut self,
        name: &str,
        (parameters, returns): (&[Parameter], Describe),
        service: &Arc<S>,
        body: impl for<'a> Fn(&S, Arguments<'a>) -> Answer + Send + Sync + 'static,
    ) {
        let service = Arc::clone(service);
        self.insert(name, |name| {
            Callable::sync(
                name,
                parameters,
                #[inline(always)]
                move |args| body(&service, args),
            )
            .returning(returns)
        });
    }

    /// Adds an async method.
    pub fn add_async<S: Send + Sync + 'static>(
        &mut self,
        name: &str,
        (parameters, returns): (&[Parameter], Describe),
        service: &Arc<S>,
        body: for<'a> fn(&'a Arc<S>, Arguments<'a>) -> BoxFuture<'a, Answer>,
    ) {
        let service = Arc::clone(service);
        self.insert(name, |name| {
            Callable::awaited(name, parameters, Lending(service, body)).returning(returns)
        });
    }

    /// Adds a method that answers many calls at once. Unless it `is_async`, its future is ready.
    pub fn add_batch<S: Send + Sync + 'static>(
        &mut self,
        name: &str,
        (parameters, returns): (&[Parameter], Describe),
        service: &Arc<S>,
        is_async: bool,
        body: for<'a> fn(&'a Arc<S>, Batch<'a>) -> BoxFuture<'a, Answers>,
    ) {
        let body = Arc::new(BatchOf(Arc::clone(service), body));
        self.insert(name, |name| {
            Callable::of_batch(name, parameters, is_async, body).returning(returns)
        });
    }

    /// Lets the answers of a method that has been added last for a request.
    pub fn remember(&mut self, name: &str) {
        let Some(plain) = self.get(name).cloned() else { return };
        let remembered = Arc::new(Callable::clone(&plain).remembered());
        for spelling in self.by_name.values_mut().filter(|it| Arc::ptr_eq(it, &plain)) {
            *spelling = Arc::clone(&remembered);
        }
    }
}
