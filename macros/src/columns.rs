//! `#[derive(Columns)]`

use heck::{
    ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToTitleCase, ToUpperCamelCase,
};
use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    Attribute, Data, DeriveInput, Error, Expr, Field, Fields, Ident, LitStr, Result, Type,
    parse_quote,
};

use crate::describe;
use crate::expose::Options as Exposed;

/// The attributes of the crates that read the same struct from the database.
const READERS: [&str; 3] = ["sqlx", "sea_orm", "diesel"];
/// Their options for a field that is in no column, or is not what its column holds.
const NO_PLAIN_COLUMN: &[&str] = &[
    "skip",
    "ignore",
    "flatten",
    "embed",
    "nested",
    "json",
    "try_from",
    "deserialize_as",
    "select_as",
    "select_expression",
    "from_expr",
    "from_col",
];

#[derive(Default)]
struct Options {
    is_given: bool,
    skip: bool,
    name: Option<String>,
    with: Option<Expr>,
    children: Option<LitStr>,
    parent: Option<LitStr>,
    join: Vec<(String, String)>,
}

fn name_or_text(input: syn::parse::ParseStream<'_>) -> Result<String> {
    if input.peek(LitStr) {
        return Ok(input.parse::<LitStr>()?.value());
    }
    Ok(input.call(Ident::parse_any)?.unraw().to_string())
}

impl Options {
    fn read(field: &Field) -> Result<Self> {
        let mut own = Self::default();
        for attribute in field.attrs.iter().filter(|it| it.path().is_ident("column")) {
            own.is_given = true;
            attribute.parse_nested_meta(|option| {
                match &*option.path.require_ident()?.to_string() {
                    "skip" => own.skip = true,
                    "name" => own.name = Some(option.value()?.parse::<LitStr>()?.value()),
                    "with" => own.with = Some(option.value()?.parse()?),
                    "children" => own.children = Some(option.value()?.parse()?),
                    "parent" => own.parent = Some(option.value()?.parse()?),
                    "join" => {
                        let pairs;
                        syn::parenthesized!(pairs in option.input);
                        let pair = |it: syn::parse::ParseStream<'_>| {
                            Ok((
                                name_or_text(it)?,
                                it.parse::<syn::Token![=]>().and_then(|_| name_or_text(it))?,
                            ))
                        };
                        own.join.extend(pairs.parse_terminated(pair, syn::Token![,])?);
                    }
                    _ => {
                        return Err(option
                            .error("expected one of: name, with, children, parent, join, skip"));
                    }
                }
                Ok(())
            })?;
        }
        let message = match (&own.children, &own.parent, own.join.is_empty()) {
            (Some(_), Some(_), _) => "a field is either `children` or a `parent`",
            (Some(_), _, true) => "a child table needs its keys, as in `join(doc_id = id)`",
            (_, Some(_), true) => "a parent needs its keys, as in `join(id = folder_id)`",
            (None, None, false) => "`join` needs `children` or `parent`",
            (_, Some(_), _) if own.name.is_some() || own.with.is_some() => {
                "a parent has no `name` or `with`"
            }
            (Some(_), ..) if own.with.is_some() && own.name.is_none() => {
                "a child table of values needs their column's `name`"
            }
            _ => return Ok(own),
        };
        Err(Error::new_spanned(&field.ident, message))
    }
}

/// The value of a reader's option, which is empty if it has none. These attributes are not all
/// valid expressions, so their tokens are searched.
fn readers_option(attributes: &[Attribute], keys: &[&str]) -> Option<String> {
    let own = attributes.iter().filter(|it| READERS.iter().any(|name| it.path().is_ident(name)));
    own.filter_map(|it| it.meta.require_list().ok()).find_map(|list| {
        let tokens = Vec::from_iter(list.tokens.clone());
        let is_comma =
            |it: &TokenTree| matches!(it, TokenTree::Punct(mark) if mark.as_char() == ',');
        tokens.split(is_comma).find_map(|option| match option {
            [TokenTree::Ident(key), rest @ ..] if keys.iter().any(|it| key == it) => {
                let value = rest.get(1).to_token_stream();
                Some(syn::parse::Parser::parse2(name_or_text, value).unwrap_or_default())
            }
            _ => None,
        })
    })
}

