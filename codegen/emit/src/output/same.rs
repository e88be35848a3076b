//! Tells an edit from a change of layout.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Item, UseTree};

/// `text` without what a checkout or an editor may add.
pub(super) fn plain(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n")
}

/// Whether two plain texts say the same. For Rust, whatever rustfmt changes does not count.
pub(super) fn is_same(path: &str, first: &str, second: &str) -> bool {
    first == second
        || (path.ends_with(".rs")
            && comments(first) == comments(second)
            && essence(first).is_some_and(|first| Some(first) == essence(second)))
}

/// The tokens, and apart from them the imports and `mod` lines, which rustfmt sorts and regroups.
fn essence(text: &str) -> Option<(Vec<String>, Vec<String>)> {
    let mut file = crate::render::parse_printable(text).ok()?;
    let mut sorted = Vec::new();
    file.items.retain(|item| {
        match item {
            Item::Use(import) => {
                let (attributes, visibility) = (&import.attrs, &import.vis);
                leaves(
                    &import.tree,
                    quote::quote!(#(#attributes)* #visibility).to_string(),
                    &mut sorted,
                );
            }
            Item::Mod(module) if module.content.is_none() => {
                sorted.push(module.to_token_stream().to_string())
            }
            _ => return true,
        }
        false
    });
    sorted.sort();
    // prettyplease settles which braces, commas and semicolons stand where there is a choice.
    let printed = prettyplease::unparse(&file);
    let mut tokens = Vec::new();
    flatten(printed.parse().ok()?, &mut tokens);
    Some((tokens, sorted))
}

fn leaves(tree: &UseTree, prefix: String, found: &mut Vec<String>) {
    match tree {
        UseTree::Path(path) => leaves(&path.tree, format!("{prefix} {}", path.ident), found),
        UseTree::Group(group) => {
            group.items.iter().for_each(|item| leaves(item, prefix.clone(), found))
        }
        leaf => found.push(format!("{prefix} {}", leaf.to_token_stream())),
    }
}

fn flatten(stream: TokenStream, tokens: &mut Vec<String>) {
    for token in stream {
        let TokenTree::Group(group) = token else {
            tokens.push(token.to_string());
            continue;
        };
        tokens.push(format!("{:?}", group.delimiter()));
        flatten(group.stream(), tokens);
        // Inside macros and attributes, a trailing comma is still a matter of layout.
        tokens.pop_if(|last| last == ",");
        tokens.push(")".to_owned());
    }
}

/// The words of all comments, which the parser drops.
fn comments(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut rest = text;
    while let Some(start) = rest.find(['/', '"', '\'']) {
        let (before, from) = rest.split_at(start);
        let until = |end: &str, skip: usize| {
            from[skip..].find(end).map_or(from.len(), |at| skip + at + end.len())
        };
        let fence = before.trim_end_matches('#');
        let length = if from.starts_with("//") || from.starts_with("/*") {
            let length = until(if from.starts_with("//") { "\n" } else { "*/" }, 2);
            words.extend(from[..length].split_whitespace());
            length
        } else if from.starts_with('"') && fence.ends_with('r') {
            until(&format!("\"{}", &before[fence.len()..]), 1)
        } else if from.starts_with('"') {
            string_length(from)
        } else {
            ["'\"'", "'\\\"'"]
                .iter()
                .find(|quote| from.starts_with(**quote))
                .map_or(1, |quote| quote.len())
        };
        rest = &from[length..];
    }
    words
}

fn string_length(from: &str) -> usize {
    let mut is_escaped = false;
    let end = from.bytes().skip(1).position(|byte| {
        let is_end = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_end
    });
    end.map_or(from.len(), |at| at + 2)
}

#[cfg(test)]
mod tests {
    use super::is_same;

    const CODE: &str =
        "use a::{B, C};\nmod x;\nmod y;\nfn f() { m!(1, 2); g(\"// a  b\", '\"', r#\"\"//\"#); }\n";

    #[test]
    fn layout_is_not_an_edit() {
        let reformatted = "mod y;\nmod x;\nuse a::C;\nuse a::B;\nfn f()\n{\n\tm!(\n1,\n2,\n);\n\
            g(\n\"// a  b\",\n'\"',\nr#\"\"//\"#,\n);\n}";
        assert!(is_same("f.rs", reformatted, CODE));
        assert!(!is_same("f.txt", reformatted, CODE));
    }

    #[test]
    fn comments_strings_and_code_are_edits() {
        for (from, to) in [
            ("mod x;", "mod x; // mine"),
            ("fn f", "/* mine */ fn f"),
            ("); }", "); /* mine */ }"),
            ("fn f", "/// Mine.\nfn f"),
            ("a  b", "a b"),
            ("mod y;", "pub mod y;"),
            ("B, C", "B, C, D"),
            ("1, 2", "2, 1"),
            ("fn f()", "fn f("),
        ] {
            assert!(!is_same("f.rs", &CODE.replace(from, to), CODE), "{to}");
        }
    }
}
