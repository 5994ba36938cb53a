//! The data that a rule is evaluated over.

use std::mem::ManuallyDrop;
use std::sync::{Arc, OnceLock};

use spelguard_grammar::Code;
use spelguard_grammar::names::{did_you_mean, respells};

use super::binding::{Binding, Name, Origin, key_of};
use super::transcript::Transcript;
use crate::error::Error;
use crate::language::{Authentication, Fallback, Instant, Repr, Value, View, same_text};

/// This many arguments and variables take no allocation.
const INLINE: usize = 4;

/// The data that a rule is evaluated over. It only borrows, so build one for each decision.
///
/// A rule fails if it reads a name that an argument and a variable share, in any spelling, and
/// their values differ. Of two arguments or two variables with one name, the first counts. The
/// default context has no caller, and a rule that asks about the caller fails on it.
#[derive(Clone)]
#[must_use]
// In this order the compiler builds a context in place, and does not copy it.
#[repr(C)]
pub struct Context<'a> {
    next_position: u32,
    /// Whether a null `returnObject` is a result, and so an empty `Optional`.
    pub(crate) has_result: bool,
    /// A bit for the [`Origin`] of each binding.
    origins: u8,
    /// Whether bindings of different origins share a name, so that a look-up must compare them.
    shares_names: bool,
    pub(crate) caller: Option<&'a Authentication>,
    /// This and `inline` hold only values that own nothing, so that dropping a context is one
    /// comparison. The others are in `overflow`.
    roots: ManuallyDrop<[Value<'a>; 3]>,
    /// Unlike a box, an `Arc` keeps the code that drops its content out of line.
    overflow: Option<Arc<Overflow<'a>>>,
    /// Filled from the front. A `SmallVec` would do, but would make the lifetime invariant.
    inline: ManuallyDrop<[Option<Binding<'a>>; INLINE]>,
}

/// The values of a context that have a name of their own.
#[derive(Clone, Copy)]
pub(crate) enum Root {
    ReturnObject,
    FilterObject,
    This,
}

impl Root {
    #[inline(always)]
    fn of<T>(self, [return_object, filter_object, this]: [T; 3]) -> T {
        match self {
            Self::ReturnObject => return_object,
            Self::FilterObject => filter_object,
            Self::This => this,
        }
    }
}

#[derive(Clone, Default)]
struct Overflow<'a> {
    roots: [Option<Value<'a>>; 3],
    bindings: Vec<Binding<'a>>,
    now: Option<Arc<SharedReading>>,
    transcript: Option<Arc<Transcript>>,
}

type SharedReading = OnceLock<Result<Instant, Error>>;

impl Default for Context<'_> {
    #[inline]
    fn default() -> Self {
        Self::of(None)
    }
}

impl<'a> Context<'a> {
    /// A context for this caller.
    #[inline]
    pub fn new(caller: &'a Authentication) -> Self {
        Self::of(Some(caller))
    }

    #[inline(always)]
    pub(crate) fn of(caller: Option<&'a Authentication>) -> Self {
        Self {
            caller,
            roots: ManuallyDrop::new([Value::NULL, Value::NULL, Value::NULL]),
            inline: ManuallyDrop::new([None, None, None, None]),
            overflow: None,
            next_position: 0,
            has_result: false,
            origins: 0,
            shares_names: false,
        }
    }

    /// Adds the next argument. Rules read it as `#name`, and the first also as `#p0` and `#a0`.
    /// `#personId` finds `person_id`.
    #[inline(always)]
    pub fn arg(mut self, name: &'a str, value: impl Into<Value<'a>>) -> Self {
        let position = self.next_position;
        self.next_position = position.saturating_add(1);
        self.bind(name, Origin::Argument(Some(position)), value.into());
        self
    }

    /// Adds a value that rules read as `#name`, and that has no position.
    #[inline(always)]
    pub fn variable(mut self, name: &'a str, value: impl Into<Value<'a>>) -> Self {
        self.bind(name, Origin::Variable, value.into());
        self
    }

