//! `blueprint!`, and loading a blueprint for the derive.

use std::path::PathBuf;

use entigen_codegen::internal::{inline_module, render};
use entigen_schema::Severity;
use entigen_schema::blueprint::{Blueprint, Diagnostics, Source};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{LitStr, Token};

use crate::errors::Errors;

/// `directory` picks the module: the entities themselves, or their client.
pub fn expand(input: TokenStream, directory: &str) -> TokenStream {
    let mut errors = Errors::default();
    let paths =
        errors.keep(Punctuated::<LitStr, Token![,]>::parse_separated_nonempty.parse2(input));
    let paths: Vec<LitStr> = paths.into_iter().flatten().collect();
    let Some((blueprint, tracking)) = load(&paths, &mut errors) else {
        return errors.before(TokenStream::new());
    };
    match render(&blueprint, None).and_then(|files| inline_module(&files, directory)) {
        Ok(module) => errors.before(quote!(#tracking #module)),
        Err(error) => {
            errors.at(Span::call_site(), error);
            errors.before(tracking)
        }
    }
}

/// The blueprint, unless too little of it is usable, and items that make the compiler watch it.
pub fn load(paths: &[LitStr], errors: &mut Errors) -> Option<(Blueprint, TokenStream)> {
    let root = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let span = paths.first()?.span();
    let (mut sources, mut tracking) = (Vec::new(), TokenStream::new());
    for literal in paths {
        let path = root.join(literal.value());
        if path.is_dir() {
            let message = "a macro cannot notice files that are added to a directory; list the files, \
                or generate from a build script with `entigen_codegen::Builder`";
            errors.at(literal.span(), message);
            return None;
        }
        sources.extend(
            Source::read_all(&path).map_err(|found| report(&found, literal.span(), errors)).ok()?,
        );
        let path = std::path::absolute(&path).unwrap_or(path).to_string_lossy().into_owned();
        tracking.extend(quote!(
            const _: &[u8] = ::core::include_bytes!(#path);
        ));
    }
    let (mut blueprint, is_sound) =
        Blueprint::parse_leniently(&sources).map_err(|found| report(&found, span, errors)).ok()?;
    if !is_sound {
        report(&blueprint.findings, span, errors);
        blueprint.seeds.clear();
    }
    (is_sound || blueprint.names.are_usable()).then_some((blueprint, tracking))
}

/// A stable macro cannot point into another file, so the message carries the place and excerpt.
fn report(found: &Diagnostics, span: Span, errors: &mut Errors) {
    for error in found.of(Severity::Error).filter(|error| error.rule.is_none()) {
        errors.at(span, error.render(false).trim_start_matches("error: "));
    }
}
