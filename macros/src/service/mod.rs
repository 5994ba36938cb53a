//! `#[service]`

mod batch;

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    Error, FnArg, ImplItem, ImplItemFn, ItemImpl, LitStr, ReceiverKind, Result, ReturnType,
    Signature, Type, parse_quote,
};

use self::batch::Batch;
use crate::describe;
use crate::types::{attribute_name, bare, last_segment, mentions, with_lifetimes};

pub fn expand(arguments: TokenStream, mut block: ItemImpl) -> Result<TokenStream> {
    if !arguments.is_empty() {
        return Err(Error::new_spanned(
            arguments,
            "name the service when you register it with the engine",
        ));
    }
    let mut registrations = Vec::new();
    for item in &mut block.items {
        if let ImplItem::Fn(method) = item
            && let Some(options) = take_options(method)?
        {
            registrations.push(registration(method, &options)?);
        }
    }
    let (own_type, mut generics) = (&block.self_ty, block.generics.clone());
    generics.make_where_clause().predicates.push(parse_quote!(Self: Send + Sync + 'static));
    let (parameters, _, bounds) = generics.split_for_impl();
    Ok(quote! {
        #block

        impl #parameters ::spelguard::Service for #own_type #bounds {
            fn register(self: ::std::sync::Arc<Self>, methods: &mut ::spelguard::__private::Methods) {
                #(#registrations)*
            }
        }
    })
}

/// `#[service(…)]` on a method.
struct Options {
    /// What rules call the method.
    name: String,
    is_batch: bool,
    is_remembered: bool,
}

/// `None` if rules may not call the method.
fn take_options(method: &mut ImplItemFn) -> Result<Option<Options>> {
    let mut name = method.sig.receiver().map(|_| method.sig.ident.unraw().to_string());
    let (mut is_batch, mut is_remembered) = (false, false);
    for attribute in method.attrs.extract_if(.., |attribute| attribute_name(attribute) == "service")
    {
        attribute.parse_nested_meta(|option| {
            if option.path.is_ident("skip") {
                name = None;
            } else if option.path.is_ident("rename") {
                let renamed = option.value()?.parse::<LitStr>()?.value();
                name = name.take().map(|_| renamed);
            } else if option.path.is_ident("batch") {
                is_batch = true;
            } else if option.path.is_ident("remember") {
                is_remembered = true;
            } else {
                return Err(
                    option.error("expected `skip`, `rename = \"name\"`, `batch` or `remember`")
                );
            }
            Ok(())
        })?;
    }
    Ok(name.map(|name| Options { name, is_batch, is_remembered }))
}

fn registration(method: &ImplItemFn, options: &Options) -> Result<TokenStream> {
    let signature = &method.sig;
    let by_reference =
        |receiver: &syn::Receiver| matches!(receiver.kind, ReceiverKind::Reference(_, _, None));
    if !signature.receiver().is_some_and(by_reference)
        || signature.generics.type_params().next().is_some()
    {
        let message =
            "rules can only call `&self` methods without type parameters; add `#[service(skip)]`";
        return Err(Error::new_spanned(&signature.ident, message));
    }
    let (name, inputs) = (&options.name, signature.inputs.iter());
    let types: Vec<&Type> = inputs
        .filter_map(|input| if let FnArg::Typed(input) = input { Some(&*input.ty) } else { None })
        .collect();
    let (add, types) = if options.is_batch {
        let batch = Batch::of(signature, &types)?;
        (batch.registration(signature, name), batch.parameters())
    } else {
        (single(signature, name)?, types)
    };
    if options.is_remembered {
        require_scalars(&types)?;
    }
    let remember = options.is_remembered.then(|| quote!(methods.remember(#name);));
    let conditions = method.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    Ok(quote! {
        #(#conditions)*
        #[allow(unused_mut, clippy::all)]
        {
            #add
            #remember
        }
    })
}

/// A call with any other argument would quietly never be remembered.
fn require_scalars(types: &[&Type]) -> Result<()> {
    let is_named = |ty: &Type, names: &[&str]| {
        last_segment(ty).is_some_and(|last| names.iter().any(|name| last.ident == name))
    };
    let is_scalar = |position: usize, ty: &Type| match bare(ty) {
        Type::Reference(it) => {
            is_named(&it.elem, &["str"]) || position == 0 && is_named(&it.elem, &["Authentication"])
        }
        other => !is_named(other, &["Vec"]),
    };
    let message = "answers are remembered by scalar arguments; take an id instead of this";
    let culprit = types.iter().enumerate().find(|(position, ty)| !is_scalar(*position, ty));
    culprit.map_or(Ok(()), |(_, ty)| Err(Error::new_spanned(ty, message)))
}

/// A closure that describes the method's result.
fn returned_type(signature: &Signature) -> TokenStream {
    let is_own = |word: &syn::Ident| signature.generics.const_params().any(|it| it.ident == *word);
    match &signature.output {
        ReturnType::Type(_, ty) => describe::of_result(ty, &is_own),
        ReturnType::Default => describe::anything(),
    }
}

/// Registers a method that answers one call.
fn single(signature: &Signature, name: &str) -> Result<TokenStream> {
    let (mut parameters, mut takes, mut passes) = (Vec::new(), Vec::new(), Vec::new());
    let mut inputs = signature.inputs.iter().enumerate().peekable();
    while let Some((position, input)) = inputs.next() {
        let FnArg::Typed(input) = input else { continue };
        if inputs.peek().is_some()
            && last_segment(&input.ty).is_some_and(|last| last.ident == "Rest")
        {
            return Err(Error::new_spanned(input, "`Rest` must be the last parameter"));
        }
        let local = format_ident!("argument{position}");
        let ty = with_lifetimes(&input.ty, "'_");
        let (ty, pass) = match slice_element(&ty) {
            Some(element) => (quote!(::std::vec::Vec<#element>), quote!(&#local)),
            None => (quote!(#ty), quote!(#local)),
        };
        parameters
            .push(quote_spanned!(input.ty.span()=> <#ty as ::spelguard::FromValue>::parameter()));
        takes.push(quote!(let #local = arguments.take::<#ty>()?;));
        passes.push(pass);
    }
    let (ident, wait) = (&signature.ident, signature.asyncness.map(|_| quote!(.await)));
    let answer = answer(&signature.output);
    let body = quote! {
        #(#takes)*
        let returned = Self::#ident(&*service, #(#passes),*) #wait;
        #answer
    };
    let (add, body) = match wait {
        Some(_) => (
            quote!(add_async),
            quote!(::std::boxed::Box::pin(async move { let service = &**service; #body })),
        ),
        None => (quote!(add), quote!({ #body })),
    };
    let returns = returned_type(signature);
    Ok(quote! {
        methods.#add(#name, (&[#(#parameters),*], #returns), &self, |service, mut arguments| #body);
    })
}

/// A result that borrows from the service is copied, and any other is kept.
fn answer(output: &ReturnType) -> TokenStream {
    let copy = quote!(::spelguard::__private::Arguments::copy);
    let is_borrow = |token: &TokenTree| matches!(token, TokenTree::Punct(mark) if "&'".contains(mark.as_char()));
    let returned = match output {
        ReturnType::Type(_, ty) if mentions(ty.to_token_stream(), &is_borrow) => {
            let is_result =
                last_segment(ty).is_some_and(|last| last.ident.to_string().ends_with("Result"));
            if is_result { quote!(returned.map(#copy)) } else { quote!(#copy(returned)) }
        }
        _ => quote!(returned),
    };
    quote!(arguments.answer(#returned))
}

fn slice_element(ty: &Type) -> Option<&Type> {
    let Type::Reference(reference) = ty else { return None };
    if let Type::Slice(slice) = &*reference.elem { Some(&slice.elem) } else { None }
}
