//! Prints Rust with prettyplease, and adds the blank lines that it leaves out.

use syn::visit::{self, Visit};
use syn::{File, Item};

/// Parses Rust that can be printed. syn passes some faulty syntax through, and prettyplease would
/// panic on it.
pub(crate) fn parse_printable(text: &str) -> syn::Result<File> {
    let (file, mut finder) = (syn::parse_file(text)?, Unparsed(None));
    finder.visit_file(&file);
    match finder.0 {
        Some(tokens) => {
            Err(syn::Error::new_spanned(&tokens, format!("cannot make sense of `{tokens}`")))
        }
        None => Ok(file),
    }
}

struct Unparsed(Option<proc_macro2::TokenStream>);

macro_rules! find_verbatim {
    ($($method:ident: $node:ident),*) => {$(
        fn $method(&mut self, node: &syn::$node) {
            match node {
                syn::$node::Verbatim(tokens) if !tokens.is_empty() => self.0 = Some(tokens.clone()),
                _ => visit::$method(self, node),
            }
        }
    )*};
}

impl Visit<'_> for Unparsed {
    find_verbatim! {
        visit_item: Item, visit_impl_item: ImplItem, visit_trait_item: TraitItem,
        visit_foreign_item: ForeignItem, visit_expr: Expr, visit_pat: Pat, visit_type: Type,
        visit_type_param_bound: TypeParamBound
    }
}

pub(crate) fn print(file: &File) -> String {
    let alone = |attrs: &[syn::Attribute], items: &[Item]| {
        prettyplease::unparse(&File {
            attrs: attrs.to_vec(),
            items: items.to_vec(),
            ..syn::parse_quote!()
        })
    };
    let docs = file.attrs.iter().take_while(|attribute| attribute.path().is_ident("doc")).count();
    let (docs, attributes) = file.attrs.split_at(docs);
    let items = file.items.chunk_by(belong_together).map(|items| space_members(&alone(&[], items)));
    let parts = [alone(docs, &[]), alone(attributes, &[])].into_iter().chain(items);
    let parts: Vec<String> = parts.filter(|part| !part.is_empty()).collect();
    parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n") + "\n"
}

fn belong_together(first: &Item, second: &Item) -> bool {
    let is_parent = |item: &syn::ItemUse| matches!(&item.tree, syn::UseTree::Path(path) if path.ident == "super");
    match (first, second) {
        (Item::Use(first), Item::Use(second)) => is_parent(first) == is_parent(second),
        (Item::Mod(first), Item::Mod(second)) => {
            first.content.is_none() && second.content.is_none()
        }
        _ => false,
    }
}

/// Puts a blank line between a function and what stands before it.
fn space_members(code: &str) -> String {
    let mut spaced = String::with_capacity(code.len());
    let mut previous = "";
    for line in code.lines() {
        let start = line.trim_start();
        let follows_body = previous == "}"
            && ["///", "#[", "fn ", "pub "].iter().any(|next| start.starts_with(next));
        if follows_body || (previous.starts_with("type ") && start.starts_with("fn ")) {
            spaced.push('\n');
        }
        spaced.extend([line, "\n"]);
        previous = start;
    }
    spaced
}
