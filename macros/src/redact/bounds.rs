//! What the derive asks of the types of the fields.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{DeriveInput, Generics, Type, parse_quote};

use crate::types::{mentions, with_lifetimes};

/// Whether it depends on a type or constant parameter.
pub fn is_generic(input: &DeriveInput, ty: &Type) -> bool {
    let generics = &input.generics;
    let is_parameter = |token: &TokenTree| {
        matches!(token, TokenTree::Ident(word) if generics.type_params().any(|it| it.ident == *word)
            || generics.const_params().any(|it| it.ident == *word))
    };
    mentions(ty.to_token_stream(), &is_parameter)
}

/// The type that is being derived for.
pub fn own_type(input: &DeriveInput) -> Type {
    let (name, (_, arguments, _)) = (&input.ident, input.generics.split_for_impl());
    parse_quote!(#name #arguments)
}

/// The type with `other` wherever it has the one that is being derived for.
fn with_own_as(input: &DeriveInput, ty: &Type, other: Type) -> Type {
    struct Replacer(String, Type);
    impl VisitMut for Replacer {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match ty.to_token_stream().to_string() {
                text if text == "Self" || text == self.0 => *ty = self.1.clone(),
                _ => visit_mut::visit_type_mut(self, ty),
            }
        }
    }
    let mut ty = ty.clone();
    Replacer(own_type(input).to_token_stream().to_string(), other).visit_type_mut(&mut ty);
    ty
}

/// The type's generics, and that each of `types` has the trait.
///
/// A type that holds itself would send the compiler round in circles, so that part is left out.
/// The `for` keeps two bounds that differ only in a lifetime from being ambiguous.
pub fn bounded<'t>(
    input: &DeriveInput,
    types: impl Iterator<Item = &'t Type>,
    bound: TokenStream,
) -> Generics {
    let mut generics = input.generics.clone();
    for ty in types {
        let ty = with_lifetimes(&with_own_as(input, ty, parse_quote!(())), "'__any");
        generics.make_where_clause().predicates.push(parse_quote!(for<'__any> #ty: #bound));
    }
    generics
}

/// An item that fails the build if an opaque field's type names one with hidden fields.
pub fn require_nothing_hidden(input: &DeriveInput, ty: &Type) -> TokenStream {
    struct Named(Vec<Type>);
    impl VisitMut for Named {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match ty {
                // A function holds none of the types that it names.
                Type::FnPtr(_) | Type::TraitObject(_) => return,
                Type::Path(_) => self.0.push(ty.clone()),
                _ => {}
            }
            visit_mut::visit_type_mut(self, ty);
        }
    }
    let mut named = Named(Vec::new());
    named.visit_type_mut(&mut with_own_as(input, ty, own_type(input)));
    let parts = named.0.iter().filter(|it| !is_generic(input, it));
    let parts = parts.map(|part| with_lifetimes(part, "'static"));
    let contents = parts.map(|part| quote!(::spelguard::__private::Contents::<#part>));
    let message = "`opaque` would leave the hidden fields in this type unredacted; \
                   hold it by value, or in an `Option`, `Box`, list or map";
    quote_spanned! {ty.span()=>
        #[allow(clippy::all)]
        const _: () = ::core::assert!(true #(&& (#contents::ARE_PLAIN || !#contents::ARE_KNOWN))*, #message);
    }
}
