//! What an application declares, so that its rules can be checked before any request.

#[cfg(feature = "policy")]
mod file;
mod names;
mod program;
mod route;
mod signature;
#[cfg(feature = "policy")]
pub(crate) mod type_text;
#[cfg(feature = "policy")]
mod write;

use indexmap::{IndexMap, IndexSet};
use spelguard_grammar::Code;

#[cfg(feature = "policy")]
pub(crate) use self::file::require_one_name;
pub(crate) use self::program::Program;
pub use self::route::Route;
#[cfg(feature = "policy")]
pub(crate) use self::route::{Operation, Part};
pub use self::signature::Signature;
pub(crate) use self::signature::{Argument, Inputs};
use super::function::Function;
use super::waivers::Waiver;
use crate::error::Error;
pub(crate) use crate::language::value::CallType;
use crate::language::value::Type;
use crate::language::{Expose, PrincipalTypes, Types};

/// What Rust's types cannot say: the principal, the roles and authorities, the variables and the
/// routes. Give it to [`EngineBuilder::schema`](crate::EngineBuilder::schema), and a rule that
/// names anything else no longer compiles or loads.
///
/// A kind of thing that is not declared is not checked. One that is declared is complete.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Schema {
    pub(crate) types: Types,
    pub(crate) roles: Option<IndexSet<String>>,
    pub(crate) authorities: Option<IndexSet<String>>,
    pub(crate) principal: Option<Type>,
    /// The same, to hold callers to.
    pub(crate) principals: PrincipalTypes,
    pub(crate) variables: Option<IndexMap<String, Type>>,
    pub(crate) routes: Option<Vec<Route>>,
    /// By `@service.method`, `#service.method` or a function's name.
    pub(crate) calls: Option<IndexMap<String, CallType>>,
    /// The functions whose rules are in a policy, by their names there.
    pub(crate) methods: Option<IndexMap<String, Inputs>>,
    /// Whether there are no others. A program without a schema may guard any call by name.
    #[cfg_attr(not(feature = "policy"), expect(dead_code, reason = "only policies have methods"))]
    pub(crate) has_all_methods: bool,
    /// Each function with security attributes and each hidden field, by its path.
    pub(crate) functions: IndexMap<String, Function>,
    /// By a rule's text, or by a route.
    pub(crate) waivers: IndexMap<String, IndexSet<Code>>,
    /// What the program, and not its policy, gives the engine.
    pub(crate) definitions: IndexMap<String, String>,
    pub(crate) constants: IndexMap<String, IndexMap<String, serde_json::Value>>,
    pub(crate) role_prefix: Option<String>,
    pub(crate) program: Program,
    /// The first, which building the engine reports.
    pub(crate) mistake: Option<Error>,
}

/// The names that a function's `uses` declare.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declared {
    pub roles: IndexSet<String>,
    pub authorities: IndexSet<String>,
}

