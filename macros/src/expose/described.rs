//! The methods through which a derived type tells the checker, and `instanceof`, what it is.

use proc_macro2::TokenStream;
use quote::quote;

use super::Options;
use super::shape::{Case, Form};
use crate::describe;

pub fn methods(cases: &[Case], options: &Options, rows: Option<&syn::Type>) -> TokenStream {
    let shapes = cases.iter().map(|case| {
        let variant = match &case.variant {
            Some((rust, _)) => quote!(::core::option::Option::Some(#rust)),
            None => quote!(::core::option::Option::None),
        };
        let shape = shape(case, cases);
        quote!((#variant, ::spelguard::__private::Shape::#shape))
    });
    let is_variant = is_variant(cases).into_iter();
    let mut own = quote!(types.derived::<Self>(&[#(#shapes),*]));
    if !options.methods.is_empty() {
        let each = options.methods.iter().map(|(name, method)| {
            quote!((#name, |types| ::spelguard::__private::method_type::<Self, _, _, _>(Self::#method, types)))
        });
        own = quote!(let own = { #own }; types.with_methods(own, &[#(#each),*]));
    }
    if let Some(rows) = rows.map(describe::of_type) {
        own = quote!(let own = { #own }; types.with_rows(own, #rows));
    }
    if options.acl_name.is_some() {
        own = quote!(let own = { #own }; types.with_acl_name(own));
    }
    quote! {
        fn exposed_type(types: &mut ::spelguard::__private::Types) -> ::spelguard::__private::Type {
            #own
        }

        #(fn is_variant(&self, name: &str) -> ::core::option::Option<bool> {
            #is_variant
        })*
    }
}

/// A variant that holds an enum is that enum's variant too, as rules see only the content.
fn is_variant(cases: &[Case]) -> Option<TokenStream> {
    if let [Case { form: Form::Content(_), variant: None, .. }] = cases {
        return Some(quote!(::spelguard::Expose::is_variant(&self.0, name)));
    }
    let variants: Vec<_> = cases.iter().map(|it| it.variant.as_ref()).collect::<Option<_>>()?;
    let arms = cases.iter().zip(&variants).map(|(case, (rust, shown))| {
        // Rust's names come first.
        let shown = variants.iter().all(|it| it.0 != *shown).then_some(shown).into_iter();
        let (is_own, pattern, path) = (quote!(name == #rust #(|| name == #shown)*), &case.pattern, &case.path);
        match &case.form {
            Form::Content(ty) => quote! {
                #pattern => #is_own
                    || <#ty as ::spelguard::Expose>::is_variant(content, name) == ::core::option::Option::Some(true)
            },
            _ => quote!(#path { .. } => #is_own),
        }
    });
    let names = variants.iter().flat_map(|(rust, shown)| [rust, shown]);
    (!cases.is_empty()).then(|| {
        quote!(match match *self { #(#arms,)* } {
            true => ::core::option::Option::Some(true),
            false => [#(#names),*].contains(&name).then_some(false),
        })
    })
}

fn shape(case: &Case, cases: &[Case]) -> TokenStream {
    let properties = case.properties().iter().map(|property| {
        let describe = match (&property.ty, &property.method) {
            (Some(ty), _) => describe::of_type(ty),
            (_, Some(method)) => {
                describe::of_value(quote!(this), &syn::parse_quote!(&Self), quote!(this.#method()))
            }
            _ => {
                let texts = cases.iter().filter_map(|it| Some(&it.variant.as_ref()?.1));
                quote!(|types| types.tag::<Self>(&[#(#texts),*]))
            }
        };
        let name = &property.name;
        quote!((#name, #describe))
    });
    match &case.form {
        Form::Name(name) => quote!(Name(#name)),
        Form::Content(ty) => {
            let describe = describe::of_type(ty);
            let name = case.variant.as_ref().map_or("", |(_, shown)| shown);
            quote!(Content(#name, #describe))
        }
        Form::Object { .. } => quote!(Object(&[#(#properties),*])),
    }
}
