//! `#[derive(Expose)]`

mod checked;
mod described;
mod options;
mod page;
mod shape;

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use spelguard_grammar::names::camel_case;
use syn::{Data, DeriveInput, GenericParam, Generics, Result, Type, TypeParamBound, parse_quote};

pub use self::options::Options;
use self::shape::{Case, Form};
use crate::types::{mentions, scalar_kind};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let (options, cases) = shape::cases(input)?;
    let (name, generics) = (&input.ident, bounded(input, &cases));
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let names = Vec::from_iter(cases.iter().filter_map(Case::name));
    let has_names = !names.is_empty();
    let variants = has_names.then(|| variants(&names));
    let to_value = for_each_case(&cases, |case| match &case.form {
        Form::Name(name) => variant(name, input, &cases),
        Form::Content(ty) if has_names => {
            let content = content(ty, case, &cases);
            quote!(match #content {
                value if ::spelguard::__private::wrapped_object(&value).is_some() => ::spelguard::Value::object(self),
                value => value,
            })
        }
        Form::Content(ty) => content(ty, case, &cases),
        Form::Object { .. } => quote!(::spelguard::Value::object(self)),
    });
    let (checked, page) = (checked::impls(input, &cases, &options), page::parts(input)?);
    let described = described::methods(&cases, &options, page.as_ref().map(|it| &it.0.ty));
    let filterable = page.map(|it| page::filterable(input, &generics, &it));
    let has_objects = cases.iter().any(|case| match case.form {
        Form::Name(_) => false,
        Form::Content(_) => has_names,
        Form::Object { .. } => true,
    });
    let object_methods = has_objects.then(|| object_methods(input, &options, &cases));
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
    // The impls stay, so that the type's users report no errors of their own.
    let confusable = shape::require_distinct(input, &options, &cases).err();
    let confusable = confusable.map(syn::Error::into_compile_error);
    Ok(quote! {
        #confusable

        #[automatically_derived]
        #[allow(unused_variables, unused_imports, clippy::all)]
        impl #parameters ::spelguard::Expose for #name #arguments #bounds {
            #[inline]
            fn to_value(&self) -> ::spelguard::Value<'_> {
                #variants
                #to_value
            }

            #object_methods
            #described
        }

        #from_value
        #filterable
        #checked
    })
}

