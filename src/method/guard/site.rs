//! The functions in the program that have security attributes, and the fields that have rules.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use spelguard_grammar::names::{argument_position, did_you_mean, respells};

use super::Guard;
use super::redact::HiddenFields;
use super::site_path::ends_in;
use crate::analysis::waivers::enforce;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::language::{Describe, Fallback, Input, Kind, OwnNames, Rule};
use crate::method::access::checks::{Checks, Demand};
use crate::method::access::site_cache::Bound;

/// A function with security attributes, or a [hidden field](crate::Redact), whose name is such as
/// `Person::salary`.
///
/// ```standalone_crate
/// #[spelguard::pre_authorize("hasRole('ADMIN')")]
/// fn purge() -> Result<(), spelguard::Refusal> {
///     Ok(())
/// }
///
/// let site = spelguard::Site::find("purge").unwrap();
/// assert_eq!(site.attributes().collect::<Vec<_>>(), [r#"pre_authorize("hasRole('ADMIN')")"#]);
/// ```
pub struct Site {
    pub(super) source: SiteSource,
}

/// What the macros know of a function.
#[allow(missing_docs, reason = "hidden, and as `Site`'s methods of these names")]
#[derive(Clone, Copy)]
pub struct SiteSource {
    /// Its place in each engine's cache, or 0 until it has one. It stands apart so that the rest
    /// is constant to the compiler.
    pub id: &'static AtomicU32,
    pub name: &'static str,
    /// The type name of an item inside the function.
    pub inner_path: fn() -> &'static str,
    pub file: &'static str,
    pub line: u32,
    pub is_async: bool,
    /// The names that its parameters bind, each with its position if it is the only one there.
    /// The receiver is `this`.
    pub slots: &'static [(&'static str, Option<u32>)],
    /// The type of each slot and then of the result, if they are known.
    pub types: &'static [Describe],
    pub skips_none: bool,
    /// The slots that a `Path` extractor binds, in its order.
    pub from_path: &'static [&'static str],
    /// Whether its body names `has_role` or `has_authority`.
    pub asks_for_roles: bool,
    /// Lists the fields that it hides in its result, if that type is known.
    pub hidden_fields: fn(&mut HiddenFields),
    pub demands: &'static [(Demand, &'static [&'static str])],
    /// For each of the demands, the codes that its `allow` excuses.
    pub waivers: &'static [&'static [crate::Code]],
    /// The variables that its `uses` declare.
    pub variables: &'static [&'static [&'static str]],
    /// What each of its `uses` adds to a schema.
    pub declares: &'static [crate::engine::Declare],
}

pub(super) const RECEIVER: &str = "this";

// The linker gathers the sites; `inventory` would put a warning in the user's crate for each.
#[cfg(not(target_family = "wasm"))]
spelguard_macros::site_list!();
#[cfg(target_family = "wasm")]
static SPELGUARD_SITES: [&Site; 0] = [];

impl SiteSource {
    /// The site.
    pub const fn into_site(self) -> Site {
        Site { source: self }
    }
}

