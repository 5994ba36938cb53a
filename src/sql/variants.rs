//! Comparisons with an enum's variants, which have a closed set of names and the order of Rust.

use super::compare::Relation;
use super::{Cases, Field, Leaf, Translator, Truth, untranslatable};
use crate::error::{Error, Result};
use crate::language::{Enumeration, Value};

pub(super) fn unknown_order() -> Error {
    untranslatable("ordering the variants of an enum whose order is not known")
        .advise("derive `Columns`, or list the variants, as in `{'A', 'B'}.contains(…)`")
}

impl Leaf<'_> {
    pub fn enumeration(&self) -> Option<Enumeration> {
        self.as_constant()?.view().enumeration()
    }

    /// A mapping by hand may list an enum's variants in any order. A variant that comes from Rust
    /// and has the same names beside it tells the true one.
    fn in_order_of(&self, other: &Self) -> Option<Self> {
        let Some(own) = self.enumeration().filter(|it| !it.is_ordered()) else {
            return Some(self.clone());
        };
        let (known, name) = (other.enumeration()?, self.as_constant()?.as_str()?);
        let has_same_names = own.names().len() == known.names().len()
            && own.names().iter().all(|it| !known.lacks(it));
        let name = known.names().iter().find(|it| *it == name)?;
        (has_same_names && known.is_ordered()).then(|| Self::Constant(known.variant(name)))
    }
}

impl<'a> Translator<'a> {
    /// Compares two texts. `None` if variants make no difference to that.
    pub fn relate_variants(
        &mut self,
        relation: Relation,
        sides: [&Leaf<'a>; 2],
    ) -> Result<Option<Cases<'a>>> {
        let [left, right] = sides;
        if sides.iter().any(|it| matches!(it, Leaf::Field(Field { is_variant: true, .. }))) {
            // Its mapping lists no variants, so any name may be one.
            return if relation.is_order() { Err(unknown_order()) } else { Ok(None) };
        }
        let Some(all) = left.enumeration().or(right.enumeration()) else { return Ok(None) };
        let ordered = left.in_order_of(right).zip(right.in_order_of(left));
        match (sides, ordered) {
            (_, None) if relation.is_order() => self.mistake(unknown_order()).map(Some),
            _ if all == Enumeration::UNKNOWN => Ok(None),
            ([Leaf::Field(text), Leaf::Constant(variant)], _) => {
                self.by_name(relation, text, variant, all).map(Some)
            }
            ([_, Leaf::Field(_)], _) => self.relate_variants(relation.flipped(), [right, left]),
            (_, Some((left, right))) => self.relate_samples(relation, &left, &right).map(Some),
            _ => Ok(None),
        }
    }

    /// The comparison fails on a row whose text is none of the enum's names.
    fn by_name(
        &mut self,
        relation: Relation,
        text: &Field<'a>,
        variant: &Value<'a>,
        all: Enumeration,
    ) -> Result<Cases<'a>> {
        let (mut yes, mut no) = (Vec::new(), Vec::new());
        for name in all.names().iter().map(Value::from) {
            let holds = relation.holds(&name, variant, &mut self.tools.budget)?;
            if holds { &mut yes } else { &mut no }.push(name);
        }
        let [yes, no] = [yes, no].map(|names| text.among(names).0.yes);
        self.paid_for(Truth { yes, no }, false)
    }
}