impl Schema {
    /// A schema that declares nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares the principal of callers who have logged in. If there are several kinds, give an
    /// enum of them, or call this for each. A rule that reads any other principal fails.
    pub fn principal<T: Expose + 'static>(mut self) -> Self {
        let own = self.types.principal::<T>();
        self.principals.add::<T>(&own);
        self.principal = Some(Type::union(self.principal.into_iter().chain([own])));
        self
    }

    /// Declares roles, without their prefix. `*` stands for any text.
    pub fn roles(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.roles.get_or_insert_default().extend(names.into_iter().map(Into::into));
        self
    }

    /// Declares authorities that are no roles. `*` stands for any text, as in `SCOPE_*`.
    pub fn authorities(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.authorities.get_or_insert_default().extend(names.into_iter().map(Into::into));
        self
    }

    /// Declares a role for each variant of an enum, under the name that rules see.
    pub fn roles_of<T: Expose>(mut self) -> Self {
        let names = self.variants_of::<T>();
        self.roles(names)
    }

    /// Declares an authority for each variant of an enum, under the name that rules see.
    pub fn authorities_of<T: Expose>(mut self) -> Self {
        let names = self.variants_of::<T>();
        self.authorities(names)
    }

    /// Declares a value that the application sets, and that rules read as `#name`.
    pub fn variable<T: Expose>(mut self, name: impl Into<String>) -> Self {
        let own = T::exposed_type(&mut self.types);
        self.variables.get_or_insert_default().insert(name.into(), own);
        self
    }

    /// Declares a call that is guarded by name, as with `Policy::guard`. Functions with
    /// `#[from_policy]` declare themselves.
    pub fn method(mut self, name: impl Into<String>, signature: &Signature) -> Self {
        let inputs = signature.inputs(&mut self.types);
        self.methods.get_or_insert_default().insert(name.into(), inputs);
        self
    }

    /// Declares that code of yours, which `name` describes, asks
    /// [`SecurityContext::has_role`](crate::SecurityContext::has_role) or its kin. A change to the
    /// hierarchy is then never proved safe. Guarded functions and services declare themselves.
    pub fn reads_roles(mut self, name: impl Into<String>) -> Self {
        self.program.role_readers.insert(name.into());
        self
    }

    /// A guarded function, a hidden field or a compiled rule.
    #[cfg(feature = "policy")]
    pub(crate) fn function(&self, name: &str) -> Option<&Function> {
        self.functions.get(name).or_else(|| self.program.rules.get(name))
    }

    /// The path of a route's handler and its checks, if it has any.
    #[cfg(feature = "policy")]
    pub(crate) fn handler(&self, route: &Route) -> Option<(&str, &Function)> {
        self.functions.get_key_value(route.handler.as_ref()?).map(|it| (it.0.as_str(), it.1))
    }

    /// A schema file may have those of a function with rules in a policy under that name alone.
    #[cfg(feature = "policy")]
    pub(crate) fn inputs_of<'s>(&'s self, function: &'s Function) -> &'s Inputs {
        let declared = || self.methods.as_ref()?.get(function.policy_name()?);
        declared().filter(|_| function.inputs == Inputs::unknown()).unwrap_or(&function.inputs)
    }

    /// The same, without any rule that stands outside a policy.
    #[cfg(feature = "policy")]
    pub(crate) fn without_functions(mut self) -> Self {
        (self.functions, self.program.rules) = Default::default();
        self
    }

    pub(crate) fn waive(&mut self, text: String, code: Code) {
        self.waivers.entry(text).or_default().insert(code);
    }

    pub(crate) fn waivers_of(&self, text: &str) -> Vec<Waiver> {
        self.waivers.get(text).into_iter().flatten().copied().map(Waiver::from).collect()
    }

    /// Each name that a policy's method rules decide, with each signature that it has.
    #[cfg(feature = "policy")]
    pub(crate) fn guarded_by_policy(&self) -> Vec<(&str, &Inputs)> {
        let listed = self.methods.iter().flatten().map(|(name, inputs)| (name.as_str(), inputs));
        let functions = self.functions.values().filter(|it| it.inputs.is_complete);
        let namesakes = functions.filter_map(|it| Some((it.policy_name()?, &it.inputs))).filter(
            |(name, inputs)| self.methods.as_ref().and_then(|all| all.get(*name)) != Some(inputs),
        );
        listed.chain(namesakes).collect()
    }

    fn variants_of<T: Expose>(&mut self) -> Vec<String> {
        let mut types = Types::default();
        let found = match T::exposed_type(&mut types) {
            Type::Named(name) => types.enums.swap_remove(&name),
            _ => None,
        };
        found.unwrap_or_else(|| {
            let name = std::any::type_name::<T>();
            let error = Error::input(format!("`{name}` is no enum of names"));
            self.mistake.get_or_insert(error.advise("derive `Expose` for variants without fields"));
            Vec::new()
        })
    }
}