    /// Sets `returnObject`, which is otherwise null.
    #[inline(always)]
    pub fn return_object(mut self, value: impl Into<Value<'a>>) -> Self {
        self.set(Root::ReturnObject, value.into());
        self
    }

    /// Sets `filterObject`, which is otherwise null. Filters set it for each element themselves.
    #[inline(always)]
    pub fn filter_object(mut self, value: impl Into<Value<'a>>) -> Self {
        self.set(Root::FilterObject, value.into());
        self
    }

    /// Sets `this`, the object whose method is called, which is otherwise null.
    #[inline(always)]
    pub fn this(mut self, value: impl Into<Value<'a>>) -> Self {
        self.set(Root::This, value.into());
        self
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, root: Root, value: Value<'a>) {
        self.has_result |= matches!(root, Root::ReturnObject);
        let slot = root.of(self.roots.each_mut());
        if value.is_borrowed() && !matches!(value.view(), View::Unusable(..)) {
            *slot = value;
        } else {
            *slot = Value::unusable("a value that the context has lost");
            self.overflow = Some(Overflow::with_root(self.overflow.take(), root, value));
        }
    }

    #[inline(always)]
    pub(crate) fn bind(&mut self, name: &'a str, origin: Origin, value: Value<'a>) {
        if self.origins & !origin.bit() != 0 {
            self.shares_names |= self.has_namesake(name, origin);
        }
        self.origins |= origin.bit();
        let fits = value.is_borrowed() && self.overflow.is_none();
        let binding = Binding { name, key: key_of(name), origin, value };
        match &mut *self.inline {
            [free @ None, ..]
            | [_, free @ None, ..]
            | [_, _, free @ None, _]
            | [.., free @ None]
                if fits =>
            {
                *free = Some(binding);
            }
            _ => self.overflow = Some(Overflow::with_binding(self.overflow.take(), binding)),
        }
    }

    fn has_namesake(&self, name: &str, origin: Origin) -> bool {
        let mut others = self.bindings().filter(|it| it.origin.bit() != origin.bit());
        others.any(|it| it.answers_to(name) || origin.answers_to(name, it.name))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn root(&self, root: Root) -> &Value<'a> {
        let slot = self.roots.get(root as usize).unwrap_or(const { &Value::NULL });
        match &slot.0 {
            Repr::Plain(View::Unusable(..)) => self.owned_root(root).unwrap_or(slot),
            _ => slot,
        }
    }

