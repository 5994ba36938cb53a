//! `#[service(batch)]`

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Result, Signature, Type};

use super::{returned_type, slice_element};
use crate::types::{bare, last_segment, with_lifetimes};

/// The parameters of a batch method.
pub struct Batch<'s> {
    caller: Option<&'s Type>,
    /// The arguments of one call.
    arguments: Vec<&'s Type>,
    is_tuple: bool,
}

impl<'s> Batch<'s> {
    pub fn of(signature: &Signature, types: &[&'s Type]) -> Result<Self> {
        let (caller, element) = match *types {
            [calls] => (None, slice_element(bare(calls))),
            [caller, calls] => (Some(caller), slice_element(bare(calls))),
            _ => (None, None),
        };
        let element = element.ok_or_else(|| {
            let message = "a batch method takes the caller, if it needs one, and then a slice with \
                           each call's arguments, such as `&[i64]` or `&[(i64, &str)]`";
            Error::new_spanned(&signature.ident, message)
        })?;
        let (arguments, is_tuple): (Vec<_>, _) = match bare(element) {
            Type::Tuple(tuple) => (tuple.elems.iter().collect(), true),
            only => (vec![only], false),
        };
        let is_rest = |ty: &&&Type| last_segment(ty).is_some_and(|last| last.ident == "Rest");
        if let Some(rest) = arguments.iter().find(is_rest) {
            return Err(Error::new_spanned(
                rest,
                "a batch method cannot take `Rest`; take a `Vec`",
            ));
        }
        Ok(Self { caller, arguments, is_tuple })
    }

    /// The types that one call passes, with the caller's.
    pub fn parameters(&self) -> Vec<&'s Type> {
        self.caller.iter().chain(&self.arguments).copied().collect()
    }

    pub fn registration(&self, signature: &Signature, name: &str) -> TokenStream {
        let parameters = self.parameters().into_iter().map(|ty| {
            let (span, ty) = (ty.span(), with_lifetimes(ty, "'_"));
            quote_spanned!(span=> <#ty as ::spelguard::FromValue>::parameter())
        });
        let take = |ty: &Type| {
            let ty = with_lifetimes(ty, "'_");
            quote!(arguments.take::<#ty>()?)
        };
        let takes = self.arguments.iter().map(|ty| take(ty));
        let call = if self.is_tuple { quote!((#(#takes,)*)) } else { quote!(#(#takes)*) };
        let take_caller = self.caller.map_or(quote!(()), take);
        let pass_caller = self.caller.map(|_| quote!(_caller,));
        let require_caller = self.caller.map(|ty| {
            let (span, ty) = (ty.span(), with_lifetimes(ty, "'_"));
            quote_spanned!(span=> ::spelguard::__private::require_caller::<#ty>();)
        });
        let (ident, is_async) = (&signature.ident, signature.asyncness.is_some());
        let (wait, all) = (is_async.then(|| quote!(.await)), returned_type(signature));
        let returns = quote!(|types| ::spelguard::__private::Batch::answer_type(types, #all));
        let mut returned = syn::Ident::new("returned", proc_macro2::Span::call_site());
        returned.set_span(returned.span().located_at(signature.output.span()));
        quote! {
            #require_caller
            methods.add_batch(#name, (&[#(#parameters),*], #returns), &self, #is_async, |service, mut batch| {
                ::std::boxed::Box::pin(async move {
                    let (_caller, calls) = batch.take(|arguments| ::core::result::Result::Ok((#take_caller, #call)))?;
                    let #returned = Self::#ident(&**service, #pass_caller &calls) #wait;
                    batch.answers(#returned)
                })
            });
        }
    }
}
