//! What rules see of a struct, or of each variant of an enum.

use heck::ToSnakeCase;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use spelguard_grammar::names::camel_case;
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, Fields, Result, Type};

use super::options::Options;
use crate::types::scalar_kind;

/// A struct, or one variant.
pub struct Case {
    /// `Self` or `Self::Variant`.
    pub path: TokenStream,
    /// Matches it, and binds what its `form` reads.
    pub pattern: TokenStream,
    pub form: Form,
    /// A variant's name in Rust, and in rules.
    pub variant: Option<(String, String)>,
}

pub enum Form {
    Name(String),
    /// Bound as `content`.
    Content(Box<Type>),
    Object {
        properties: Vec<Property>,
        is_whole: bool,
    },
}

pub struct Property {
    pub name: String,
    /// The name, and the name in camel case where that is free.
    pub spellings: Vec<String>,
    /// Unknown for a computed property.
    pub ty: Option<Type>,
    /// What computes it.
    pub method: Option<syn::Ident>,
    pub read: TokenStream,
}

impl Case {
    /// The name of a variant without fields.
    pub fn name(&self) -> Option<&String> {
        if let Form::Name(name) = &self.form { Some(name) } else { None }
    }

    pub fn properties(&self) -> &[Property] {
        if let Form::Object { properties, .. } = &self.form { properties } else { &[] }
    }

    /// The types that must implement `Expose`.
    pub fn types(&self) -> impl Iterator<Item = &Type> {
        let content = if let Form::Content(ty) = &self.form { Some(&**ty) } else { None };
        self.properties().iter().filter_map(|property| property.ty.as_ref()).chain(content)
    }
}

