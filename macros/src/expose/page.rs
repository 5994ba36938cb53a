//! `#[expose(rows)]`, which lets a filter work on one field of a page.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, Field, Generics, Result};

use super::options::{InPage, Options};

/// The field with the rows, and those with a total. `None` if it is no page.
pub fn parts(input: &DeriveInput) -> Result<Option<(&Field, Vec<&Field>)>> {
    let Data::Struct(data) = &input.data else { return Ok(None) };
    let named = data.fields.iter().filter(|it| it.ident.is_some());
    let fields = named.map(|it| Ok((it, Options::read(&it.attrs, Options::OF_FIELD)?.in_page)));
    let fields = fields.collect::<Result<Vec<_>>>()?;
    let with = |role: Option<InPage>| fields.iter().filter(move |it| it.1 == role).map(|it| it.0);
    let mistake = match (with(Some(InPage::Rows)).count(), fields.iter().find(|it| it.1.is_some())) {
        (_, None) => return Ok(None),
        (1, _) => with(None).next().map(|it| {
            (it, "this field could tell of rows that a filter hides; mark it `#[expose(total)]` to have it set to `None`, or `#[expose(unfiltered)]` to keep it")
        }),
        (_, Some((field, _))) => Some((*field, "a page has exactly one field with `#[expose(rows)]`")),
    };
    mistake.map_or(Ok(()), |(field, message)| Err(Error::new_spanned(&field.ident, message)))?;
    Ok(with(Some(InPage::Rows)).next().map(|rows| (rows, with(Some(InPage::Total)).collect())))
}

pub fn filterable(
    input: &DeriveInput,
    generics: &Generics,
    (rows, totals): &(&Field, Vec<&Field>),
) -> TokenStream {
    let (name, rows, (parameters, arguments, bounds)) =
        (&input.ident, &rows.ident, generics.split_for_impl());
    // Even if this page loses nothing, the total counts what other pages hide.
    let totals = totals.iter().map(|Field { ident, ty, .. }| quote_spanned!(ty.span()=> ::spelguard::__private::Total::forget(&mut self.#ident);));
    quote! {
        #[automatically_derived]
        impl #parameters ::spelguard::Filterable for #name #arguments #bounds {
            fn elements(&self) -> impl ::core::iter::Iterator<Item = ::spelguard::Element<'_>> {
                ::spelguard::Filterable::elements(&self.#rows)
            }

            fn keep(&mut self, verdicts: &[bool]) {
                ::spelguard::Filterable::keep(&mut self.#rows, verdicts);
                #(#totals)*
            }

            fn check_is_collection(&self) -> ::core::result::Result<(), ::spelguard::Error> {
                ::spelguard::Filterable::check_is_collection(&self.#rows)
            }
        }
    }
}
