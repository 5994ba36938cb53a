//! A policy to look at, which can decide no live request.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use super::document::Document;
use super::simulator::{Simulator, TestReport};
use super::url::UrlTable;
use super::{Source, proof};
use crate::analysis;
use crate::diagnostic::{Diagnostic, LoadError, Placed};
use crate::engine::{Engine, EngineBuilder};
use crate::error::Error;
use crate::language::Rule;
use crate::method::access::checks::{Compiler, Demand};
use crate::method::access::method_table::MethodTable;
use crate::method::guard::Guard;

/// A policy that compiles, whatever mistakes it has. It can be checked, tested, proved and
/// compared, but decides no request. A [`Policy`](super::Policy) has all its methods too.
///
/// ```
/// use spelguard::policy::{Draft, Source};
/// use spelguard::{Code, Engine};
///
/// let text = r#"
///     url = [
///         { pattern = "/**", access = "permitAll" },
///         { pattern = "/admin/**", access = "hasRole('ADMIN')" },
///     ]
/// "#;
/// let draft = Draft::load(Engine::builder(), [Source::toml("policy", text)])?;
/// assert_eq!(draft.diagnostics()[0].code(), Code::HiddenRule);
/// # Ok::<(), spelguard::BoxError>(())
/// ```
pub struct Draft {
    pub(super) engine: Engine,
    pub(super) urls: UrlTable,
    pub(super) methods: Arc<MethodTable>,
    pub(crate) document: Arc<Document>,
    /// What it was loaded with, for reloading, tests and proofs.
    pub(crate) builder: Arc<EngineBuilder>,
    /// By their texts, as far as they compile.
    pub(crate) rules: HashMap<String, Option<Rule>>,
    /// What does not compile. A draft with any stays inside the analysis.
    pub(crate) faults: Vec<Diagnostic>,
    /// With only its settings and the standard voters, for its invariants.
    pub(crate) bare: OnceLock<Result<Box<Self>, LoadError>>,
    pub(crate) invariants: OnceLock<Vec<proof::Invariant>>,
    pub(super) diagnostics: OnceLock<Vec<Diagnostic>>,
}

impl Draft {
    /// Reads the sources, in order, and compiles their rules on an engine from `engine`.
    ///
    /// # Errors
    ///
    /// A file is unreadable or malformed, a rule names something that does not exist, or a setting
    /// is given both here and in code. The error then lists the policy's other errors too.
    pub fn load(
        engine: EngineBuilder,
        sources: impl IntoIterator<Item: Into<Source>>,
    ) -> Result<Self, LoadError> {
        Self::examine(Arc::new(Document::read(sources)?), engine)?.without_faults()
    }

    /// With the faults of its invariants too.
    pub(super) fn examine(
        document: Arc<Document>,
        engine: EngineBuilder,
    ) -> Result<Self, LoadError> {
        let mut draft = Self::compile(document, engine)?;
        let more = proof::invariants::faults(&draft);
        draft.faults.extend(more);
        Ok(draft)
    }

    pub(crate) fn without_faults(self) -> Result<Self, LoadError> {
        if self.faults.is_empty() { Ok(self) } else { Err(LoadError(self.errors())) }
    }

    /// Its errors and warnings, in the order of its files. Invariants are proved for this.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let unproved = self.faults.is_empty().then(|| proof::invariants::verdicts(self));
        let unproved = unproved.into_iter().flatten().filter_map(|it| it.fault.clone());
        self.findings().iter().cloned().chain(unproved).collect()
    }

    pub(super) fn findings(&self) -> &[Diagnostic] {
        self.diagnostics.get_or_init(|| analysis::policy::findings(self))
    }

    pub(super) fn errors(&self) -> Vec<Diagnostic> {
        self.diagnostics().into_iter().filter(|it| !it.is_warning()).collect()
    }

    /// Runs the policy's own tests. Their stubs stand in for all services, functions and the
    /// permission evaluator; the application's voters take part, unless they are async.
    pub fn test(&self) -> TestReport {
        match Simulator::of(self, self.engine.application()) {
            Ok(simulator) => simulator.test(),
            Err(LoadError(failures)) => {
                TestReport { passed: 0, failures, unreached: Vec::new(), uncovered: Vec::new() }
            }
        }
    }

    pub(crate) fn guard(&self, name: &str) -> Result<Guard, Error> {
        let (written, methods) =
            (vec![(Demand::Policy, vec![name.to_owned()])], Some(&*self.methods));
        let checks =
            self.engine.compiler(|it| Compiler { methods, ..*it }.checks(name, &written))?;
        Ok(Guard { engine: self.engine.clone(), checks: Arc::new(checks) })
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.engine
    }

    pub(crate) fn urls(&self) -> &UrlTable {
        &self.urls
    }

    pub(crate) fn method_table(&self) -> &MethodTable {
        &self.methods
    }

    pub(crate) fn document(&self) -> &Document {
        &self.document
    }

    pub(crate) fn rule(&self, text: &Placed) -> Option<&Rule> {
        self.rules.get(&text.value)?.as_ref()
    }
}

impl fmt::Debug for Draft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Draft").field(&self.document.sources).finish()
    }
}
