//! The operations, one for each kind of part of a rule.

mod apply;
mod arithmetic;
mod call;
mod caller;
mod each;
mod flow;
mod shortcut;

pub(super) use self::{apply::*, arithmetic::*, call::*, caller::*, each::*, flow::*, shortcut::*};