fn variants(names: &[&String]) -> TokenStream {
    quote! {
        static __VARIANTS: ::spelguard::__private::Variants = ::spelguard::__private::Variants::new(&[#(#names),*]);
    }
}

fn variant(name: &str, input: &DeriveInput, cases: &[Case]) -> TokenStream {
    let wrapped =
        cases.iter().filter(|it| matches!(it.form, Form::Content(_))).flat_map(Case::types);
    let wrapped =
        wrapped.map(|ty| match input.generics.type_params().any(|it| uses(ty, &it.ident)) {
            // One static serves every choice of the parameter.
            true => crate::describe::anything(),
            false => crate::describe::of_type(ty),
        });
    quote!(__VARIANTS.beside(&[#(#wrapped),*], #name))
}

fn uses(ty: &Type, parameter: &syn::Ident) -> bool {
    mentions(
        ty.to_token_stream(),
        &|token| matches!(token, TokenTree::Ident(it) if it == parameter),
    )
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
        let is_read = cases.iter().flat_map(Case::types).any(|ty| uses(ty, parameter));
        let bound =
            if is_read { quote!(::spelguard::Expose) } else { quote!(::core::marker::Sync) };
        generics.make_where_clause().predicates.push(parse_quote!(#parameter: #bound));
    }
    generics
}

fn object_methods(input: &DeriveInput, options: &Options, cases: &[Case]) -> TokenStream {
    // A variant that wraps an object passes each question on to it.
    let ask = |call: TokenStream, own: &dyn Fn(&Case) -> TokenStream| {
        for_each_case(cases, |case| match (&case.form, own(case)) {
            (Form::Content(ty), own) => quote! {
                match ::spelguard::__private::wrapped_object(&<#ty as ::spelguard::Expose>::to_value(content)) {
                    ::core::option::Option::Some(object) => ::spelguard::Expose::#call,
                    ::core::option::Option::None => #own,
                }
            },
            (_, own) => own,
        })
    };
    let property = ask(quote!(property(object, name)), &|case| {
        let arms = case.properties().iter().map(|property| {
            let (spellings, read) = (&property.spellings, &property.read);
            quote!(#(#spellings)|* => ::core::option::Option::Some(#read),)
        });
        quote!(match name { #(#arms)* _ => ::core::option::Option::None })
    });
    // A computed property is declined, so that it is not computed twice.
    let lend = ask(quote!(lend(object, name, into)), &|case| {
        let arms = case.properties().iter().filter(|it| it.method.is_none()).map(|property| {
            let (spellings, read) = (&property.spellings, &property.read);
            quote!(#(#spellings)|* => into.put(#read),)
        });
        quote!(match name { #(#arms)* _ => false })
    });
    let names = ask(quote!(property_names(object)), &|case| {
        let names = case.properties().iter().map(|property| &property.name);
        quote!(&[#(#names),*])
    });
    let is_whole = ask(quote!(is_fully_exposed(object)), &|case| {
        matches!(case.form, Form::Object { is_whole: true, .. }).into_token_stream()
    });
    // Variants must differ in name, or two with equal fields would be equal.
    let of_enum = matches!(input.data, Data::Enum(_)).then(|| {
        let names = ask(quote!(type_name(object)), &|case| {
            let name = case.path.to_string().replace(' ', "").replacen(
                "Self",
                &input.ident.to_string(),
                1,
            );
            quote!(::core::concat!(::core::module_path!(), "::", #name))
        });
        let siblings = cases.iter().filter_map(Case::name);
        quote! {
            fn type_name(&self) -> &'static str { #names }

            fn has_sibling(&self, name: &str) -> bool { false #(|| name == #siblings)* }
        }
    });
    let as_any =
        ask(quote!(as_any(object)), &|_| match input.generics.params.iter().all(is_static) {
            true => quote!(::core::option::Option::Some(self)),
            false => quote!(::core::option::Option::None),
        });
    let acl_name = ask(quote!(acl_name(object)), &|_| match &options.acl_name {
        Some(name) => quote!(::core::option::Option::Some(#name)),
        None => quote!(::core::option::Option::None),
    });
    let call_method = ask(quote!(call_method(object, name, args)), &|_| {
        let arms = options.methods.iter().map(|(own, method)| {
            let (camel, this, args) = (camel_case(own), quote!(self), quote!(args));
            let call = quote_spanned!(method.span()=> ::spelguard::__private::call_method(Self::#method, #this, #camel, #args));
            quote!(if name == #own || name == #camel { ::core::option::Option::Some(#call) } else)
        });
        quote!(#(#arms)* { ::core::option::Option::None })
    });
    let method_names = ask(quote!(method_names(object)), &|_| {
        let names = options.methods.iter().flat_map(|it| [it.0.clone(), camel_case(&it.0)]);
        quote!(&[#(#names),*])
    });
    let wraps = cases.iter().any(|case| matches!(case.form, Form::Content(_)));
    let acl_name = (wraps || options.acl_name.is_some())
        .then(|| quote!(fn acl_name(&self) -> ::core::option::Option<&'static str> { #acl_name }));
    let call_method = (wraps || !options.methods.is_empty()).then(|| quote! {
        fn call_method(&self, name: &str, args: &[::spelguard::Value<'_>]) -> ::core::option::Option<::core::result::Result<::spelguard::Value<'_>, ::spelguard::Error>> {
            #call_method
        }

        fn method_names(&self) -> &'static [&'static str] {
            #method_names
        }
    });
    let all = Vec::from_iter(cases.iter().filter_map(|it| Some(&it.variant.as_ref()?.1)));
    let tags = options.tag.is_some().then(|| variants(&all));
    quote! {
        fn property(&self, name: &str) -> ::core::option::Option<::spelguard::Value<'_>> {
            use ::spelguard::__private::{Converted as _, Kept as _};
            #tags
            #property
        }

        fn lend<'__lent>(&'__lent self, name: &str, into: &mut ::spelguard::__private::Lent<'__lent>) -> bool {
            #tags
            #lend
        }

        fn property_names(&self) -> &'static [&'static str] {
            #names
        }

        fn is_fully_exposed(&self) -> bool {
            #is_whole
        }

        fn as_any(&self) -> ::core::option::Option<&dyn ::core::any::Any> {
            #as_any
        }

        #acl_name
        #call_method
        #of_enum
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
    let names = cases.iter().map(Case::name).collect::<Option<Vec<_>>>()?;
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