impl Site {
    /// Every site in the program, those of its dependencies too, by file and line. On
    /// WebAssembly there is no such list: this gives none, and [`Engine::verify_sites`] fails.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        let mut sites = SPELGUARD_SITES.to_vec();
        sites.sort_by_key(|site| (site.file(), site.line()));
        sites.into_iter()
    }

    /// An empty list must not pass for a program without mistakes.
    pub(crate) fn require_list() -> Result<()> {
        if cfg!(target_family = "wasm") {
            return Err(Error::input("guarded functions cannot be listed on WebAssembly")
                .advise("verify them in a test that runs natively"));
        }
        Ok(())
    }

    /// The site whose [`path`](Self::path) ends in `path`, such as `refund`, `Orders::refund` or
    /// `shop::Orders::refund`. A trait's method is found under its type too.
    ///
    /// # Errors
    ///
    /// No site has such a path, or several do.
    pub fn find(path: &str) -> Result<&'static Self> {
        Self::require_list()?;
        let fits = |site: &&Self| site.path() == path || ends_in(site.path(), path);
        match Self::all().filter(fits).collect::<Vec<_>>().as_slice() {
            [only] => Ok(only),
            [] => {
                let name = path.rsplit("::").next().unwrap_or(path);
                Err(Error::input(format!("no guarded function is called `{path}`"))
                    .maybe_advise(did_you_mean("", name, Self::all().map(Self::name))))
            }
            several => {
                let each: Vec<_> = several.iter().map(ToString::to_string).collect();
                Err(Error::input(format!("`{path}` could be {}", each.join(" or ")))
                    .advise("give more of the path"))
            }
        }
    }

    /// The function's name, which others may have too.
    pub fn name(&self) -> &'static str {
        self.source.name
    }

    /// The function's path, as the compiler spells it.
    pub fn path(&self) -> &'static str {
        let inner = (self.source.inner_path)();
        inner.rsplit_once("::").map_or(inner, |(path, _)| path.trim_end_matches("::{{closure}}"))
    }

    /// The source file.
    pub fn file(&self) -> &'static str {
        self.source.file
    }

    /// The line of its name.
    pub fn line(&self) -> u32 {
        self.source.line
    }

    /// Whether its checks may wait.
    #[inline]
    pub fn is_async(&self) -> bool {
        self.source.is_async
    }

    /// Its security attributes, much as they were written.
    pub fn attributes(&self) -> impl Iterator<Item = String> {
        self.checks().map(|check| check.to_string())
    }

    /// Its checks as a guard, to ask "may I?" with [`Guard::allows`].
    ///
    /// # Errors
    ///
    /// A rule has a mistake on this engine.
    pub fn guard(&self, engine: &Engine) -> Result<Guard> {
        Ok(Guard { engine: engine.clone(), checks: Arc::clone(&self.bound(engine)?.checks) })
    }

    #[inline]
    pub(crate) fn slots(&self) -> &'static [(&'static str, Option<u32>)] {
        self.source.slots
    }

    #[inline(always)]
    pub(crate) fn bound<'e>(&self, engine: &'e Engine) -> Result<&'e Bound> {
        let id = match self.source.id.load(Ordering::Relaxed) {
            0 => self.take_id(),
            id => id,
        };
        let slot =
            engine.sites().slot(id).ok_or_else(|| Error::limit("there are too many sites"))?;
        slot.get_or_init(|| self.bind(engine)).as_ref().map_err(Error::clone)
    }

    #[cold]
    fn take_id(&self) -> u32 {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        let id = NEXT.fetch_add(1, Ordering::Relaxed);
        self.source
            .id
            .compare_exchange(0, id, Ordering::Relaxed, Ordering::Relaxed)
            .err()
            .unwrap_or(id)
    }

    fn compile(&self, engine: &Engine) -> Result<Arc<Checks>> {
        // A policy's rule may mean the policy's variable, and was not checked against the function.
        let parameters =
            self.slots().iter().map(|(name, _)| *name).filter(|_| self.policy_name().is_none());
        let (variables, parameters) =
            (&self.source.variables.concat(), &Vec::from_iter(parameters));
        let written = self.checks().map(|it| (it.demand, it.words)).collect();
        let mut checks = engine.checks_among(
            self.name(),
            &written,
            OwnNames { variables, parameters },
            self.source.declares,
        )?;
        checks.site = Some(Box::new(Self { source: self.source }));
        enforce(self.findings(engine), self)?;
        // No body should run whose result cannot be redacted.
        let awaits = HiddenFields::listed_by(self.source.hidden_fields).awaited(engine)?;
        checks.awaits = checks.awaits.take().or(awaits);
        Ok(Arc::new(checks))
    }

    #[cold]
    fn bind(&self, engine: &Engine) -> Result<Bound> {
        let checks = self.compile(engine)?;
        let targets = checks.pre_filters.iter().map(|filter| self.target(filter.target.as_deref()));
        let targets = targets.collect::<Result<_>>()?;
        let needed_before = self.read_by(checks.rules_before());
        let needed_after = self.read_by(checks.rules_after());
        // A shadow policy may read arguments that the one in force does not.
        let shows_all = engine.voting().reads_arguments() || engine.hooks().are_watched();
        let read_before = if shows_all { u64::MAX } else { needed_before };
        let is_declared = |name: &str| {
            self.source.variables.concat().contains(&name) || engine.declares_variable(name)
        };
        let clashes = self.slots().iter().any(|(name, _)| is_declared(name));
        let is_direct = !shows_all && !clashes && checks.awaits.is_none();
        let mut may_read_variables = false;
        for rule in checks.rules_before().chain(checks.rules_after()) {
            rule.root().visit(&mut |node, _| {
                may_read_variables |= matches!(&node.kind, Kind::Input(Input::Variable(name, _))
                    if self.slot_of(name, Fallback::Nothing).is_none());
            });
        }
        let stages = [&checks.before, &checks.after];
        let has_hooks = engine.hooks().to_run(&checks.secured).next().is_some();
        let is_heard = !engine.hooks().audit.is_empty();
        Ok(Bound {
            lone_rules: stages.map(|stage| match &**stage {
                [only] if !only.is_polled && !is_heard => only.rule.clone(),
                _ => None,
            }),
            waits: checks.awaits.is_some(),
            runs_as: !checks.run_as.is_empty(),
            has_hooks,
            is_direct,
            may_read_variables,
            checks,
            needed_before,
            read_before,
            needed_after,
            targets,
        })
    }

    fn target(&self, name: Option<&str>) -> Result<usize> {
        let fits = |own: &str| own != RECEIVER && name.is_none_or(|name| name == own);
        let mut fitting = self.slots().iter().enumerate().filter(|(_, (own, _))| fits(own));
        match (fitting.next(), fitting.next(), name) {
            (Some((slot, _)), None, _) => Ok(slot),
            (.., Some(name)) => {
                let fallback =
                    argument_position(name).map_or(Fallback::Respelt, Fallback::Position);
                self.slot_of(name, fallback).filter(|_| name != RECEIVER).ok_or_else(|| {
                    Error::input(format!("the function exposes no argument `{name}` to filter"))
                })
            }
            _ => Err(Error::input(
                "a pre_filter needs a target, unless there is exactly one argument",
            )),
        }
    }

    fn slot_of(&self, name: &str, fallback: Fallback) -> Option<usize> {
        let slots = || self.slots().iter();
        slots().position(|(own, _)| *own == name).or_else(|| match fallback {
            Fallback::Position(at) => {
                slots().position(|(_, own)| own.is_some_and(|own| own as usize == at))
            }
            Fallback::Respelt => slots().position(|(own, _)| respells(name, own)),
            Fallback::Nothing => None,
        })
    }

    /// The slots that these rules read.
    fn read_by<'r>(&self, rules: impl Iterator<Item = &'r Rule>) -> u64 {
        let mut read = 0;
        for rule in rules {
            rule.root().visit(&mut |node, _| {
                let slot = match &node.kind {
                    Kind::Input(Input::This) => self.slot_of(RECEIVER, Fallback::Nothing),
                    Kind::Input(Input::Variable(name, fallback)) => self.slot_of(name, *fallback),
                    _ => None,
                };
                read |= slot.map_or(0, |slot| 1_u64.unbounded_shl(slot as u32));
            });
        }
        read
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` at {}:{}", self.path(), self.file(), self.line())
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Site({self})")
    }
}
