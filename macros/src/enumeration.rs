//! `#[derive(Enum)]`.

use entigen_codegen::internal::{Paths, enumeration};
use heck::ToSnakeCase;
use proc_macro2::{Ident, TokenStream};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Fields, LitStr};

use crate::errors::Errors;

pub fn expand(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let data = match &input.data {
        Data::Enum(data) if !data.variants.is_empty() && input.generics.params.is_empty() => data,
        _ => {
            errors.at(
                input.ident.span(),
                "`Enum` needs an enum with at least one variant and no generics",
            );
            return errors.before(TokenStream::new());
        }
    };
    let mut with_serde = false;
    each_key(&input.attrs, "serde", &mut errors, |_| {
        with_serde = true;
        Ok(())
    });

    let mut variants: Vec<(Ident, String)> = Vec::new();
    for variant in &data.variants {
        if !matches!(variant.fields, Fields::Unit) {
            errors
                .at(variant.fields.span(), "a variant that is stored as a string cannot hold data");
            return errors.before(TokenStream::new());
        }
        let mut value =
            LitStr::new(&variant.ident.unraw().to_string().to_snake_case(), variant.ident.span());
        each_key(&variant.attrs, "value", &mut errors, |input| {
            input.parse::<syn::Token![=]>()?;
            input.parse().map(|given| value = given)
        });
        let mut text = value.value();
        if text.contains(char::is_control) {
            errors.at(value.span(), "a stored value cannot hold a control character");
        } else if let Some((first, _)) = variants.iter().find(|(_, known)| *known == text) {
            errors.at(
                value.span(),
                format!("`{first}` is stored as `{text}` too; give one `#[entity(value = \"…\")]`"),
            );
            text = format!("{text}{}", variant.ident);
        }
        variants.push((variant.ident.clone(), text));
    }
    let variants: Vec<(Ident, &str)> =
        variants.iter().map(|(name, value)| (name.clone(), value.as_str())).collect();
    errors.before(enumeration(&input.ident, &variants, &Paths::absolute(), with_serde))
}

/// Calls `read` for each use of `key`, which is the only key allowed here.
fn each_key(
    attributes: &[Attribute],
    key: &str,
    errors: &mut Errors,
    mut read: impl FnMut(syn::parse::ParseStream<'_>) -> syn::Result<()>,
) {
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("entity")) {
        errors.keep(attribute.parse_nested_meta(|meta| {
            if meta.path.is_ident(key) {
                read(meta.input)
            } else {
                Err(meta.error(format!("the only key here is `{key}`")))
            }
        }));
    }
}