    #[cold]
    fn owned_root(&self, root: Root) -> Option<&Value<'a>> {
        root.of(self.overflow.as_ref()?.roots.each_ref()).as_ref()
    }

    /// Every run on this context, or on a clone of it, takes the time from `reading`.
    pub(crate) fn sharing(mut self, reading: SharedReading) -> Self {
        Arc::make_mut(self.overflow.get_or_insert_default()).now = Some(Arc::new(reading));
        self
    }

    /// Shares the other's reading of the clock, if it has one.
    #[cfg(feature = "policy")]
    pub(crate) fn at_time_of(mut self, other: &Context<'_>) -> Self {
        if let Some(other) = other.overflow.as_ref().filter(|it| it.now.is_some()) {
            let own = Arc::make_mut(self.overflow.get_or_insert_default());
            (own.now, own.transcript) = (other.now.clone(), other.transcript.clone());
        }
        self
    }

    /// The same data, for a decision whose clock and calls of application code are kept.
    #[cfg(feature = "policy")]
    pub(crate) fn transcribed(mut self, transcript: &Arc<Transcript>) -> Self {
        let own = Arc::make_mut(self.overflow.get_or_insert_default());
        own.now.get_or_insert_default();
        own.transcript = Some(Arc::clone(transcript));
        self
    }

    /// The same data at the same time, for a decision whose calls are not kept.
    #[cfg(feature = "policy")]
    pub(crate) fn untranscribed(mut self) -> Self {
        self.overflow.iter_mut().for_each(|it| Arc::make_mut(it).transcript = None);
        self
    }

    #[inline]
    pub(crate) fn transcript(&self) -> Option<&Transcript> {
        self.overflow.as_ref()?.transcript.as_deref()
    }

    pub(crate) fn shared_reading(&self) -> Option<&SharedReading> {
        self.overflow.as_ref()?.now.as_deref()
    }

    pub(crate) fn bindings(&self) -> impl Iterator<Item = &Binding<'a>> {
        self.inline.iter().flatten().chain(self.overflow.iter().flat_map(|it| &it.bindings))
    }

    /// The first value of that name, or else the one that `fallback` finds. An ambiguous name has
    /// none.
    #[inline(never)]
    pub(crate) fn look_up(&self, name: &str, fallback: Fallback) -> Option<&Value<'a>> {
        self.search(name, fallback).filter(|_| !(self.shares_names && self.is_ambiguous(name)))
    }

    /// [`look_up`](Self::look_up), with the name prepared.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn find(&self, name: &Name, fallback: Fallback) -> Option<&Value<'a>> {
        self.find_near(name).or_else(|| self.look_up(&name.text, fallback))
    }

    /// The same, if it is among the values that took no allocation, under just that name.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn find_near(&self, name: &Name) -> Option<&Value<'a>> {
        let found = self.inline.iter().map_while(Option::as_ref).find(|it| name.is_of(it));
        found.filter(|_| !self.shares_names).map(|it| &it.value)
    }

    fn search(&self, name: &str, fallback: Fallback) -> Option<&Value<'a>> {
        let named = |fits: fn(&str, &str) -> bool| self.bindings().find(|it| fits(name, it.name));
        match (named(same_text), fallback) {
            (Some(binding), _) => Some(&binding.value),
            (None, Fallback::Position(position)) => self.at(position),
            (None, Fallback::Respelt) => named(respells).map(|binding| &binding.value),
            (None, Fallback::Nothing) => None,
        }
    }

    #[cold]
    fn is_ambiguous(&self, name: &str) -> bool {
        let meant = || self.bindings().filter(|it| it.answers_to(name));
        meant().any(|one| {
            meant().any(|it| it.origin.bit() > one.origin.bit() && !it.has_value(&one.value))
        })
    }

    pub(crate) fn at(&self, position: usize) -> Option<&Value<'a>> {
        self.bindings().find(|binding| binding.origin.is_at(position)).map(|binding| &binding.value)
    }

    #[cold]
    pub(crate) fn unknown_variable(&self, name: &str) -> Error {
        if self.is_ambiguous(name) {
            let message =
                format!("the request and the application give `#{name}` different values");
            return Error::eval(message)
                .coded(Code::AmbiguousName)
                .advise("rename the argument or the variable");
        }
        let advice = match spelguard_grammar::builtins::RootMember::named(name, false) {
            Some(_) => Some(format!("write `{name}` without `#`")),
            None => did_you_mean("#", name, self.bindings().map(|binding| binding.name)),
        };
        Error::eval(format!("there is no argument or variable `#{name}`"))
            .coded(Code::UnknownVariable)
            .maybe_advise(advice)
    }
}

/// These take and give the overflow, so that a context's address never escapes while it is built and
/// the compiler can build it in place.
impl<'a> Overflow<'a> {
    #[cold]
    fn with_root(earlier: Option<Arc<Self>>, root: Root, value: Value<'a>) -> Arc<Self> {
        let mut overflow = earlier.unwrap_or_default();
        *root.of(Arc::make_mut(&mut overflow).roots.each_mut()) = Some(value);
        overflow
    }

    #[cold]
    fn with_binding(earlier: Option<Arc<Self>>, binding: Binding<'a>) -> Arc<Self> {
        let mut overflow = earlier.unwrap_or_default();
        Arc::make_mut(&mut overflow).bindings.push(binding);
        overflow
    }
}

debug_only!(Context<'_>, |it| caller: it.caller,
    names: Vec::from_iter(it.bindings().map(|binding| binding.name)));
