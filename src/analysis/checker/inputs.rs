//! The types of what a rule is given, and the authorities that it asks for.

use spelguard_grammar::Span;
use spelguard_grammar::builtins::{FACTOR_PREFIX, RootMember};
use spelguard_grammar::names::{did_you_mean, respells};

use super::Checker;
use super::facts::{Facts, Path, Typed};
use crate::analysis::schema::Argument;
use crate::language::identity::is_well_known_factor;
use crate::language::value::Type;
use crate::language::{Fallback, Input, REQUEST};

impl Checker<'_> {
    pub(super) fn input(&mut self, input: &Input, span: Span) -> Typed {
        let inputs = self.env.inputs;
        let (name, root, place) = match input {
            Input::Authentication => return self.named("authentication", Type::Caller),
            Input::Principal => return self.principal(),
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
            self.error(mistake!(AlwaysNull, "`{name}` is always null here").advise(place), span);
        }
        self.named(name, root.clone().unwrap_or_default())
    }

    fn named(&mut self, name: &str, of_type: Type) -> Typed {
        Typed { path: Some(self.paths.step(Path::ROOT, name)), ..of_type.into() }
    }

    pub(super) fn principal(&mut self) -> Typed {
        let declared = self.env.schema.principal.clone().unwrap_or_default();
        let mut typed = self.named("principal", Type::union([declared, Type::Anonymous]));
        self.facts.narrow(&mut typed);
        typed
    }

    /// What follows if the caller has, or has not, logged in.
    pub(super) fn logged_in(&mut self, has: bool) -> Facts {
        self.principal().narrowed(|member| has != (*member == Type::Anonymous))
    }

    fn variable(&mut self, name: &str, fallback: Fallback, span: Span) -> Typed {
        let (inputs, variables) = (self.env.inputs, self.env.schema.variables.as_ref());
        let argument = |fits: &dyn Fn(&Argument) -> bool| {
            inputs.args.iter().find(|it| fits(it)).map(|it| (it.name.as_str(), it.of_type.clone()))
        };
        let declared = || match variables.and_then(|all| all.get(name)) {
            Some(of_type) => Some((name, of_type.clone())),
            None => (self.env.declares)(name).then_some((name, Type::Any)),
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
            let error = mistake!(UnknownVariable, "there is no argument or variable `#{name}`");
            self.error(error.maybe_advise(advice), span);
        }
        let (own, of_type) = found.unwrap_or((name, Type::Any));
        self.named(&format!("#{own}"), of_type)
    }

    pub(super) fn authority(&mut self, name: &str, is_role: bool, span: Span) {
        let (schema, prefix) = (self.env.schema, &self.env.settings.roles.prefix);
        if let Err(error) = schema.require_authority(name, prefix, is_role) {
            self.error(error, span);
        } else if let Some(doubt) = schema.doubt_authority(name, prefix) {
            self.warn(doubt, span);
        }
    }

    /// Warns where an element of `authentication.authorities` is compared with a doubtful name.
    pub(super) fn doubt_listed(&mut self, listed: &Typed, wanted: &Typed, span: Span) {
        let is_listed = listed.may_be(|member| match member {
            Type::NameOf(inner) => **inner == Type::Authority,
            other => *other == Type::Authority,
        });
        let Some(name) = wanted.text().filter(|_| is_listed) else { return };
        let (schema, prefix) = (self.env.schema, &self.env.settings.roles.prefix);
        let is_declared = schema.authorities.as_ref().is_some_and(|all| all.contains(name));
        let doubt = match name.strip_prefix(FACTOR_PREFIX) {
            Some(factor) if is_well_known_factor(name) && !is_declared => Some(
                mistake!(DoubtfulName, "the factor `{name}` is not listed among the authorities")
                    .advise(format!("write `hasFactor('{factor}')`")),
            ),
            _ => schema.doubt_authority(name, prefix),
        };
        doubt.into_iter().for_each(|it| self.warn(it, span));
    }
}
