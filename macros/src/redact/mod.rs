//! `#[derive(Redact)]`
//!
//! Every field must implement `Redact` or be marked opaque. Asking each type whether it does would
//! be shorter to use, but would pass over a struct in between that lacks the derive.

mod bounds;
mod field;
mod options;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Fields, Ident, Path, Result, parse_quote};

use self::bounds::{bounded, is_generic, own_type, require_nothing_hidden};
use self::field::{Field, held_type};
pub use self::options::Options;
use crate::guard::local;

/// A struct, or one variant.
struct Case<'i> {
    path: TokenStream,
    fields: Vec<Field<'i>>,
}

pub fn derive(input: &DeriveInput) -> TokenStream {
    // After a mistake the trait is still there, so that the type's users report none of their own.
    implement(input).unwrap_or_else(|error| {
        let (error, name) = (error.into_compile_error(), &input.ident);
        let (parameters, arguments, bounds) = input.generics.split_for_impl();
        let methods = methods(quote!(), quote!(), quote!());
        quote!(#error impl #parameters ::spelguard::Redact for #name #arguments #bounds { #methods })
    })
}

fn cases<'i>(input: &'i DeriveInput, uses: Option<&'i Path>) -> Result<Vec<Case<'i>>> {
    let mut numbers = 0..;
    let mut case = |variant: Option<&'i Ident>, fields: &'i Fields| {
        let each = fields.iter().zip(fields.members()).zip(&mut numbers);
        let fields = each.map(|((field, member), number)| {
            let options = Options::of_field(&field.attrs)?;
            let ty = if options.unless.is_some() { held_type(field)? } else { &field.ty };
            Ok(Field { member, ty, variant, number, options, uses })
        });
        let path = variant.map_or(quote!(Self), |name| quote!(Self::#name));
        fields.collect::<Result<_>>().map(|fields| Case { path, fields })
    };
    match &input.data {
        Data::Struct(data) => Ok(vec![case(None, &data.fields)?]),
        Data::Enum(data) => (data.variants.iter())
            .map(|variant| {
                Options::forbid_on_variant(&variant.attrs)?;
                case(Some(&variant.ident), &variant.fields)
            })
            .collect(),
        Data::Union(_) => Err(Error::new_spanned(&input.ident, "a union has no fields to hide")),
    }
}

/// A `match` that binds each field in this way, and takes its step.
fn for_each_field(
    cases: &[Case<'_>],
    binding: TokenStream,
    step: impl Fn(&Field<'_>) -> Result<TokenStream>,
) -> Result<TokenStream> {
    let mut arms = TokenStream::new();
    for Case { path, fields } in cases {
        let used = fields.iter().filter(|it| !it.options.is_opaque || it.options.unless.is_some());
        let (members, variables) = (used.clone().map(|it| &it.member), used.map(Field::variable));
        let steps = fields.iter().map(&step).collect::<Result<TokenStream>>()?;
        arms.extend(quote!(#path { #(#members: #binding #variables,)* .. } => { #steps }));
    }
    Ok(quote!(match *self { #arms }))
}

fn methods(list: TokenStream, ask: TokenStream, hide: TokenStream) -> TokenStream {
    let [fields, questions, verdicts] = ["fields", "questions", "verdicts"].map(local);
    quote! {
        fn spelguard_list(#fields: &mut ::spelguard::__private::HiddenFields) {
            if #fields.enter::<Self>() {
                #list
            }
        }

        fn spelguard_ask<'__value>(
            &'__value self,
            #questions: &mut ::spelguard::__private::Questions<'__value>,
        ) {
            #questions.within(|#questions| { #ask });
        }

        fn spelguard_hide(&mut self, #verdicts: &mut ::spelguard::__private::Verdicts) {
            #hide
        }
    }
}

fn implement(input: &DeriveInput) -> Result<TokenStream> {
    let Options { uses, .. } = Options::of_type(&input.attrs)?;
    let cases = cases(input, uses.as_ref())?;
    let fields = || cases.iter().flat_map(|case| &case.fields);
    let entered = || fields().filter(|field| !field.options.is_opaque).map(|field| field.ty);

    let generic = entered().filter(|ty| is_generic(input, ty));
    let mut generics = bounded(input, generic, quote!(::spelguard::Redact));
    let reads_object = fields().map(Field::reads_object).collect::<Result<Vec<_>>>()?;
    if reads_object.contains(&true) && is_generic(input, &own_type(input)) {
        generics.make_where_clause().predicates.push(parse_quote!(Self: ::spelguard::Expose));
    }
    let (name, (parameters, arguments, bounds)) = (&input.ident, generics.split_for_impl());

    let (this, ask) = (local("this"), for_each_field(&cases, quote!(ref), |it| it.ask())?);
    let methods = methods(
        fields().map(Field::list).collect(),
        quote!(let #this = self; #ask),
        for_each_field(&cases, quote!(ref mut), |field| Ok(field.hide()))?,
    );
    let plain = fields().all(|field| field.options.unless.is_none()).then(|| {
        let mut generics =
            bounded(input, entered(), quote!(::spelguard::__private::Plain<__Depth>));
        generics.params.push(parse_quote!(__Depth));
        let (parameters, _, bounds) = generics.split_for_impl();
        quote! {
            #[diagnostic::do_not_recommend]
            impl #parameters ::spelguard::__private::Plain<::spelguard::__private::Deeper<__Depth>>
                for #name #arguments #bounds {}
        }
    });
    let sites = fields().filter_map(|field| field.site(input));
    let opaque = fields().filter(|field| field.options.is_opaque);
    let opaque = opaque.map(|field| require_nothing_hidden(input, field.ty));
    Ok(quote! {
        #[allow(unused_imports, clippy::all, clippy::pedantic)]
        const _: () = {
            use ::spelguard::__private::{
                FollowChecked as _, FollowUnchecked as _, Otherwise as _, UnknownContents as _,
            };
            #(#sites)*
            #(#opaque)*
            #plain

            #[automatically_derived]
            impl #parameters ::spelguard::Redact for #name #arguments #bounds {
                #methods
            }
        };
    })
}
