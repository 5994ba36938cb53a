//! `#[derive(Expose)]`

mod checked;
mod described;
mod options;
mod shape;

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Data, DeriveInput, GenericParam, Generics, Result, Type, TypeParamBound, parse_quote};

pub use self::options::Options;
use self::shape::{Case, Form};
use crate::types::{mentions, scalar_kind};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let (options, cases) = shape::cases(input)?;
    let (name, generics) = (&input.ident, bounded(input, &cases));
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let to_value = for_each_case(&cases, |case| match &case.form {
        Form::Name(name) => quote!(::spelguard::Value::variant(#name)),
        Form::Content(ty) => content(ty, case, &cases),
        Form::Object { .. } => quote!(::spelguard::Value::object(self)),
    });
    let checked = checked::impls(input, &cases);
    let described = described::methods(&cases);
    let has_objects = cases.iter().any(|case| matches!(case.form, Form::Object { .. }));
    let object_methods = has_objects.then(|| object_methods(input, &cases));
    let accepted = match (cases.as_slice(), options.from_value) {
        ([Case { form: Form::Content(ty), .. }], true) => {
            quote!(<#ty as ::spelguard::FromValue>::accepted_type(types))
        }
        _ => quote!(<Self as ::spelguard::Expose>::exposed_type(types)),
    };
    let from_value = from_value(&cases, options.from_value).map(|body| {
        quote! {
            #[automatically_derived]
            impl #parameters ::spelguard::FromValue for #name #arguments #bounds {
                type Output<'__call> = Self;

                fn from_value(value: ::spelguard::Value<'_>) -> ::core::result::Result<Self, ::spelguard::BoxError> {
                    #body
                }

                fn accepted_type(types: &mut ::spelguard::__private::Types) -> ::spelguard::__private::Type {
                    #accepted
                }
            }
        }
    });
    Ok(quote! {
        #[automatically_derived]
        #[allow(unused_variables, unused_imports, clippy::all)]
        impl #parameters ::spelguard::Expose for #name #arguments #bounds {
            #[inline]
            fn to_value(&self) -> ::spelguard::Value<'_> {
                #to_value
            }

            #object_methods
            #described
        }

        #from_value
        #checked
    })
}

fn content(ty: &Type, case: &Case, cases: &[Case]) -> TokenStream {
    let value = quote!(<#ty as ::spelguard::Expose>::to_value(content));
    let (mut names, mut has_rival) = (Vec::new(), false);
    for other in cases.iter().filter(|other| !std::ptr::eq(*other, case)) {
        match &other.form {
            Form::Name(name) => names.push(name),
            // A known scalar keeps its value, since a variant of unknown type gives way to it.
            Form::Content(rival) => {
                has_rival |= scalar_kind(ty).is_none_or(|kind| scalar_kind(rival) == Some(kind));
            }
            Form::Object { .. } => {}
        }
    }
    if names.is_empty() && !has_rival {
        return value;
    }
    quote!(::spelguard::__private::variant_content(#value, &[#(#names),*], #has_rival))
}

fn for_each_case(cases: &[Case], body: impl Fn(&Case) -> TokenStream) -> TokenStream {
    let (patterns, bodies) = (cases.iter().map(|case| &case.pattern), cases.iter().map(body));
    quote!(match *self { #(#patterns => #bodies,)* })
}

/// Bounds the type parameters that exposed fields use. Bounding the fields' own types would send
/// the compiler round in circles on a recursive type.
fn bounded(input: &DeriveInput, cases: &[Case]) -> Generics {
    let mut generics = input.generics.clone();
    for parameter in input.generics.type_params().map(|parameter| &parameter.ident) {
        let is_it =
            |token: &TokenTree| matches!(token, TokenTree::Ident(ident) if ident == parameter);
        let is_read =
            cases.iter().flat_map(Case::types).any(|ty| mentions(ty.to_token_stream(), &is_it));
        let bound =
            if is_read { quote!(::spelguard::Expose) } else { quote!(::core::marker::Sync) };
        generics.make_where_clause().predicates.push(parse_quote!(#parameter: #bound));
    }
    generics
}

fn object_methods(input: &DeriveInput, cases: &[Case]) -> TokenStream {
    let property = for_each_case(cases, |case| {
        let arms = case.properties().iter().map(|property| {
            let (spellings, read) = (&property.spellings, &property.read);
            quote!(#(#spellings)|* => ::core::option::Option::Some(#read),)
        });
        quote!(match name { #(#arms)* _ => ::core::option::Option::None })
    });
    let names = for_each_case(cases, |case| {
        let names = case.properties().iter().map(|property| &property.name);
        quote!(&[#(#names),*])
    });
    let is_whole = for_each_case(cases, |case| {
        matches!(case.form, Form::Object { is_whole: true, .. }).into_token_stream()
    });
    // Variants must differ in name, or two with equal fields would be equal.
    let type_name = matches!(input.data, Data::Enum(_)).then(|| {
        let names = for_each_case(cases, |case| {
            let name = case.path.to_string().replace(' ', "").replacen(
                "Self",
                &input.ident.to_string(),
                1,
            );
            quote!(::core::concat!(::core::module_path!(), "::", #name))
        });
        quote!(fn type_name(&self) -> &'static str { #names })
    });
    let as_any = input.generics.params.iter().all(is_static).then(|| {
        quote! {
            fn as_any(&self) -> ::core::option::Option<&dyn ::core::any::Any> {
                ::core::option::Option::Some(self)
            }
        }
    });
    quote! {
        fn property(&self, name: &str) -> ::core::option::Option<::spelguard::Value<'_>> {
            use ::spelguard::__private::{Converted as _, Kept as _};
            #property
        }

        fn property_names(&self) -> &'static [&'static str] {
            #names
        }

        fn is_fully_exposed(&self) -> bool {
            #is_whole
        }

        #type_name
        #as_any
    }
}

fn is_static(parameter: &GenericParam) -> bool {
    let says_so = |bound: &TypeParamBound| matches!(bound, TypeParamBound::Lifetime(life) if life.ident == "static");
    match parameter {
        GenericParam::Type(parameter) => parameter.bounds.iter().any(says_so),
        GenericParam::Lifetime(_) => false,
        GenericParam::Const(_) => true,
    }
}

/// The body of `from_value`: for an enum of names, and for a newtype that asks for it. A newtype
/// must ask, since its constructor may check the content.
fn from_value(cases: &[Case], is_asked: bool) -> Option<TokenStream> {
    if let ([Case { form: Form::Content(ty), .. }], true) = (cases, is_asked) {
        return Some(quote!(<#ty as ::spelguard::FromValue>::from_value(value).map(Self)));
    }
    let name_of =
        |case: &Case| if let Form::Name(name) = &case.form { Some(name.clone()) } else { None };
    let names = cases.iter().map(name_of).collect::<Option<Vec<_>>>()?;
    let (last, others) = cases.split_last()?;
    let (last, others, positions) =
        (&last.path, others.iter().map(|case| &case.path), 0..others.len());
    Some(quote! {
        ::core::result::Result::Ok(match ::spelguard::__private::variant_position(&value, &[#(#names),*])? {
            #(#positions => #others {},)*
            _ => #last {},
        })
    })
}
