//! Two different newtypes compared, as `TenantId` with `UserId`. Rules see only their content, so
//! tenant 7 would pass for user 7.

use spelguard_grammar::Span;
use spelguard_grammar::builtins::Method;

use super::Checker;
use super::facts::{Parts, Typed};
use super::steps::{Access, compares};
use crate::language::Action;
use crate::language::value::Type;

/// Which half of a map's entries is compared.
#[derive(Clone, Copy)]
pub(super) enum Half {
    Keys,
    Values,
}

/// The types of the scalars that comparing this part, or searching it, looks at.
fn compared(part: &Typed, half: Half) -> Vec<&Type> {
    match part.parts.as_deref() {
        Some(Parts::Items(all) | Parts::Branches(all)) => {
            all.iter().flat_map(|it| compared(it, half)).collect()
        }
        None => scalars(&part.of_type, half),
    }
}

fn scalars(whole: &Type, half: Half) -> Vec<&Type> {
    if whole.newtype_name().is_some() {
        return vec![whole];
    }
    let each = whole.members().iter().flat_map(|member| match member {
        Type::List(element) | Type::Set(element) => scalars(element, half),
        Type::Map(parts) => parts.get(half as usize).map_or(Vec::new(), |it| scalars(it, half)),
        Type::Null => Vec::new(),
        plain => vec![plain],
    });
    each.collect()
}

/// The two names, if both are newtypes and neither is, or wraps, the other.
fn mismatch<'t>(one: &'t Type, other: &'t Type) -> Option<[&'t str; 2]> {
    let wraps = |outer: &Type, name: &str| outer.newtype_names().any(|it| it == name);
    let (own, others) = (one.newtype_name()?, other.newtype_name()?);
    (!wraps(one, others) && !wraps(other, own)).then_some([own, others])
}

impl Checker<'_> {
    /// For a step that may look its first operand up, or compare its receiver with it.
    pub(super) fn require_one_newtype_in(&mut self, access: Access<'_>) {
        let Access { receiver, step, args: [operand, ..] } = access else { return };
        let is_map = receiver.may_be_map();
        let half = match &step.action {
            Action::Method(member, _) => match member.method {
                Some(Method::ContainsValue) => Half::Values,
                Some(Method::IndexOf | Method::LastIndexOf) => Half::Keys,
                Some(Method::Get | Method::GetOrDefault | Method::ContainsKey) if is_map => {
                    Half::Keys
                }
                _ if compares(member) => Half::Keys,
                _ => return,
            },
            Action::Index(..) if is_map => Half::Keys,
            _ => return,
        };
        self.require_one_newtype([receiver, operand], half, access.span());
    }

    /// A choice or a list may hold several types. Each must have a partner on the other side.
    pub(super) fn require_one_newtype(&mut self, sides: [&Typed; 2], half: Half, span: Span) {
        let [own, others] = sides.map(|it| compared(it, half));
        let alone = |all: &[&Type], partners: &[&Type]| {
            all.iter().find_map(|one| {
                let each = partners.iter().map(|other| mismatch(one, other));
                Some(each.collect::<Option<Vec<_>>>()?.first()?.map(str::to_owned))
            })
        };
        let flipped = || alone(&others, &own).map(|[other, one]| [one, other]);
        if let Some([one, other]) = alone(&own, &others).or_else(flipped) {
            let [left, right] = sides.map(|it| self.quote(it.span));
            let error =
                mistake!(MixedNewtypes, "{left} and {right} compare a `{one}` with a `{other}`");
            let advice = "one side names the wrong value; if it is meant, give both one type";
            self.error(error.advise(advice), span);
        }
    }
}
