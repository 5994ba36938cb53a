//! The data that a rule is evaluated over.

use std::fmt;

use spelguard_grammar::names::did_you_mean;

use crate::error::Error;
use crate::identity::Authentication;
use crate::value::{Value, same_text};

/// This many arguments and variables take no allocation.
const INLINE: usize = 4;

/// The data that a rule is evaluated over. It only borrows, so build one for each decision.
///
/// Where two arguments or variables share a name, the first counts. The default context has no caller, and a rule that asks about the caller fails on it.
///
/// ```
/// use spelguard::{Authentication, Context, Engine};
///
/// let rule = Engine::new().compile("#owner == authentication.name and #p1 < 100")?;
/// let alice = Authentication::new("alice");
/// assert!(rule.allows(&Context::new(&alice).arg("owner", "alice").arg("amount", 99))?);
/// # Ok::<(), spelguard::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Context<'a> {
    pub(crate) caller: Option<&'a Authentication>,
    pub(crate) return_object: Value<'a>,
    pub(crate) filter_object: Value<'a>,
    pub(crate) this: Value<'a>,
    /// Filled from the front. A `SmallVec` would do, but would make the lifetime invariant.
    inline: [Option<Binding<'a>>; INLINE],
    spilled: Vec<Binding<'a>>,
    next_position: u32,
}

#[derive(Clone)]
pub(crate) struct Binding<'a> {
    pub name: &'a str,
    /// An argument's position. A variable has none.
    pub position: Option<u32>,
    pub value: Value<'a>,
}

impl<'a> Context<'a> {
    /// A context for this caller.
    #[inline]
    pub fn new(caller: &'a Authentication) -> Self {
        Self {
            caller: Some(caller),
            return_object: Value::NULL,
            filter_object: Value::NULL,
            this: Value::NULL,
            inline: [None, None, None, None],
            spilled: Vec::new(),
            next_position: 0,
        }
    }

    /// Adds the next argument. Rules read it as `#name`, and the first also as `#p0` and `#a0`.
    #[inline]
    pub fn arg(self, name: &'a str, value: impl Into<Value<'a>>) -> Self {
        let position = self.next_position;
        self.arg_at(position, name, value.into())
    }

    /// Adds a value that rules read as `#name`, and that has no position.
    #[inline]
    pub fn variable(self, name: &'a str, value: impl Into<Value<'a>>) -> Self {
        self.bind(Binding { name, position: None, value: value.into() })
    }

    /// Sets `returnObject`, which is otherwise null.
    #[inline]
    pub fn return_object(mut self, value: impl Into<Value<'a>>) -> Self {
        self.return_object = value.into();
        self
    }

    /// Sets `filterObject`, which is otherwise null. Filters set it for each element themselves.
    #[inline]
    pub fn filter_object(mut self, value: impl Into<Value<'a>>) -> Self {
        self.filter_object = value.into();
        self
    }

    /// Sets `this`, the object whose method is called, which is otherwise null.
    #[inline]
    pub fn this(mut self, value: impl Into<Value<'a>>) -> Self {
        self.this = value.into();
        self
    }

    /// Adds an argument after some that rules do not see.
    #[doc(hidden)]
    #[inline(always)]
    pub fn arg_at(mut self, position: u32, name: &'a str, value: Value<'a>) -> Self {
        self.next_position = position.saturating_add(1);
        self.bind(Binding { name, position: Some(position), value })
    }

    #[inline(always)]
    fn bind(mut self, binding: Binding<'a>) -> Self {
        match &mut self.inline {
            [free @ None, ..]
            | [_, free @ None, ..]
            | [_, _, free @ None, _]
            | [.., free @ None] => {
                *free = Some(binding);
            }
            _ => self.spilled.push(binding),
        }
        self
    }

    pub(crate) fn bindings(&self) -> impl Iterator<Item = &Binding<'a>> {
        self.inline.iter().flatten().chain(&self.spilled)
    }

    /// The first value of that name, or else the argument at `position`.
    #[inline(always)]
    pub(crate) fn look_up(&self, name: &str, position: Option<usize>) -> Option<&Value<'a>> {
        match &self.inline {
            [Some(first), ..] if same_text(first.name, name) => Some(&first.value),
            _ => self.search(name, position),
        }
    }

    fn search(&self, name: &str, position: Option<usize>) -> Option<&Value<'a>> {
        match self.bindings().find(|binding| same_text(binding.name, name)) {
            Some(binding) => Some(&binding.value),
            None => self.at(position?),
        }
    }

    pub(crate) fn at(&self, position: usize) -> Option<&Value<'a>> {
        let position = Some(u32::try_from(position).ok()?);
        self.bindings().find(|binding| binding.position == position).map(|binding| &binding.value)
    }

    #[cold]
    pub(super) fn unknown_variable(&self, name: &str) -> Error {
        let advice = match spelguard_grammar::builtins::RootMember::named(name, false) {
            Some(_) => Some(format!("write `{name}` without `#`")),
            None => did_you_mean("#", name, self.bindings().map(|binding| binding.name)),
        };
        Error::eval(format!("there is no argument or variable `#{name}`")).maybe_advise(advice)
    }
}

/// Shows names, and no values.
impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.bindings().map(|binding| binding.name).collect();
        f.debug_struct("Context")
            .field("caller", &self.caller)
            .field("names", &names)
            .finish_non_exhaustive()
    }
}
