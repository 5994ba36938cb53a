//! Guarded functions as the analysis sees them, and their mistakes.

use spelguard_grammar::Code;

use super::Site;
use super::site::RECEIVER;
use crate::analysis::function::{Check, Form, Function};
use crate::analysis::schema::{Argument, Declared, Inputs, Schema};
use crate::diagnostic::Diagnostic;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::language::{Type, Types};
use crate::method::access::checks::Demand;

impl Site {
    /// [`Engine::verify_sites`], for this site alone.
    ///
    /// # Errors
    ///
    /// One error that names each of its mistakes.
    pub fn verify(&self, engine: &Engine) -> Result<()> {
        require_none(self.errors(engine))
    }

    /// What cannot grant, but is probably not meant. What is found in a policy's rules is among
    /// that policy's warnings.
    pub fn warnings(&self, engine: &Engine) -> Vec<Diagnostic> {
        let warnings = self.findings(engine).into_iter().filter(Diagnostic::is_warning);
        warnings.map(|it| it.during(self)).collect()
    }

    fn errors(&self, engine: &Engine) -> Vec<Error> {
        let errors = match self.bound(engine) {
            Ok(bound) => Vec::from_iter(bound.checks.awaits.clone().filter(|_| !self.is_async())),
            Err(first) => {
                let found = self.findings(engine).into_iter().filter(|it| !it.is_warning());
                let found = Vec::from_iter(found.map(Diagnostic::into_error));
                if found.is_empty() { vec![first] } else { found }
            }
        };
        errors.into_iter().map(|it| it.during(self)).collect()
    }

    /// Its name in a policy, if its rules are there.
    pub(super) fn policy_name(&self) -> Option<&'static str> {
        if let [(Demand::Policy, [name]), ..] = self.source.demands { Some(name) } else { None }
    }

    pub(super) fn checks(&self) -> impl Iterator<Item = Check> {
        let waivers = self.source.waivers.iter().copied().chain(std::iter::repeat(&[][..]));
        let all = self.source.demands.iter().zip(waivers);
        all.map(|((demand, words), waivers)| Check::new(*demand, *words, waivers))
    }

    fn function(&self, types: &mut Types) -> Function {
        let mut described = self.source.types.iter().map(|describe| describe(types));
        let mut inputs = Inputs { is_complete: self.policy_name().is_some(), ..Inputs::default() };
        for (name, position) in self.slots() {
            let (of_type, position) =
                (described.next().unwrap_or_default(), position.map(|at| at as usize));
            match *name {
                RECEIVER => inputs.this = Some(of_type),
                name => inputs.args.push(Argument { name: name.into(), position, of_type }),
            }
        }
        let result = described.next().unwrap_or_default();
        if let Type::Named(name) = result.without_null() {
            inputs.filter_object = types.rows.get(&name).map(Type::filtered);
        }
        inputs.return_object =
            Some(if self.source.skips_none { result.without_null() } else { result });
        let uses = self.source.declares.iter().flatten().fold(Schema::new(), |it, add| add(it));
        let [roles, authorities] = [uses.roles, uses.authorities].map(Option::unwrap_or_default);
        Function {
            checks: self.checks().collect(),
            from_path: self.source.from_path.iter().map(|it| (*it).to_owned()).collect(),
            skips_none: self.source.skips_none,
            form: Form::Guarded,
            inputs,
            variables: self.source.variables.concat().into_iter().map(String::from).collect(),
            declared: Declared { roles, authorities },
        }
    }

    pub(super) fn findings(&self, engine: &Engine) -> Vec<Diagnostic> {
        let function = engine.describing(|types| self.function(types));
        let mut found = function.findings(engine);
        match (function.as_ruled_by(engine), self.policy_name()) {
            // The policy has given its other warnings, with their lines.
            (Some(ruled), _) => found.extend(
                (ruled.findings(engine).into_iter())
                    .filter(|it| !it.is_warning() || it.code() == Code::AmbiguousName),
            ),
            #[cfg(feature = "policy")]
            (None, Some(name)) if engine.methods().is_some() => {
                found.push(crate::analysis::findings::uncovered::method(name));
            }
            _ => {}
        }
        found
    }
}

fn require_none(errors: Vec<Error>) -> Result<()> {
    let [first, _, ..] = errors.as_slice() else { return errors.into_iter().try_for_each(Err) };
    let each = Vec::from_iter((1..).zip(&errors).map(|(at, error)| format!("({at}) {error}")));
    Err(Error::mistake(first.code(), format!("{} mistakes: {}", errors.len(), each.join(" "))))
}

impl Engine {
    /// Checks every [`Site`] in the program against this engine, and logs the warnings. A function
    /// with a mistake refuses every call in any case, so call this at start-up to hear of it then.
    ///
    /// # Errors
    ///
    /// One error that names each mistake, and has the code of the first. To check only some sites,
    /// use [`Site::verify`].
    pub fn verify_sites(&self) -> Result<()> {
        require_none(self.errors_in_sites())
    }

    pub(crate) fn errors_in_sites(&self) -> Vec<Error> {
        Site::all().flat_map(|site| site.errors(self)).chain(Site::require_list().err()).collect()
    }

    /// What the application declared, and all that its types, services and attributes say, with
    /// the rules and guards that it has compiled so far. It prints as a schema file for the command
    /// line; see [`Schema::keep_current`]. That file claims to list every rule, so call this after set-up.
    pub fn schema(&self) -> Schema {
        let mut schema = self.schema_with_calls();
        let mut types = std::mem::take(&mut schema.types);
        let mut schema = with_sites(schema, Site::all(), &mut types);
        let readers = Site::all().filter(|it| it.source.asks_for_roles);
        schema.program.role_readers.extend(readers.map(|it| it.path().to_owned()));
        let is_whole = self.compiled().add_to(&mut schema, &mut types);
        schema.program.is_complete = is_whole && Site::require_list().is_ok();
        Schema { types, ..schema }
    }

    /// What a proof goes by. Only a schema that was written after the program's set-up can say
    /// that it has every rule.
    #[cfg(feature = "policy")]
    pub(crate) fn application(&self) -> Schema {
        if self.has_stubs() || self.declared().program.is_complete {
            return self.declared().clone();
        }
        let mut schema = self.schema();
        schema.program.is_complete = false;
        schema
    }

    /// The same, with only the functions that bear on a policy. The checker keeps their types.
    #[cfg(feature = "policy")]
    pub(crate) fn schema_for_checking(&self) -> Schema {
        let has_routes = self.declared().routes.is_some();
        let sites = Site::all().filter(|site| has_routes || site.policy_name().is_some());
        self.describing(|types| with_sites(self.declared().clone(), sites, types))
    }
}

fn with_sites(
    mut schema: Schema,
    sites: impl Iterator<Item = &'static Site>,
    types: &mut Types,
) -> Schema {
    for site in sites {
        let function = site.function(types);
        if let Some(name) = site.policy_name() {
            let methods = schema.methods.get_or_insert_default();
            methods.entry(name.to_owned()).or_insert_with(|| function.inputs.clone());
        }
        schema.functions.insert(site.path().to_owned(), function);
    }
    schema
}
