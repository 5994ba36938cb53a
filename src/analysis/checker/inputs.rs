//! The types of what a rule is given.

use spelguard_grammar::builtins::RootMember;
use spelguard_grammar::names::{did_you_mean, respells};
use spelguard_grammar::{Code, Span};

use super::Checker;
use super::facts::{Facts, Path, Typed};
use crate::analysis::schema::Argument;
use crate::error::Error;
use crate::language::value::Type;
use crate::language::{Fallback, Input, REQUEST};

impl Checker<'_> {
    pub(super) fn input(&mut self, input: &Input, span: Span, facts: &Facts) -> Typed {
        let inputs = self.environment.inputs;
        let (name, root, place) = match input {
            Input::Authentication => return self.named("authentication", Type::Caller),
            Input::Principal => return self.principal(facts),
            Input::Variable(name, _) if **name == *REQUEST => {
                return self.named(name, Type::Request);
            }
            Input::Variable(name, fallback) => return self.variable(name, *fallback, span),
            Input::Current => return self.current.clone(),
            Input::Parameter(at) => return self.parameters.get(*at).cloned().unwrap_or_default(),
            Input::ReturnObject => {
                ("returnObject", &inputs.return_object, "it is for `post_authorize`")
            }
            Input::FilterObject => ("filterObject", &inputs.filter_object, "it is for filters"),
            Input::This => ("this", &inputs.this, "it is the object whose method is called"),
        };
        if root.is_none() {
            self.error(
                Error::mistake(Code::AlwaysNull, format!("`{name}` is always null here"))
                    .advise(place),
                span,
            );
        }
        self.named(name, root.clone().unwrap_or_default())
    }

    fn named(&mut self, name: &str, of_type: Type) -> Typed {
        Typed { path: Some(self.paths.step(Path::ROOT, name)), ..of_type.into() }
    }

    pub(super) fn principal(&mut self, facts: &Facts) -> Typed {
        let declared = self.environment.schema.principal.clone().unwrap_or_default();
        let mut typed = self.named("principal", Type::union([declared, Type::Anonymous]));
        if let Some(known) = typed.path.and_then(|path| facts.about(path)) {
            typed.of_type = known.clone();
        }
        typed
    }

    /// What follows if the caller has, or has not, logged in.
    pub(super) fn logged_in(&mut self, has: bool, facts: &Facts) -> Facts {
        self.principal(facts).narrowed(|member| has != (*member == Type::Anonymous))
    }

    fn variable(&mut self, name: &str, fallback: Fallback, span: Span) -> Typed {
        let (inputs, variables) =
            (self.environment.inputs, self.environment.schema.variables.as_ref());
        let argument = |fits: &dyn Fn(&Argument) -> bool| {
            inputs.args.iter().find(|it| fits(it)).map(|it| (it.name.as_str(), it.of_type.clone()))
        };
        let declared = || match variables.and_then(|all| all.get(name)) {
            Some(of_type) => Some((name, of_type.clone())),
            None => (self.environment.declares)(name).then_some((name, Type::Any)),
        };
        let found = argument(&|it| it.name == name).or_else(declared).or_else(|| match fallback {
            Fallback::Position(at) => argument(&|it| it.position == Some(at)),
            Fallback::Respelt => argument(&|it| respells(name, &it.name)).or_else(|| {
                let (own, of_type) = variables?.iter().find(|(own, _)| respells(name, own))?;
                Some((own.as_str(), of_type.clone()))
            }),
            Fallback::Nothing => None,
        });
        if found.is_none() && inputs.is_complete {
            let args = inputs.args.iter().map(|it| &it.name);
            let known = args.chain(variables.into_iter().flat_map(|all| all.keys()));
            let advice = match RootMember::named(name, false) {
                Some(_) => Some(format!("write `{name}` without `#`")),
                None => did_you_mean("#", name, known),
            };
            let message = format!("there is no argument or variable `#{name}`");
            self.error(Error::mistake(Code::UnknownVariable, message).maybe_advise(advice), span);
        }
        let (own, of_type) = found.unwrap_or((name, Type::Any));
        self.named(&format!("#{own}"), of_type)
    }
}
