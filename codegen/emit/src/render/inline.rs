//! The same module as one piece of code, for `include!` and for a macro's expansion.

use syn::{File, Item, parse_quote};

use super::{Files, parse};
use crate::Error;

/// Items that bring the module in `directory`, which is empty or ends with `/`, into the place
/// where they stand.
pub fn inline_module(files: &Files, directory: &str) -> Result<File, Error> {
    let mut root: syn::ItemMod = parse_quote!(
        mod entigen_generated;
    );
    fill(&mut root, &format!("{directory}mod.rs"), directory, files)?;
    Ok(parse_quote! {
        #root
        #[allow(unused_imports)]
        pub use entigen_generated::*;
    })
}

/// Gives `module` the content of `file`, whose own modules are under `directory`.
fn fill(
    module: &mut syn::ItemMod,
    file: &str,
    directory: &str,
    files: &Files,
) -> Result<(), Error> {
    let Some(text) = files.get(file) else {
        return Ok(());
    };
    let File { attrs, mut items, .. } = parse(file, text)?;
    for item in &mut items {
        if let Item::Mod(child) = item
            && child.content.is_none()
        {
            let stem = format!("{directory}{}", child.ident.to_string().trim_start_matches("r#"));
            let file = Some(format!("{stem}.rs")).filter(|file| files.contains_key(file));
            fill(
                child,
                &file.unwrap_or_else(|| format!("{stem}/mod.rs")),
                &format!("{stem}/"),
                files,
            )?;
        }
    }
    module.attrs.extend(attrs);
    (module.content, module.semi) = (Some((syn::token::Brace::default(), items)), None);
    Ok(())
}
