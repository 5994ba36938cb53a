//! The hidden impls through which attributes check property names at build time.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use spelguard_grammar::names::camel_case;
use syn::{Data, DeriveInput, GenericParam, Type, WherePredicate, parse_quote};

use super::Options;
use super::shape::{Case, Form};
use crate::check::path::{hash, keys};
use crate::types::{mentions, with_lifetimes};

pub fn impls(input: &DeriveInput, cases: &[Case], options: &Options) -> TokenStream {
    let name = &input.ident;
    let reachable = input
        .generics
        .params
        .is_empty()
        .then(|| quote!(impl ::spelguard::__private::Reachable for #name {}));
    let follows = match cases {
        [Case { form: Form::Content(ty), .. }] if matches!(input.data, Data::Struct(_)) => {
            let bound = gate(input, ty)
                .map(|it| parse_quote!(#it: ::spelguard::__private::Follows<__Rest>));
            implement(
                input,
                &[parse_quote!(__Rest)],
                quote!(::spelguard::__private::Follows<__Rest>),
                bound,
            )
        }
        _ if cases.iter().all(|case| matches!(case.form, Form::Object { .. })) => {
            of_object(input, cases, options)
        }
        _ => return reachable.into_token_stream(),
    };
    let checked = implement(input, &[], quote!(::spelguard::__private::Checked), None);
    quote! {
        #[allow(unused_imports, unreachable_pub, unnameable_types, missing_docs, clippy::all, clippy::pedantic)]
        const _: () = {
            use ::spelguard::__private::Unchecked as _;
            #reachable
            #checked
            #follows
        };
    }
}

fn implement(
    input: &DeriveInput,
    extra: &[GenericParam],
    of_trait: TokenStream,
    bound: Option<WherePredicate>,
) -> TokenStream {
    let (name, (_, arguments, _)) = (&input.ident, input.generics.split_for_impl());
    let mut generics = input.generics.clone();
    generics.params.extend(extra.iter().cloned());
    generics.make_where_clause().predicates.extend(bound);
    let (parameters, _, bounds) = generics.split_for_impl();
    // With the macro's own span, errors would advise implementing the trait by hand.
    let of_trait = of_trait.into_iter().map(|mut token| {
        token.set_span(name.span());
        token
    });
    quote!(impl #parameters #(#of_trait)* for #name #arguments #bounds {})
}

/// `None` if the type depends on a parameter, which a constant cannot look at.
fn gate(input: &DeriveInput, ty: &Type) -> Option<TokenStream> {
    let generics = &input.generics;
    let is_generic = |token: &TokenTree| {
        matches!(token, TokenTree::Ident(ident) if generics.type_params().any(|it| it.ident == *ident)
            || generics.const_params().any(|it| it.ident == *ident)
            || ident == "Self" && !generics.params.is_empty())
    };
    let probed = with_lifetimes(ty, "'static");
    (!mentions(ty.to_token_stream(), &is_generic)).then(|| {
        quote!(::spelguard::__private::Gate<#ty, { ::spelguard::__private::Field::<#probed>::IS_CHECKED }>)
    })
}

fn of_object(input: &DeriveInput, cases: &[Case], options: &Options) -> TokenStream {
    let (mut names, mut keyed): (Vec<String>, Vec<(u64, Option<&Type>)>) = Default::default();
    for property in cases.iter().flat_map(Case::properties) {
        let shown = format!("`{}`", property.name.replace('{', "{{").replace('}', "}}"));
        names.extend((!names.contains(&shown)).then_some(shown));
        for key in property.spellings.iter().flat_map(|spelling| keys(spelling)) {
            let text = |ty: Option<&Type>| ty.to_token_stream().to_string();
            match keyed.iter_mut().find(|(other, _)| *other == key) {
                // Two properties of different types share the key, so the check stops there.
                Some((_, ty)) => *ty = ty.filter(|_| text(*ty) == text(property.ty.as_ref())),
                None => keyed.push((key, property.ty.as_ref())),
            }
        }
    }
    let mut methods =
        Vec::from_iter(options.methods.iter().flat_map(|it| [it.0.clone(), camel_case(&it.0)]));
    methods.sort();
    methods.dedup();
    // One without arguments is written as a property is.
    for [key, _] in methods.iter().map(|it| keys(it)) {
        keyed.extend(keyed.iter().all(|it| it.0 != key).then_some((key, None)));
    }
    let methods = Vec::from_iter(methods.iter().map(hash));
    let lacks_method = format!(
        "`{}` has no method `{{Name}}` that rules may call; list it in `#[expose(methods(…))]`",
        input.ident
    );
    let known = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
    let message = format!("`{}` has no property `{{Name}}`; it has {known}", input.ident);
    let [hash, name, rest]: [GenericParam; 3] =
        [parse_quote!(const __HASH: u64), parse_quote!(__Name), parse_quote!(__Rest)];
    // Errors show this name, so it is plain unless it would hide a type of the user's.
    let is_taken = |token: &TokenTree| matches!(token, TokenTree::Ident(it) if it == "HasProperty" || it == "HasMethod");
    let prefix = if mentions(input.to_token_stream(), &is_taken) { "__" } else { "" };
    let has = format_ident!("{prefix}HasProperty");
    // The impls have no bounds, so hiding them from errors loses nothing.
    let properties = keyed.iter().map(|(key, ty)| {
        let gate = ty.and_then(|ty| gate(input, ty));
        let gate = gate.unwrap_or(quote!(::spelguard::__private::Gate<(), false>));
        let mut generics = input.generics.clone();
        generics.params.push(name.clone());
        let (own, (parameters, _, bounds), (_, arguments, _)) =
            (&input.ident, generics.split_for_impl(), input.generics.split_for_impl());
        quote! {
            #[diagnostic::do_not_recommend]
            impl #parameters #has<#key, __Name> for #own #arguments #bounds {
                type Gate = #gate;
            }
        }
    });
    let properties: TokenStream = properties.collect();
    let follows = |extra: &[GenericParam], path, bound| {
        implement(
            input,
            extra,
            quote!(::spelguard::__private::Follows<::spelguard::__private::#path>),
            bound,
        )
    };
    let has_method = format_ident!("{prefix}HasMethod");
    let methods = methods.iter().map(|key| {
        let own =
            implement(input, std::slice::from_ref(&name), quote!(#has_method<#key, __Name>), None);
        quote!(#[diagnostic::do_not_recommend] #own)
    });
    let methods: TokenStream = methods.collect();
    let paths = [
        follows(
            &[hash.clone(), name.clone()],
            quote!(Called<__HASH, __Name>),
            Some(parse_quote!(Self: #has_method<__HASH, __Name>)),
        ),
        follows(&[], quote!(End), None),
        follows(std::slice::from_ref(&rest), quote!(Each<__Rest>), None),
        follows(
            &[hash, name, rest],
            quote!(Named<__HASH, __Name, __Rest>),
            Some(
                parse_quote!(Self: #has<__HASH, __Name, Gate: ::spelguard::__private::Follows<__Rest>>),
            ),
        ),
    ];
    quote! {
        #[diagnostic::on_unimplemented(message = #message, label = "in this rule")]
        trait #has<const HASH: u64, Name> {
            type Gate: ?::core::marker::Sized;
        }
        #[diagnostic::on_unimplemented(message = #lacks_method, label = "in this rule")]
        trait #has_method<const HASH: u64, Name> {}
        #properties
        #methods
        #(#paths)*
    }
}
