//! `#[protobuf]`
//!
//! prost derives `Message` only for fields of plain types. So a message with rules gets `Hidden`
//! fields, and is encoded and decoded through a private twin that keeps prost's derive.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, Field, Fields, ItemStruct, LitStr, Path, Result, Token, parse_quote};

use crate::redact::Options;
use crate::types::{attribute_name, last_segment, mentions};

fn is_prosts(attribute: &Attribute) -> bool {
    attribute_name(attribute) == "prost"
}

/// Takes `Message` out of the derives, and gives the path of its crate.
fn take_derive(message: &mut ItemStruct) -> Result<Path> {
    let mut prost = None;
    for attribute in message.attrs.iter_mut().filter(|it| it.path().is_ident("derive")) {
        let all = attribute.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated)?;
        let is_message = |it: &Path| it.segments.last().is_some_and(|it| it.ident == "Message");
        let (own, others): (Vec<_>, Vec<_>) = all.into_iter().partition(is_message);
        *attribute = parse_quote!(#[derive(#(#others),*)]);
        prost = prost.or(own.into_iter().next());
    }
    let misplaced = "put `#[protobuf]` above the derive of prost's `Message`";
    let derive = prost.ok_or_else(|| Error::new_spanned(&message.ident, misplaced))?;
    let (root, start) =
        (derive.leading_colon, derive.segments.iter().take(derive.segments.len() - 1));
    Ok(if start.len() == 0 { parse_quote!(::prost) } else { parse_quote!(#root #(#start)::*) })
}

/// The methods with which prost reads and sets a field that holds one value of an enum.
fn enum_methods(field: &Field, twin: &Ident) -> Option<TokenStream> {
    let options = field.attrs.iter().filter(|it| is_prosts(it));
    let options = options.filter_map(|it| Some(it.meta.require_list().ok()?.tokens.clone()));
    let mut words = options.flatten().map(|it| it.to_string()).skip_while(|it| it != "enumeration");
    let of_enum: Path = syn::parse_str::<LitStr>(&words.nth(2)?).ok()?.parse().ok()?;
    let name = field
        .ident
        .as_ref()
        .filter(|_| last_segment(&field.ty).is_some_and(|it| it.ident != "Vec"))?;
    let setter = format_ident!("set_{}", name.unraw());
    Some(quote! {
        /// The field's variant, or the default if it holds none.
        pub fn #name(&self) -> #of_enum {
            #twin { #name: self.#name, ..::core::default::Default::default() }.#name()
        }

        /// Sets the field to this variant.
        pub fn #setter(&mut self, value: #of_enum) {
            self.#name = ::core::convert::From::from(value as i32);
        }
    })
}

pub fn expand(mut message: ItemStruct) -> Result<TokenStream> {
    let has_rule = |field: &Field| Ok(Options::of_field(&field.attrs)?.unless.is_some());
    let has_rules = message.fields.iter().map(has_rule).collect::<Result<Vec<_>>>()?;
    if !has_rules.contains(&true) {
        return Ok(message.into_token_stream());
    }
    if !matches!(message.fields, Fields::Named(_)) || !message.generics.params.is_empty() {
        let plain = "only a message with named fields and no generics can hide some";
        return Err(Error::new_spanned(&message.ident, plain));
    }
    let (prost, name) = (take_derive(&mut message)?, message.ident.clone());
    let mut twin = ItemStruct { ident: format_ident!("{}_", name.unraw()), ..message.clone() };
    twin.attrs.retain(is_prosts);
    twin.fields.iter_mut().for_each(|field| field.attrs.retain(is_prosts));
    let skips_debug = |it: &TokenTree| matches!(it, TokenTree::Ident(it) if it == "skip_debug");
    if !twin.attrs.iter().any(|it| mentions(it.to_token_stream(), &skips_debug)) {
        message.attrs.push(parse_quote!(#[derive(::core::fmt::Debug)]));
    }
    message.attrs.retain(|it| !is_prosts(it));

    let (mut sent, mut taken, mut methods) = (Vec::new(), Vec::new(), Vec::new());
    for (field, has_rule) in message.fields.iter_mut().zip(has_rules) {
        let (own, ty) = (&field.ident, &field.ty);
        if has_rule {
            sent.push(quote!(#own: ::spelguard::__private::on_the_wire(&message.#own, is_sent)));
            taken.push(quote!(#own: ::core::mem::take(&mut self.#own).into_unredacted()));
            field.ty = parse_quote!(::spelguard::Hidden<#ty>);
        } else {
            sent.push(quote!(#own: ::core::clone::Clone::clone(&message.#own)));
            taken.push(quote!(#own: ::core::mem::take(&mut self.#own)));
            methods.extend(enum_methods(field, &twin.ident));
        }
        field.attrs.retain(|it| !is_prosts(it));
    }
    let (fields, twin_name) = (Vec::from_iter(twin.fields.iter().map(|it| &it.ident)), &twin.ident);
    Ok(quote! {
        #message

        #[allow(dead_code, deprecated, non_camel_case_types, clippy::all, clippy::pedantic)]
        const _: () = {
            #[derive(#prost::Message)]
            #twin

            fn to_twin(message: &#name, is_sent: bool) -> #twin_name {
                #twin_name { #(#sent),* }
            }

            fn from_twin(twin: #twin_name) -> #name {
                #name { #(#fields: ::core::convert::From::from(twin.#fields)),* }
            }

            impl ::core::default::Default for #name {
                fn default() -> Self {
                    from_twin(::core::default::Default::default())
                }
            }

            impl #prost::Message for #name {
                fn encode_raw(&self, buffer: &mut impl #prost::bytes::BufMut) {
                    #prost::Message::encode_raw(&to_twin(self, true), buffer);
                }

                fn merge_field(
                    &mut self,
                    tag: u32,
                    wire_type: #prost::encoding::WireType,
                    buffer: &mut impl #prost::bytes::Buf,
                    context: #prost::encoding::DecodeContext,
                ) -> ::core::result::Result<(), #prost::DecodeError> {
                    let mut twin = #twin_name { #(#taken),* };
                    let merged = #prost::Message::merge_field(&mut twin, tag, wire_type, buffer, context);
                    *self = from_twin(twin);
                    merged
                }

                fn encoded_len(&self) -> usize {
                    #prost::Message::encoded_len(&to_twin(self, false))
                }

                fn clear(&mut self) {
                    *self = ::core::default::Default::default();
                }
            }

            impl #name {
                #(#methods)*
            }
        };
    })
}
