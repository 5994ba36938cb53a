//! The body of a function with a lone `#[permit_all]`, which may return any type.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{ImplItemFn, ReturnType, Type};

use super::contexts::{self, Contexts};
use super::local;
use super::signature::{self, Flavour};

pub fn body(function: &mut ImplItemFn) -> TokenStream {
    let (signature, block) = (&mut function.sig, &function.block);
    let statements = &block.stmts;
    if signature.constness.is_some() || signature.inputs.is_empty() {
        return quote!(#(#statements)*);
    }
    let Contexts { prelude, found } = contexts::find(signature, false);
    let [call, started] = ["call", "_started"].map(local);
    let (flavour, returned) = signature::outcome(signature);
    let run = match (flavour, &signature.output) {
        (Flavour::Future | Flavour::Boxed, ReturnType::Type(_, future)) => {
            let future = signature::annotation(future);
            let mut scoped = quote!(#call.run_async(#started));
            if flavour == Flavour::Boxed {
                scoped = quote!(::std::boxed::Box::pin(#scoped));
            }
            quote!(let #started = #call.run(move || -> #future #block); #scoped)
        }
        (Flavour::Async, _) => {
            let hint = (!matches!(returned, Type::Never(_))).then(|| signature::hint(&returned));
            // Without `move`, the arguments are dropped in their usual order.
            quote! {
                #[allow(clippy::async_yields_async)]
                let #started = async { #hint #(#statements)* };
                #call.run_async(#started).await
            }
        }
        _ => quote!(let #started = #call.enter(); #(#statements)*),
    };
    quote! {
        #prelude
        #[allow(unused_mut, clippy::used_underscore_binding)]
        let mut #call = ::spelguard::__private::Open::of(#found);
        #run
    }
}