pub fn cases(input: &DeriveInput) -> Result<(Options, Vec<Case>)> {
    match &input.data {
        Data::Struct(data) => {
            let is_newtype = matches!(data.fields, Fields::Unnamed(_));
            let allowed = if is_newtype { &["from_value"] } else { Options::OF_OBJECT };
            let options = Options::read(&input.attrs, allowed)?;
            let case = case(quote!(Self), &data.fields, None, &options)?;
            Ok((options, vec![case]))
        }
        Data::Enum(data) => {
            let allowed = ["rename_all", "tag", "computed", "methods", "interchangeable"];
            let options = Options::read(&input.attrs, &allowed)?;
            let (mut cases, mut seen) = (Vec::new(), Vec::new());
            for variant in &data.variants {
                let (ident, written) = (&variant.ident, variant.ident.unraw().to_string());
                let styled = options.rename_all.map(|style| style(&written));
                let name = Options::read(&variant.attrs, &["rename"])?
                    .rename
                    .or(styled)
                    .unwrap_or(written.clone());
                let case =
                    case(quote!(Self::#ident), &variant.fields, Some(name.clone()), &options)?;
                let case = Case { variant: Some((written, name.clone())), ..case };
                let identity = match &case.form {
                    Form::Content(ty) => format!("({})", ty.to_token_stream()),
                    _ => name,
                };
                if seen.contains(&identity) {
                    let message = "rules could not tell this variant from an earlier one; name its field, or rename it";
                    return Err(Error::new_spanned(ident, message));
                }
                seen.push(identity);
                cases.push(case);
            }
            Ok((options, cases))
        }
        Data::Union(_) => Err(Error::new_spanned(&input.ident, "rules cannot read a union")),
    }
}

/// Rules see only what a variant wraps, so `#owner.id == principal.id` would take a team's id for
/// a user's.
pub fn require_distinct(input: &DeriveInput, options: &Options, cases: &[Case]) -> Result<()> {
    let wrappers = cases.iter().filter_map(|case| match (&case.form, &case.variant) {
        (Form::Content(ty), Some((name, _))) => Some((name, scalar_kind(ty).is_some())),
        _ => None,
    });
    // Beside other kinds of variant, a scalar is told apart when a rule is checked or run.
    let has_others = wrappers.clone().count() < cases.len();
    let names = Vec::from_iter(wrappers.filter(|(_, is_scalar)| !(*is_scalar && has_others)));
    let ([(first, _), (second, _), ..], false) = (names.as_slice(), options.interchangeable) else {
        return Ok(());
    };
    let message = format!(
        "rules see only what `{first}` and `{second}` hold, and would take one for the other; \
         name their fields, as in `{first} {{ {}: … }}`, or add `#[expose(interchangeable)]` if that is meant",
        first.to_snake_case()
    );
    Err(Error::new_spanned(&input.ident, message))
}

fn case(
    path: TokenStream,
    fields: &Fields,
    variant: Option<String>,
    options: &Options,
) -> Result<Case> {
    let (bindings, form) = match (fields, fields.iter().next(), variant) {
        (Fields::Unit | Fields::Unnamed(_), None, Some(name)) => (Vec::new(), Form::Name(name)),
        (Fields::Unnamed(_), Some(only), _) if fields.len() == 1 => {
            Options::read(&only.attrs, &[])?;
            (vec![quote!(0: ref content)], Form::Content(Box::new(only.ty.clone())))
        }
        (Fields::Unnamed(_), Some(_), _) => {
            return Err(Error::new_spanned(fields, "rules need names for these fields"));
        }
        (.., variant) => object(fields, variant, options)?,
    };
    if let (Some((_, method)), Form::Name(_) | Form::Content(_)) =
        (options.computed.first().or(options.methods.first()), &form)
    {
        return Err(Error::new_spanned(
            method,
            "computed properties and methods need named fields in every variant",
        ));
    }
    Ok(Case { pattern: quote!(#path { #(#bindings,)* .. }), path, form, variant: None })
}

fn object(
    fields: &Fields,
    variant: Option<String>,
    options: &Options,
) -> Result<(Vec<TokenStream>, Form)> {
    let (mut bindings, mut found, mut is_whole) = (Vec::new(), Vec::new(), true);
    for (position, field) in fields.iter().enumerate() {
        let allowed = if variant.is_none() { Options::OF_FIELD } else { &["skip", "rename"] };
        let own = Options::read(&field.attrs, allowed)?;
        let Some(ident) = field.ident.as_ref().filter(|_| !own.skip) else {
            is_whole = false;
            continue;
        };
        let local =
            format_ident!("field{position}", span = Span::mixed_site().located_at(field.ty.span()));
        bindings.push(quote!(#ident: ref #local));
        let read = quote_spanned!(field.ty.span()=> ::spelguard::Expose::to_value(#local));
        found.push((
            own.rename.unwrap_or_else(|| ident.unraw().to_string()),
            ident.span(),
            Some(field.ty.clone()),
            read,
        ));
    }
    for (name, method) in &options.computed {
        let read = quote!(::spelguard::__private::Computed(::core::option::Option::Some(self.#method())).into_value());
        found.push((name.clone(), method.span(), None, read));
    }
    if let Some((tag, variant)) = options.tag.clone().zip(variant) {
        found.push((tag, Span::call_site(), None, quote!(__VARIANTS.variant(#variant))));
    }
    let names: Vec<String> = found.iter().map(|(name, ..)| name.clone()).collect();
    let mut properties: Vec<Property> = Vec::new();
    for (name, span, ty, read) in found {
        let is_taken =
            |spelling: &String| properties.iter().any(|other| other.spellings.contains(spelling));
        if is_taken(&name) {
            return Err(Error::new(span, format!("there are two properties named `{name}`")));
        }
        let camel =
            Some(camel_case(&name)).filter(|camel| !names.contains(camel) && !is_taken(camel));
        let spellings = std::iter::once(name.clone()).chain(camel).collect();
        let method = options.computed.iter().find(|it| it.0 == name).map(|it| it.1.clone());
        properties.push(Property { name, spellings, ty, method, read });
    }
    Ok((bindings, Form::Object { properties, is_whole }))
}
