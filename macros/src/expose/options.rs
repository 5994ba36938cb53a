//! `#[expose(…)]`

use heck::{ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase};
use spelguard_grammar::Span;
use spelguard_grammar::builtins::check_only_reads;
use spelguard_grammar::names::camel_case;
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::{Attribute, Ident, LitStr, Result};

#[derive(Default)]
pub struct Options {
    pub skip: bool,
    pub rename: Option<String>,
    pub rename_all: Option<fn(&str) -> String>,
    /// Each property's name, and the method that computes it.
    pub computed: Vec<(String, Ident)>,
    pub methods: Vec<(String, Ident)>,
    pub in_page: Option<InPage>,
    pub tag: Option<String>,
    pub acl_name: Option<String>,
    pub from_value: bool,
    pub interchangeable: bool,
}

/// What a filter does with a field of a page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InPage {
    Rows,
    Total,
    Unfiltered,
}

impl Options {
    pub const OF_FIELD: &[&str] = &["skip", "rename", "rows", "total", "unfiltered"];

    /// Those of a struct with named fields.
    pub const OF_OBJECT: &[&str] = &["computed", "methods", "acl_name"];

    /// An option that is not `allowed` here is an error: a `skip` that did nothing would expose
    /// what was meant to be hidden.
    pub fn read(attributes: &[Attribute], allowed: &[&str]) -> Result<Self> {
        let mut options = Self::default();
        for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("expose")) {
            attribute.parse_nested_meta(|option| {
                match allowed.iter().find(|name| option.path.is_ident(name)) {
                    Some(name) => options.set(name, &option),
                    None if allowed.is_empty() => {
                        Err(option.error("`#[expose]` has no options here"))
                    }
                    None => Err(option.error(format!("expected one of: {}", allowed.join(", ")))),
                }
            })?;
        }
        Ok(options)
    }

    fn set(&mut self, name: &str, option: &ParseNestedMeta<'_>) -> Result<()> {
        let text = || Ok::<_, syn::Error>(option.value()?.parse::<LitStr>()?.value());
        match name {
            "skip" => self.skip = true,
            "from_value" => self.from_value = true,
            "interchangeable" => self.interchangeable = true,
            "rows" => self.in_page = Some(InPage::Rows),
            "total" => self.in_page = Some(InPage::Total),
            "unfiltered" => self.in_page = Some(InPage::Unfiltered),
            "rename" => self.rename = Some(text()?),
            "tag" => self.tag = Some(text()?),
            "acl_name" => self.acl_name = Some(text()?),
            "rename_all" => {
                self.rename_all = Some(match text()?.as_str() {
                    "SCREAMING_SNAKE_CASE" => str::to_shouty_snake_case,
                    "snake_case" => str::to_snake_case,
                    "kebab-case" => str::to_kebab_case,
                    "camelCase" => str::to_lower_camel_case,
                    "lowercase" => str::to_lowercase,
                    "UPPERCASE" => str::to_uppercase,
                    _ => {
                        return Err(
                            option.error("expected a style such as \"SCREAMING_SNAKE_CASE\"")
                        );
                    }
                });
            }
            list => option.parse_nested_meta(|property| {
                let name = property.path.require_ident()?;
                let is_renamed = property.input.peek(syn::Token![=]);
                let method = if is_renamed { property.value()?.parse()? } else { name.clone() };
                let name = name.unraw().to_string();
                let is_taken = ["equals", "toString", "add"].contains(&&*camel_case(&name))
                    || check_only_reads(&camel_case(&name), 1, Span::new(0, 0)).is_err();
                if list == "methods" && is_taken {
                    return Err(property.error("rules cannot call a method of this name; give it another, as in `other = this`"));
                }
                if list == "methods" { &mut self.methods } else { &mut self.computed }.push((name, method));
                Ok(())
            })?,
        }
        Ok(())
    }
}
