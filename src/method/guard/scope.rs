//! The caller and the engine of the code that is running.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};

use super::notes::{Audience, Notes};
use crate::engine::Engine;
use crate::language::identity::with_prefix;
use crate::language::{Authentication, Context, Expose, Keeper, Memory, Origin, Settings};

thread_local! {
    /// Every scope ends before its thread does, so there is nothing to drop. That spares each use a
    /// test of whether the thread is shutting down.
    static CURRENT: ManuallyDrop<RefCell<Scope>> =
        const { ManuallyDrop::new(RefCell::new(Scope { context: Slot::EMPTY, spare: Slot::EMPTY })) };
}

/// Perhaps a context. Dropping it is one comparison, which the compiler inlines in every guard.
#[derive(Clone)]
pub(super) struct Slot(ManuallyDrop<Option<SecurityContext>>);

impl Slot {
    pub const EMPTY: Self = Self::of(None);

    #[inline(always)]
    pub const fn of(context: Option<SecurityContext>) -> Self {
        Self(ManuallyDrop::new(context))
    }

    #[inline(always)]
    pub fn get(&self) -> Option<&SecurityContext> {
        self.0.as_ref()
    }

    #[inline(never)]
    fn clear(&mut self) {
        *self.0 = None;
    }
}

impl Drop for Slot {
    #[inline(always)]
    fn drop(&mut self) {
        if self.0.is_some() {
            self.clear();
        }
    }
}

#[derive(Clone)]
pub(super) struct Scope {
    context: Slot,
    /// A clone that an earlier guarded call gave back. Counting references takes longer than
    /// most rules do.
    spare: Slot,
}

impl Scope {
    #[inline]
    pub fn of(context: impl Into<Option<SecurityContext>>) -> Self {
        Self { context: Slot::of(context.into()), spare: Slot::EMPTY }
    }

    #[inline(always)]
    fn is_of(&self, other: &SecurityContext) -> bool {
        self.context.get().is_some_and(|own| Arc::ptr_eq(&own.0, &other.0))
    }

    /// The current context, to be handed to [`give_back`](Self::give_back).
    #[inline(always)]
    pub fn lease() -> Option<SecurityContext> {
        CURRENT
            .with(|current| current.borrow_mut().spare.0.take())
            .or_else(SecurityContext::current)
    }

    #[inline(always)]
    pub fn give_back(lease: &mut Slot) {
        CURRENT.with(|current| {
            let mut scope = current.borrow_mut();
            if lease.get().is_some_and(|it| scope.is_of(it)) {
                std::mem::swap(&mut scope.spare, lease);
            }
        });
    }

    #[inline(never)]
    fn swap_with_current(&mut self) {
        CURRENT.with(|current| std::mem::swap(&mut *current.borrow_mut(), self));
    }

    #[inline(always)]
    pub fn is_current(context: &SecurityContext) -> bool {
        CURRENT.with(|current| current.borrow().is_of(context))
    }
}

/// A caller and an engine: what a guarded function needs for its checks. Cloning one is cheap.
///
/// A guarded function takes it from a parameter of this type, or else from the scope that
/// [`run`](Self::run), [`scope`](Self::scope) or the web layer has set. With neither, it fails.
/// The parameter may be any [`HasSecurityContext`](crate::HasSecurityContext). Unpack any other
/// wrapper in its pattern.
#[derive(Clone)]
pub struct SecurityContext(Arc<Parts>);

#[derive(Clone)]
struct Parts {
    engine: Engine,
    caller: Option<Authentication>,
    variables: Vec<(String, Arc<dyn Expose + Send>)>,
    memory: Memory,
    /// The context that this one was made from, whose notes count in place of its own.
    first: Option<Arc<Self>>,
    notes: Notes,
    /// Under run-as, which may see more than the caller.
    elevation: Option<Audience>,
}

impl Parts {
    fn empty_memory() -> Memory {
        Memory::found_by(|| Some(SecurityContext::current()?.0))
    }
}

impl Keeper for Parts {
    fn memory(&self) -> &Memory {
        &self.memory
    }

    fn caller(&self) -> Option<&Authentication> {
        self.caller.as_ref()
    }

    fn settings(&self) -> &Settings {
        self.engine.settings()
    }
}

impl SecurityContext {
    /// A context for this caller or, given `None`, for none.
    pub fn new(engine: &Engine, caller: impl Into<Option<Authentication>>) -> Self {
        Self(Arc::new(Parts {
            engine: engine.clone(),
            caller: caller.into(),
            variables: Vec::new(),
            memory: Parts::empty_memory(),
            first: None,
            notes: Notes::default(),
            elevation: None,
        }))
    }

    #[cfg(feature = "tower")]
    pub(crate) fn of_request(engine: &Engine, caller: Authentication) -> Self {
        let mut context = Self::new(engine, caller);
        Arc::make_mut(&mut context.0).notes.is_of_request = true;
        context
    }

    /// For the body of a guard, which is given `context`. It has the variables of that, and those
    /// of the current scope if that is the same caller's.
    pub(super) fn continuing(engine: &Engine, context: &Context<'_>) -> Self {
        let outer =
            Self::current().filter(|it| Authentication::are_one(it.caller(), context.caller));
        let mut inner = Self::new(engine, context.caller.cloned());
        if let Some(outer) = outer {
            let parts = inner.changed();
            (parts.variables, parts.first) =
                (outer.0.variables.clone(), Some(outer.first().clone()));
        }
        let given = Vec::from_iter(context.bindings().filter(|it| it.origin == Origin::Variable));
        given.into_iter().rfold(inner, |inner, it| {
            // A service cannot take a copy back as its Rust type.
            let has_it =
                inner.variables().any(|(name, own)| name == it.name && it.has_value(&own.into()));
            if has_it { inner } else { inner.with_variable(it.name, it.value.detached()) }
        })
    }

