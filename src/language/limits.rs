//! Bounds on what a rule may be and do, and the budget that enforces them.

use std::time::Duration;

use spelguard_grammar::SyntaxLimits;

use crate::error::{Error, Result};

/// Bounds on what a rule may be and do. Passing one is an [`ErrorKind::Limit`](crate::ErrorKind).
///
/// ```
/// let mut limits = spelguard::Limits::default();
/// limits.steps = 10_000;
/// let engine = spelguard::Engine::builder().limits(limits).build()?;
/// # Ok::<(), spelguard::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Characters in a rule: 10,000.
    pub length: usize,
    /// Levels of brackets, prefix operators and `? :`: 64, and at most 128.
    pub nesting: usize,
    /// Work in one decision, or on one filtered element: 1,000,000 steps. Only loops and
    /// operations that grow with their input take steps.
    pub steps: usize,
    /// Bytes of text, lists and maps that one decision builds: 16 MiB.
    pub memory: usize,
    /// Characters in text made by `*`: 256.
    pub repeated_text: usize,
    /// Characters in a regular expression: 1,000.
    pub regex_length: usize,
    /// Compiled regular expressions kept for patterns that are not literals: 256.
    pub regex_cache: usize,
    /// Elements of one filter that may await application code at once: 16.
    pub concurrency: usize,
    /// Questions in one batch, to `hasPermission` or to a service: 4,096.
    pub batch: usize,
    /// Answers of services that one security context remembers: 4,096. Further ones are asked
    /// for each time.
    pub remembered: usize,
    /// How long it remembers them at most: 10 seconds.
    pub remembered_for: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        let SyntaxLimits { length, nesting } = SyntaxLimits::default();
        Self {
            length,
            nesting,
            steps: 1_000_000,
            memory: 16 << 20,
            repeated_text: 256,
            regex_length: 1_000,
            regex_cache: 256,
            concurrency: 16,
            batch: 4_096,
            remembered: 4_096,
            remembered_for: Duration::from_secs(10),
        }
    }
}

/// How deep data may be to be compared, built or printed. `serde_json` parses no deeper.
pub(crate) const DATA_DEPTH: usize = 128;

pub(crate) fn too_deep_data() -> Error {
    Error::limit(format!("a value nests more than {DATA_DEPTH} levels deep, or contains itself"))
        .advise("use one of its properties")
}

/// Reading text of fewer bytes takes no step.
pub(crate) const FREE_TEXT: usize = 64;

/// The steps that it takes to read `bytes` of text.
#[inline]
pub(crate) fn text_steps(bytes: usize) -> usize {
    bytes / FREE_TEXT
}

impl Limits {
    /// Beyond this, a rule could overflow a thread's usual 2 MiB of stack.
    const DEEPEST: usize = 128;

    pub(crate) fn syntax(&self) -> SyntaxLimits {
        SyntaxLimits { length: self.length, nesting: self.nesting }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if self.nesting > Self::DEEPEST {
            let message = format!("the nesting limit can be at most {}", Self::DEEPEST);
            return Err(Error::input(message).advise("deeper rules could overflow the stack"));
        }
        if self.concurrency == 0 || self.batch == 0 {
            return Err(Error::input("the concurrency and batch limits must be at least 1"));
        }
        Ok(())
    }
}

/// What one decision may still spend.
#[derive(Clone)]
pub(crate) struct Budget<'l> {
    pub limits: &'l Limits,
    steps: usize,
    bytes: usize,
}

impl<'l> Budget<'l> {
    #[inline]
    pub fn new(limits: &'l Limits) -> Self {
        Self { limits, steps: limits.steps, bytes: limits.memory }
    }

    #[inline]
    pub fn work(&mut self, steps: usize) -> Result<()> {
        self.steps = self.steps.checked_sub(steps).ok_or_else(|| self.out_of_steps())?;
        Ok(())
    }

    pub fn continue_from(&mut self, other: &Budget<'_>) {
        (self.steps, self.bytes) = (other.steps, other.bytes);
    }

    pub fn steps_taken(&self) -> usize {
        self.limits.steps - self.steps
    }

    #[inline]
    pub fn read_text(&mut self, text: &str) -> Result<()> {
        self.work(text_steps(text.len()))
    }

    /// Call this before building, so that a refused value is never built.
    #[inline]
    pub fn allocate(&mut self, bytes: usize) -> Result<()> {
        self.bytes = self.bytes.checked_sub(bytes).ok_or_else(|| self.out_of_memory())?;
        Ok(())
    }

    #[cold]
    fn out_of_steps(&self) -> Error {
        Error::limit(format!("the rule took more than {} steps", self.limits.steps))
    }

    #[cold]
    fn out_of_memory(&self) -> Error {
        Error::limit(format!("the rule built more than {} bytes", self.limits.memory))
    }
}
