//! The code for one field.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Expr, LitStr, Member, Path, Result, Type};

use super::bounds::{is_generic, own_type};
use super::options::Options;
use crate::check::{Declared, Readable, Request};
use crate::describe;
use crate::guard::attribute::{Demand, Kind};
use crate::guard::local;
use crate::guard::signature::Slot;
use crate::guard::site::{Source, Types};
use crate::types::{attribute_name, inside_hidden};

/// The `T` of a field that has a rule, and so must be a `Hidden<T>`.
pub fn held_type(field: &syn::Field) -> Result<&Type> {
    if let Some(held) = inside_hidden(&field.ty) {
        return Ok(held);
    }
    let advice = match field.attrs.iter().any(|it| attribute_name(it) == "prost") {
        true => "put `#[spelguard::protobuf]` above the message's derives",
        false => "wrap its type in `spelguard::Hidden<…>`",
    };
    let message = format!("this field would be sent wherever `#[redact]` is forgotten; {advice}");
    Err(Error::new_spanned(&field.ty, message))
}

pub struct Field<'i> {
    pub member: Member,
    /// Without the `Hidden` around it, if it has a rule.
    pub ty: &'i Type,
    pub variant: Option<&'i Ident>,
    /// Its place among all the fields of the type.
    pub number: usize,
    pub options: Options,
    pub uses: Option<&'i Path>,
}

impl Field<'_> {
    /// The variable that holds a reference to it.
    pub fn variable(&self) -> Ident {
        format_ident!("field{}", self.number, span = Span::mixed_site().located_at(self.ty.span()))
    }

    /// Such as `Person::salary` or `Payment::Card::0`.
    fn name(&self, input: &DeriveInput) -> String {
        let owners = [&input.ident].into_iter().chain(self.variant);
        let own = match &self.member {
            Member::Named(name) => name.unraw().to_string(),
            Member::Unnamed(position) => position.index.to_string(),
        };
        Vec::from_iter(owners.map(|it| it.unraw().to_string()).chain([own])).join("::")
    }

    fn site_function(&self) -> Ident {
        format_ident!("__spelguard_field{}", self.number)
    }

    fn request(&self, rule: &LitStr) -> Request {
        let this = Readable { name: "this".into(), position: None, value: Some(local("this")) };
        let (rule, uses) = (rule.clone(), self.uses.cloned());
        Request { rule, kind: "redact".into(), slots: vec![this], subject: None, uses }
    }

    /// Whether its rule's own text names `this`.
    pub fn reads_object(&self) -> Result<bool> {
        let Some(rule) = &self.options.unless else { return Ok(false) };
        Ok(!self.request(rule).named_slots(self.uses.is_some())?.is_empty())
    }

    /// A function that gives its site, if it has a rule.
    pub fn site(&self, input: &DeriveInput) -> Option<TokenStream> {
        let rule = self.options.unless.as_ref()?;
        let demand = Demand {
            words: vec![rule.clone()],
            uses: self.uses.cloned(),
            waiver: self.options.waiver.clone(),
            ..Demand::new(Kind::Field, rule.span())
        };
        let this = Slot {
            name: "this".into(),
            variable: local("this"),
            position: None,
            is_mutable_reference: false,
            parameter: None,
        };
        let own = Some(own_type(input)).filter(|own| !is_generic(input, own));
        let own = own.and_then(|own| describe::nameable(&own, &|_| false));
        let described = own.map_or_else(describe::anything, |own| describe::of_type(&own));
        let described = match self.variant.map(|it| it.unraw().to_string()) {
            Some(variant) => quote!(|types| types.variant(#described, #variant)),
            None => described,
        };
        let (name, function) = (self.name(input), self.site_function());
        let source = Source {
            name: name.clone(),
            inner_path: quote!(::core::concat!(::core::module_path!(), "::", #name, "::rule")),
            place: rule.span(),
            // It is the function that redacts which may be unable to wait.
            is_async: true,
            slots: &[this],
            types: Types { described: quote!(&[#described]), redacted: None },
            demands: &[demand],
            from_path: Vec::new(),
            asks_for_roles: false,
        };
        let items = source.items();
        Some(quote!(fn #function() -> &'static ::spelguard::Site { #items &__SPELGUARD_SITE }))
    }

    /// Calls a method of `Redact` on the field's type, unless it is opaque.
    fn enter(&self, method: &str, arguments: TokenStream) -> Option<TokenStream> {
        let (ty, method) = (self.ty, Ident::new(method, self.ty.span()));
        (!self.options.is_opaque)
            .then(|| quote_spanned!(ty.span()=> <#ty as ::spelguard::Redact>::#method(#arguments);))
    }

    /// A reference to the real value, which this method of `Hidden` gives.
    fn content(&self, method: TokenStream) -> TokenStream {
        let variable = self.variable();
        match self.options.unless {
            Some(_) => quote!(::spelguard::Hidden::#method(#variable)),
            None => variable.into_token_stream(),
        }
    }

    pub fn list(&self) -> TokenStream {
        let (fields, site) = (local("fields"), self.site_function());
        let inner = self.enter("spelguard_list", fields.to_token_stream());
        let own = self.options.unless.as_ref().map(|_| quote!(#fields.add(#site());));
        quote!(#inner #own)
    }

    pub fn ask(&self) -> Result<TokenStream> {
        let (questions, content) = (local("questions"), self.content(quote!(unredacted)));
        let inner = self.enter("spelguard_ask", quote!(#content, #questions));
        let Some(rule) = &self.options.unless else { return Ok(inner.into_token_stream()) };
        let (request, site, mut this) = (self.request(rule), self.site_function(), local("this"));
        let check = match self.uses {
            Some(rules) => quote!(#rules! { #request }),
            None => request.check(&Declared::default())?,
        };
        this.set_span(this.span().located_at(rule.span()));
        let exposed = match self.reads_object()? {
            true => quote_spanned!(rule.span()=> ::spelguard::__private::exposed(#this)),
            false => quote!(::spelguard::__private::Probe(#this).spelguard_exposed()),
        };
        Ok(quote!(#inner { #check } #questions.add(#site(), #exposed);))
    }

    /// What lies inside comes first, so that a mask cannot copy its hidden fields.
    pub fn hide(&self) -> TokenStream {
        let (verdicts, variable, real) = (local("verdicts"), self.variable(), local("real"));
        let content = self.content(quote!(unredacted_mut));
        let inner = self.enter("spelguard_hide", quote!(#content, #verdicts));
        let ty = self.ty;
        let mask = match &self.options.with {
            None => {
                quote_spanned!(ty.span()=> |#real| <#ty as ::spelguard::__private::Absent>::absent(#real))
            }
            Some(closure @ Expr::Closure(_)) => closure.to_token_stream(),
            // In a call, `&String` can stand for `&str`.
            Some(function) => quote_spanned!(function.span()=> |#real| #function(#real)),
        };
        let own = self.options.unless.as_ref().map(|_| quote!(#verdicts.apply(#variable, #mask);));
        quote!(#inner #own)
    }
}