    /// The context of the scope that this code runs in.
    #[inline]
    pub fn current() -> Option<Self> {
        CURRENT.with(|current| current.borrow().context.get().cloned())
    }

    /// Sets a value that rules read as `#name`. If an argument has that name too, in any spelling,
    /// a rule that reads it fails unless the two are equal.
    #[must_use]
    pub fn with_variable(
        mut self,
        name: impl Into<String>,
        value: impl Expose + Send + 'static,
    ) -> Self {
        let (variables, name) = (&mut self.changed().variables, name.into());
        variables.retain(|(earlier, _)| *earlier != name);
        variables.push((name, Arc::new(value)));
        self
    }

    /// Who calls.
    #[inline]
    pub fn caller(&self) -> Option<&Authentication> {
        self.0.caller.as_ref()
    }

    /// Whether the caller has this role, or one that implies it, as `hasRole` would say.
    pub fn has_role(&self, role: &str) -> bool {
        self.has_authority(&with_prefix(&self.engine().settings().roles.prefix, role))
    }

    /// Whether the caller holds this authority, or one that implies it.
    pub fn has_authority(&self, authority: &str) -> bool {
        self.caller().is_some_and(|it| self.engine().settings().roles.grant(it, authority))
    }

    /// The engine that compiles and decides the checks.
    #[inline]
    pub fn engine(&self) -> &Engine {
        &self.0.engine
    }

    /// The caller and the variables, to evaluate a rule or a guard over.
    pub fn context(&self) -> Context<'_> {
        self.variables()
            .fold(Context::of(self.caller()), |it, (name, value)| it.variable(name, value))
    }

    /// Runs `body` in this context's scope, which ends with it, even on a panic.
    ///
    /// The scope covers all that the thread runs meanwhile, so do not start an executor in it.
    /// Wrap the future with [`scope`](Self::scope) instead.
    pub fn run<R>(&self, body: impl FnOnce() -> R) -> R {
        within(&mut Some(Scope::of(self.clone())), body)
    }

    /// Runs `future` in this context's scope, on whichever threads poll it. A task that it
    /// spawns is outside: wrap that with [`inherit`](Self::inherit).
    pub fn scope<F: IntoFuture>(&self, future: F) -> Scoped<F::IntoFuture> {
        Scoped::new(Some(Scope::of(self.clone())), future.into_future())
    }

    /// Runs `future` in the current scope, as in `tokio::spawn(SecurityContext::inherit(job))`.
    pub fn inherit<F: IntoFuture>(future: F) -> Scoped<F::IntoFuture> {
        Scoped::new(Some(Scope::of(Self::current())), future.into_future())
    }

    #[inline]
    pub(super) fn variables(&self) -> impl ExactSizeIterator<Item = (&str, &dyn Expose)> {
        self.0.variables.iter().map(|(name, value)| (name.as_str(), &**value as _))
    }

    pub(crate) fn notes(&self) -> &Notes {
        &self.first().notes
    }

    pub(super) fn audience(&self) -> Audience {
        self.0.elevation.unwrap_or_else(|| self.notes().audience())
    }

    fn first(&self) -> &Arc<Parts> {
        self.0.first.as_ref().unwrap_or(&self.0)
    }

    pub(super) fn with_authorities(mut self, more: &[String]) -> Self {
        let Parts { caller, elevation, .. } = self.changed();
        *caller = caller.take().map(|it| it.with_authorities(more));
        *elevation = Some(Audience::new(true));
        self
    }

    /// A service may answer otherwise once the context has changed.
    fn changed(&mut self) -> &mut Parts {
        let first = (Arc::strong_count(&self.0) > 1).then(|| Arc::clone(self.first()));
        let parts = Arc::make_mut(&mut self.0);
        parts.memory = Parts::empty_memory();
        parts.first = first.or(parts.first.take());
        parts
    }
}

// Shows no values.
debug_only!(SecurityContext, |it| caller: it.caller());

/// What the current context becomes for a while, or `None` to leave it as it is.
pub(super) type Change = Option<Scope>;

/// Keeps a change in force until it is dropped.
pub(super) struct Swapped<'c>(&'c mut Change);

impl<'c> Swapped<'c> {
    #[inline(always)]
    pub fn new(change: &'c mut Change) -> Self {
        change.iter_mut().for_each(Scope::swap_with_current);
        Self(change)
    }
}

impl Drop for Swapped<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.iter_mut().for_each(Scope::swap_with_current);
    }
}

#[inline(always)]
pub(super) fn within<R>(change: &mut Change, body: impl FnOnce() -> R) -> R {
    let _swapped = Swapped::new(change);
    body()
}

pin_project_lite::pin_project! {
    /// A future that runs in the scope of a [`SecurityContext`].
    #[must_use = "a future does nothing until it is awaited"]
    pub struct Scoped<F> {
        change: Change,
        #[pin]
        future: Option<F>,
    }

    // Destructors may call guarded functions too, and must not see the caller who drops them.
    impl<F> PinnedDrop for Scoped<F> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            if this.future.is_some() {
                within(this.change, || this.future.set(None));
            }
        }
    }
}

impl<F> Scoped<F> {
    #[inline]
    pub(super) fn new(change: Change, future: F) -> Self {
        Self { change, future: Some(future) }
    }
}

impl<F: Future> Future for Scoped<F> {
    type Output = F::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        within(this.change, || this.future.as_pin_mut().map_or(Poll::Pending, |it| it.poll(task)))
    }
}

debug_only!([F] Scoped<F>);
