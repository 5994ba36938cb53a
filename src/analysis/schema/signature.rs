//! What a rule is given, and what a call from a rule takes.

use spelguard_grammar::Demand;
use spelguard_grammar::names::{argument_position, respells};

use crate::language::value::{Describe, Expose, Type, Types};

/// The types that a rule will be evaluated over, for [`Engine::compile_for`](crate::Engine::compile_for).
/// It mirrors the [`Context`](crate::Context), and is complete: what it leaves out does not exist.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Signature {
    args: Vec<(String, Describe)>,
    variables: Vec<(String, Describe)>,
    return_object: Option<Describe>,
    filter_object: Option<Describe>,
    this: Option<Describe>,
}

impl Signature {
    /// A rule that is given only the caller.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the next argument. For a reference or a pointer, give the type that it leads to.
    pub fn arg<T: Expose>(mut self, name: impl Into<String>) -> Self {
        self.args.push((name.into(), T::exposed_type));
        self
    }

    /// Adds a value that has no position.
    pub fn variable<T: Expose>(mut self, name: impl Into<String>) -> Self {
        self.variables.push((name.into(), T::exposed_type));
        self
    }

    /// Sets the type of `returnObject`.
    pub fn return_object<T: Expose>(self) -> Self {
        Self { return_object: Some(T::exposed_type), ..self }
    }

    /// Sets the type of `filterObject`, which is that of one element.
    pub fn filter_object<T: Expose>(self) -> Self {
        Self { filter_object: Some(T::exposed_type), ..self }
    }

    /// Sets the type of `this`.
    pub fn this<T: Expose>(self) -> Self {
        Self { this: Some(T::exposed_type), ..self }
    }

    pub(crate) fn inputs(&self, types: &mut Types) -> Inputs {
        let placed = self.args.iter().zip((0..).map(Some));
        let args = placed.chain(self.variables.iter().map(|it| (it, None)));
        let args = Vec::from_iter(args.map(|((name, describe), position)| Argument {
            name: name.clone(),
            position,
            of_type: describe(types),
        }));
        let roots = [self.return_object, self.filter_object, self.this];
        let [return_object, filter_object, this] = roots.map(|describe| Some(describe?(types)));
        Inputs { args, is_complete: true, return_object, filter_object, this }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Argument {
    pub name: String,
    pub position: Option<usize>,
    pub of_type: Type,
}

/// A [`Signature`] whose types have been worked out. A root without a type is always null.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Inputs {
    pub args: Vec<Argument>,
    /// Whether a `#name` must be one of these, or a declared variable.
    pub is_complete: bool,
    pub return_object: Option<Type>,
    pub filter_object: Option<Type>,
    pub this: Option<Type>,
}

impl Inputs {
    /// What one of a call's rules is given. `target` is a pre-filter's.
    pub fn at(&self, demand: Demand, target: Option<&str>) -> Self {
        let is_target = |arg: &&Argument| {
            target.filter(|it| !it.is_empty()).is_none_or(|it| {
                it == arg.name
                    || respells(it, &arg.name)
                    || argument_position(it).is_some_and(|at| arg.position == Some(at))
            })
        };
        let filtered = match demand {
            Demand::PreFilter => Some(self.args.iter().find(is_target).map(|arg| &arg.of_type)),
            Demand::PostFilter => Some(self.return_object.as_ref()),
            _ => None,
        };
        let result = self.return_object.clone().unwrap_or_default();
        // Only a page says itself what its rows are.
        let of_page = self
            .filter_object
            .clone()
            .filter(|it| demand == Demand::PostFilter && *it != Type::Any);
        Self {
            return_object: (demand == Demand::PostAuthorize).then_some(result),
            filter_object: of_page
                .or(filtered.map(|all| all.map(Type::filtered).unwrap_or_default())),
            ..self.clone()
        }
    }

    /// The argument that a pre-filter without a target is for.
    #[cfg(feature = "policy")]
    pub fn only_argument(&self) -> Option<&str> {
        let [only] = self.args.as_slice() else { return None };
        Some(&only.name)
    }

    /// For a rule that may be given anything.
    pub fn unknown() -> Self {
        let [return_object, filter_object, this] = [const { Some(Type::Any) }; 3];
        Self { args: Vec::new(), is_complete: false, return_object, filter_object, this }
    }
}

impl Type {
    /// That of the `filterObject`, in a filter on a value of this type.
    pub(crate) fn filtered(&self) -> Self {
        Self::union(self.without_null().members().iter().map(|it| it.element().unwrap_or_default()))
    }
}
