//! A compiled rule.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use super::Context;
use super::emit::Purpose;
use super::machine::Machine;
use super::operand::{Frame, Run};
use super::program::{Address, DENY, GRANT, Program};
use super::trail::Journal;
use crate::error::{Error, Result};
use crate::language::{
    Kind, Lowered, Node, Part, PrincipalTypes, Settings, Tools, Uses, Value, must_await,
};

/// A compiled rule, which keeps the settings of the [`Engine`](crate::Engine) that made it.
/// Compile it once; it is cheap to clone and may be shared between threads.
#[derive(Clone)]
pub struct Rule(Arc<Compiled>);

type Lazy = OnceLock<Program<'static>>;

struct Compiled {
    /// For deciding. A large rule's is made when it is first used, as are the other two.
    program: Lazy,
    batcher: Lazy,
    observer: Lazy,
    /// For the value of each part that folding may ask for, by its node and number of steps.
    parts: OnceLock<HashMap<(usize, usize), Lazy>>,
    root: Node<'static>,
    settings: Arc<Settings>,
    principals: PrincipalTypes,
    source: Box<str>,
    unresolved: Option<Error>,
}

impl Rule {
    pub(crate) fn new(source: &str, lowered: Lowered, settings: Arc<Settings>) -> Self {
        let principals = settings.principals.clone();
        Self::prepare(source, lowered, settings, principals)
    }

    /// The same rule, for a principal that its attribute declares, unless its engine declares one.
    pub(crate) fn declaring(self, principals: &PrincipalTypes) -> Self {
        if principals.is_open() || !self.0.principals.is_open() {
            return self;
        }
        let Compiled { root, unresolved, settings, source, .. } = &*self.0;
        let lowered = Lowered { root: root.clone(), unresolved: unresolved.clone() };
        Self::prepare(source, lowered, Arc::clone(settings), principals.clone())
    }

    fn prepare(
        source: &str,
        lowered: Lowered,
        settings: Arc<Settings>,
        principals: PrincipalTypes,
    ) -> Self {
        /// Definitions are written out, so a short rule can be large. That one waits until it is used.
        const LARGEST_PREPARED: u32 = 256;

        let Lowered { root, unresolved } = lowered;
        let (program, batcher, observer, parts) = Default::default();
        let (is_small, source) = (root.size <= LARGEST_PREPARED, source.into());
        let rule = Self(Arc::new(Compiled {
            program,
            batcher,
            observer,
            parts,
            root,
            settings,
            principals,
            source,
            unresolved,
        }));
        is_small.then(|| rule.program());
        rule
    }

    /// The rule's text.
    pub fn source(&self) -> &str {
        &self.0.source
    }

    /// Whether the rule names async application code, and so needs the methods that end in
    /// `_async`.
    #[inline]
    pub fn is_async(&self) -> bool {
        self.0.root.uses.any_of(Uses::ASYNC)
    }

    /// Checks that the services and the permission evaluator that the rule names are registered,
    /// and that it calls them rightly. [`Engine::compile`](crate::Engine::compile) has done so.
    ///
    /// # Errors
    ///
    /// The error that the first such call would give.
    pub fn verify(&self) -> Result<()> {
        self.0.unresolved.clone().map_or(Ok(()), Err)
    }

    /// Whether the rule is true. A no is `Ok(false)`; to refuse on it, use
    /// [`require`](Self::require).
    ///
    /// # Errors
    ///
    /// The rule failed, gave something other than a boolean, or [is async](Self::is_async).
    /// Treat an error as a refusal.
    #[inline(always)]
    pub fn allows(&self, context: &Context<'_>) -> Result<bool> {
        self.decide(context, None)
    }

    /// [`allows`](Self::allows), for any rule. Treat an error as a refusal.
    pub async fn allows_async(&self, context: &Context<'_>) -> Result<bool> {
        self.decide_async(context, None).await
    }

    /// The rule's value, of whatever type.
    ///
    /// # Errors
    ///
    /// The rule failed, or [is async](Self::is_async).
    pub fn evaluate<'a>(&'a self, context: &Context<'a>) -> Result<Value<'a>> {
        self.require_sync()?;
        self.value_of(Part::of(self.root()), &[], context, &mut Tools::new(self.settings()))
    }

