//! The methods through which a derived type tells the checker, and `instanceof`, what it is.

use proc_macro2::TokenStream;
use quote::quote;

use super::shape::{Case, Form};
use crate::describe;

pub fn methods(cases: &[Case]) -> TokenStream {
    let shapes = cases.iter().map(|case| {
        let variant = match &case.variant {
            Some((rust, _)) => quote!(::core::option::Option::Some(#rust)),
            None => quote!(::core::option::Option::None),
        };
        let shape = shape(case, cases);
        quote!((#variant, ::spelguard::__private::Shape::#shape))
    });
    let variants = cases.iter().filter_map(|case| Some((case.variant.as_ref()?, &case.path)));
    let (rust, paths): (Vec<_>, Vec<_>) =
        variants.clone().map(|((rust, _), path)| (rust, path)).unzip();
    let shown = variants.map(|((_, shown), _)| shown);
    let others = match cases {
        [Case { form: Form::Content(_), variant: None, .. }] => {
            quote!(::spelguard::Expose::is_variant(&self.0, name))
        }
        _ => quote!(::core::option::Option::None),
    };
    quote! {
        fn exposed_type(types: &mut ::spelguard::__private::Types) -> ::spelguard::__private::Type {
            types.derived::<Self>(&[#(#shapes),*])
        }

        #[allow(unreachable_patterns)]
        fn is_variant(&self, name: &str) -> ::core::option::Option<bool> {
            match name {
                #(#rust => ::core::option::Option::Some(::core::matches!(*self, #paths { .. })),)*
                #(#shown => ::core::option::Option::Some(::core::matches!(*self, #paths { .. })),)*
                _ => #others,
            }
        }
    }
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
            quote!(Content(#describe))
        }
        Form::Object { .. } => quote!(Object(&[#(#properties),*])),
    }
}