fn column_name(input: &DeriveInput, field: &Field, own: &str) -> Result<String> {
    if let Some(name) = readers_option(&field.attrs, &["rename", "column_name"]) {
        return Ok(name);
    }
    let style = readers_option(&input.attrs, &["rename_all"]);
    // SeaORM goes by the name of the field's variant in its enum of columns.
    let is_sea_orm = input.attrs.iter().any(|it| it.path().is_ident("sea_orm"));
    let variant = own.to_upper_camel_case();
    let (field_name, own) = (own, if is_sea_orm { &*variant } else { own });
    Ok(match style.as_deref() {
        None if !is_sea_orm => own.to_owned(),
        None if field_name != variant.to_snake_case() => field_name.to_snake_case(),
        None => readers_option(&field.attrs, &["enum_name"]).unwrap_or(variant).to_snake_case(),
        Some("mixed_case") => own.to_lower_camel_case(),
        Some("title_case") => own.to_title_case(),
        Some("SCREAMING-KEBAB-CASE") => own.to_kebab_case().to_uppercase(),
        Some("snake_case") => own.to_snake_case(),
        Some("lowercase") => own.to_lowercase(),
        Some("UPPERCASE") => own.to_uppercase(),
        Some("camelCase") => own.to_lower_camel_case(),
        Some("PascalCase") => own.to_upper_camel_case(),
        Some("SCREAMING_SNAKE_CASE") => own.to_shouty_snake_case(),
        Some("kebab-case") => own.to_kebab_case(),
        Some(_) => {
            let message =
                "this style of `rename_all` is not known here; add `#[column(name = \"…\")]`";
            return Err(Error::new_spanned(&field.ident, message));
        }
    })
}

fn stored(ty: &Type, name: &str, with: Option<&Expr>) -> TokenStream {
    let describe = describe::of_type(ty);
    let with = match with {
        Some(column) => quote!(::core::option::Option::Some(#column)),
        None => quote!(::core::option::Option::None),
    };
    quote!(::spelguard::__private::Stored {
        name: #name,
        describe: #describe,
        rust: ::core::any::type_name::<#ty>(),
        with: #with,
    })
}

/// The call that maps the field, unless rules cannot read it or it is not stored.
fn mapping(input: &DeriveInput, field: &Field, columns: &Ident) -> Result<Option<TokenStream>> {
    let (options, exposed) =
        (Options::read(field)?, Exposed::read(&field.attrs, &["skip", "rename"])?);
    let is_elsewhere = !options.is_given && readers_option(&field.attrs, NO_PLAIN_COLUMN).is_some();
    let Some(own) =
        field.ident.as_ref().filter(|_| !(options.skip || exposed.skip || is_elsewhere))
    else {
        return Ok(None);
    };
    let (ty, own) = (&field.ty, own.unraw().to_string());
    let property = exposed.rename.unwrap_or(own.clone());
    let keys = options.join.iter().map(|(own, other)| quote!((#own, #other)));
    let (keys, element): (_, Type) =
        (quote!(&[#(#keys),*]), parse_quote!(<#ty as ::spelguard::__private::Rows>::Element));
    Ok(Some(match (&options.children, &options.parent, &options.name) {
        (Some(table), _, Some(name)) => {
            let element = stored(&element, name, options.with.as_ref());
            quote!(::spelguard::__private::add_values::<#ty>(#columns, #property, (#table, #keys), #element))
        }
        (Some(table), ..) => {
            quote_spanned!(ty.span()=> ::spelguard::__private::add_objects::<#ty>(#columns, #property, (#table, #keys)))
        }
        (_, Some(table), _) => {
            quote_spanned!(ty.span()=> ::spelguard::__private::add_parent::<#ty>(#columns, #property, (#table, #keys)))
        }
        (.., name) => {
            let name = name.clone().map_or_else(|| column_name(input, field, &own), Ok)?;
            let stored = stored(ty, &name, options.with.as_ref());
            quote!(::spelguard::__private::add_column(#columns, #property, #stored))
        }
    }))
}

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let Data::Struct(syn::DataStruct { fields: Fields::Named(fields), .. }) = &input.data else {
        return Err(Error::new_spanned(
            &input.ident,
            "only a struct with named fields has columns",
        ));
    };
    if let Some(misplaced) = input.attrs.iter().find(|it| it.path().is_ident("column")) {
        return Err(Error::new_spanned(misplaced, "`#[column]` belongs on a field"));
    }
    let columns = Ident::new("columns", proc_macro2::Span::mixed_site());
    let mappings =
        fields.named.iter().filter_map(|field| mapping(input, field, &columns).transpose());
    let mappings = mappings.collect::<Result<Vec<_>>>()?;
    let (name, type_name) = (&input.ident, input.ident.unraw().to_string());
    let (parameters, arguments, bounds) = input.generics.split_for_impl();
    let acl_name = match Exposed::read(&input.attrs, Exposed::OF_OBJECT)?.acl_name {
        Some(own) => quote!(Given(#own)),
        None => quote!(OfType(::core::any::type_name::<Self>())),
    };
    Ok(quote! {
        #[automatically_derived]
        impl #parameters ::spelguard::sql::HasColumns for #name #arguments #bounds {
            fn columns() -> ::spelguard::sql::Columns {
                let #columns = ::spelguard::sql::Columns::new().type_name(#type_name);
                let #columns = ::spelguard::__private::AclName::#acl_name.set(#columns);
                #(let #columns = #mappings;)*
                #columns
            }
        }
    })
}
