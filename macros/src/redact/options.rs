//! `#[redact(…)]` on a type and on its fields.

use syn::meta::ParseNestedMeta;
use syn::parse::Parse;
use syn::{Attribute, Error, Expr, LitStr, Path, Result};

use crate::waiver::Waiver;

#[derive(Default)]
pub struct Options {
    pub unless: Option<LitStr>,
    pub with: Option<Expr>,
    pub waiver: Option<Waiver>,
    pub is_opaque: bool,
    pub uses: Option<Path>,
}

fn own(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("redact"))
}

/// If the later one won, the earlier rule would be lost.
fn set_once<T: Parse>(slot: &mut Option<T>, option: &ParseNestedMeta<'_>) -> Result<()> {
    match slot.replace(option.value()?.parse()?) {
        Some(_) => Err(option.error("this is given twice")),
        None => Ok(()),
    }
}

impl Options {
    pub fn of_field(attributes: &[Attribute]) -> Result<Self> {
        const EXPECTED: &str =
            "expected `unless = \"rule\"`, `with = function`, `allow` or `opaque`";
        let mut options = Self::default();
        for attribute in own(attributes) {
            let list = attribute.meta.require_list().ok().filter(|list| {
                matches!(
                    list.tokens.clone().into_iter().next(),
                    Some(proc_macro2::TokenTree::Ident(_))
                )
            });
            list.ok_or_else(|| Error::new_spanned(attribute, EXPECTED))?.parse_nested_meta(
                |option| match option.path.get_ident().map(ToString::to_string).as_deref() {
                    Some("unless") => set_once(&mut options.unless, &option),
                    Some("with") => set_once(&mut options.with, &option),
                    Some("allow") => set_once(&mut options.waiver, &option),
                    Some("opaque") => {
                        options.is_opaque = true;
                        Ok(())
                    }
                    Some("uses") => Err(option.error("put `#[redact(uses = …)]` on the type")),
                    _ => Err(option.error(EXPECTED)),
                },
            )?;
        }
        if let (Some(mask), None) = (&options.with, &options.unless) {
            let message = "without a rule, this would hide nothing; add `unless = \"rule\"`";
            return Err(Error::new_spanned(mask, message));
        }
        if let (Some(_), None) = (&options.waiver, &options.unless) {
            let message = "without a rule, `allow` would excuse nothing; add `unless = \"rule\"`";
            return Err(Error::new_spanned(own(attributes).next(), message));
        }
        Ok(options)
    }

    pub fn of_type(attributes: &[Attribute]) -> Result<Self> {
        let mut options = Self::default();
        for attribute in own(attributes) {
            attribute.parse_nested_meta(|option| match option.path.is_ident("uses") {
                true => set_once(&mut options.uses, &option),
                false => {
                    Err(option.error("a type takes only `uses = Rules`; rules go on its fields"))
                }
            })?;
        }
        Ok(options)
    }

    pub fn forbid_on_variant(attributes: &[Attribute]) -> Result<()> {
        let message = "a variant cannot be hidden; put the rule on its fields";
        own(attributes).next().map_or(Ok(()), |it| Err(Error::new_spanned(it, message)))
    }
}
