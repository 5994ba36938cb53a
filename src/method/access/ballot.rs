//! What voters and managers are shown.

use super::Attribute;
use crate::language::{Authentication, Context, Fallback, Root, Settings, Value};

/// One question to the voters: may this caller make this call? To test a voter, make one with
/// [`Engine::ballot`](crate::Engine::ballot).
#[derive(Clone, Copy)]
pub struct Ballot<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) function: &'a str,
    pub(crate) attributes: &'a [Attribute],
    pub(crate) context: &'a Context<'a>,
    /// Whether the expression grants, once the guard has evaluated it.
    pub(crate) rule_grants: Option<bool>,
}

impl<'a> Ballot<'a> {
    /// Who calls.
    pub fn caller(&self) -> Option<&'a Authentication> {
        self.context.caller
    }

    /// Whether the caller holds an authority, or one that implies it in the engine's hierarchy.
    pub fn has_authority(&self, authority: &str) -> bool {
        self.caller().is_some_and(|caller| self.settings.roles.grant(caller, authority))
    }

    /// What the check asks for. A unanimous voting shows one attribute at a time.
    pub fn attributes(&self) -> &'a [Attribute] {
        self.attributes
    }

    /// Whether an attribute has this text.
    pub fn asks_for(&self, attribute: &str) -> bool {
        self.texts().any(|text| text == attribute)
    }

    /// The name of the function, or of the guard, or the URL pattern.
    pub fn function(&self) -> &'a str {
        self.function
    }

    /// The argument or variable of that name, if its type implements [`Expose`](crate::Expose).
    pub fn arg(&self, name: &str) -> Option<&'a Value<'a>> {
        self.context.look_up(name, Fallback::Respelt)
    }

    /// The argument at that position, counted from 0 and without `self`, if it is exposed.
    pub fn arg_at(&self, position: usize) -> Option<&'a Value<'a>> {
        self.context.at(position)
    }

    /// What the function returned, in a check after the call, and otherwise null.
    pub fn return_object(&self) -> &'a Value<'a> {
        self.context.root(Root::ReturnObject)
    }

    /// All the data, to evaluate a rule over.
    pub fn context(&self) -> &'a Context<'a> {
        self.context
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.attributes.iter().filter_map(Attribute::as_str)
    }
}

debug_only!(Ballot<'_>, |it| function: it.function, attributes: it.attributes, context: it.context);