    /// [`evaluate`](Self::evaluate), for any rule.
    pub async fn evaluate_async<'a>(&'a self, context: &Context<'a>) -> Result<Value<'a>> {
        let mut tools = Tools::new(self.settings());
        self.value_of_async(Part::of(self.root()), &[], context, &mut tools).await
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn decide(
        &self,
        context: &Context<'_>,
        journal: Option<&mut Journal>,
    ) -> Result<bool> {
        self.require_sync()?;
        let program = self.program();
        let start = program.start(context);
        let end = match if start >= DENY {
            start
        } else {
            program.run_peeks(start, &Frame::of(context, None))
        } {
            end @ DENY.. => end,
            place => self.go_on(program, place, context, journal)?,
        };
        Ok(end == GRANT)
    }

    #[inline(never)]
    fn go_on(
        &self,
        program: &Program<'_>,
        place: Address,
        context: &Context<'_>,
        journal: Option<&mut Journal>,
    ) -> Result<Address> {
        let mut run = Run { journal, ..Run::new(self.settings(), context) };
        program.run_tests(place, &Frame::of(context, None), &mut run)
    }

    pub(super) async fn decide_async(
        &self,
        context: &Context<'_>,
        journal: Option<&mut Journal>,
    ) -> Result<bool> {
        if !self.is_async() {
            return self.decide(context, journal);
        }
        let mut machine = Machine::new(
            self.program(),
            context,
            Run { journal, ..Run::new(self.settings(), context) },
        );
        machine.drive(false).await?;
        Ok(machine.place == GRANT)
    }

    /// The value of a part of this rule, given the parameters of the definition around it.
    pub(super) fn value_of<'a>(
        &'a self,
        part: Part<'a, 'static>,
        parameters: &[Value<'a>],
        context: &Context<'a>,
        tools: &mut Tools<'a>,
    ) -> Result<Value<'a>> {
        super::without_waiting(self.value_of_async(part, parameters, context, tools))
    }

    pub(super) async fn value_of_async<'a>(
        &'a self,
        part: Part<'a, 'static>,
        parameters: &[Value<'a>],
        context: &Context<'a>,
        tools: &mut Tools<'a>,
    ) -> Result<Value<'a>> {
        let mut machine =
            Machine::new(self.program_for(part)?, context, Run::new(self.settings(), context));
        machine.run.tools = Tools { has_result: context.has_result, ..tools.clone() };
        let given = parameters.iter().take(part.uses().parameters());
        for (register, value) in machine.registers.iter_mut().skip(1).zip(given) {
            *register = value.clone();
        }
        let outcome = machine.drive(false).await;
        tools.budget.continue_from(&machine.run.tools.budget);
        outcome.map(|()| machine.registers.first_mut().map(std::mem::take).unwrap_or_default())
    }

    #[inline(always)]
    pub(super) fn program(&self) -> &Program<'static> {
        self.program_to(Purpose::Deciding)
    }

    #[inline(always)]
    pub(super) fn program_to(&self, purpose: Purpose) -> &Program<'static> {
        let kept = match purpose {
            Purpose::Deciding => &self.0.program,
            Purpose::Batching => &self.0.batcher,
            Purpose::Explaining => &self.0.observer,
        };
        kept.get_or_init(|| Program::of_condition(self.root(), purpose, self.principals()))
    }

    /// The rule keeps these programs, since their values may borrow from them.
    fn program_for(&self, part: Part<'_, 'static>) -> Result<&Program<'static>> {
        let parts = self.0.parts.get_or_init(|| {
            let mut parts = HashMap::new();
            self.root().visit(&mut |node, _| {
                let Part { start, steps } = Part::of(node).flat();
                let starts = (1..=steps.len()).map(|length| (Part::of(start).key().0, length));
                parts.extend(starts.chain([Part::of(node).key()]).map(|key| (key, Lazy::new())));
            });
            parts
        });
        let program = parts.get(&part.key()).ok_or_else(super::program::broken)?;
        Ok(program.get_or_init(|| Program::of_value(part, self.principals())))
    }

    pub(crate) fn root(&self) -> &Node<'static> {
        &self.0.root
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.0.settings
    }

    pub(super) fn principals(&self) -> &PrincipalTypes {
        &self.0.principals
    }

    /// Fails whether or not the call would be reached, so that the mistake shows at once.
    #[inline]
    pub(crate) fn require_sync(&self) -> Result<()> {
        if self.is_async() { Err(self.async_error()) } else { Ok(()) }
    }

    #[cold]
    fn async_error(&self) -> Error {
        let mut found = None;
        self.root().visit(&mut |node, span| match &node.kind {
            Kind::Call(callee, _) if found.is_none() && callee.is_async() => {
                found = Some(must_await(callee.name()).at(span));
            }
            _ => {}
        });
        found.unwrap_or_else(|| must_await(self.source()))
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Rule").field(&self.source()).finish()
    }
}
