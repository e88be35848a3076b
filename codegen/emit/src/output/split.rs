//! Cuts Rust source into its items, and an item into its members, keeping every byte.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// An item, method, field or variant, with the comments above it.
pub(super) struct Piece<'a> {
    /// The blank lines before it.
    pub gap: &'a str,
    pub text: &'a str,
    /// Its kind and name, by which it is found in another version of the file.
    pub key: String,
}

impl Piece<'_> {
    /// Whether several with its key can stand side by side.
    pub fn may_repeat(&self) -> bool {
        ["impl ", "use ", "#", "const _"].iter().any(|start| self.key.starts_with(start))
    }
}

/// A file, or an item that has members.
pub(super) struct Parts<'a> {
    /// Up to the opening brace.
    pub head: &'a str,
    pub pieces: Vec<Piece<'a>>,
    /// Any last comments, and the closing brace.
    pub tail: &'a str,
}

/// `None` if its brackets or quotes do not match.
pub(super) fn file(text: &str) -> Option<Parts<'_>> {
    tokens(text)?;
    Some(pieces(text, 0, text.len(), false))
}

/// `None` unless `item` has members, on lines of their own.
pub(super) fn members(item: &str) -> Option<Parts<'_>> {
    let mut ends = item.match_indices('\n').map(|(at, _)| at + 1);
    let (start, head) = ends.find_map(|end| {
        let is_open = item[..end].lines().next_back()?.contains('{');
        let closed = is_open.then(|| tokens(&format!("{}}}", &item[..end])))??;
        closed.last().is_some_and(|last| is_group(last, Delimiter::Brace)).then_some((end, closed))
    })?;
    let end = item.trim_end().rfind('\n')? + 1;
    tokens(item.get(start..end)?)?;
    match key(&head).split(' ').next()? {
        "struct" | "enum" => Some(pieces(item, start, end, true)),
        "impl" | "trait" | "mod" => Some(pieces(item, start, end, false)),
        _ => None,
    }
}

/// Splits the lines from `start` to `end`. Fields and variants end with a comma.
fn pieces(text: &str, mut start: usize, end: usize, has_commas: bool) -> Parts<'_> {
    let head = &text[..start];
    let mut pieces = Vec::new();
    let mut offset = start;
    // Where the piece in hand begins, after its gap, and how far that line is indented.
    let mut first_line = None;
    for line in text[start..end].split_inclusive('\n') {
        let indent = line.len() - line.trim_start().len();
        if !line.trim().is_empty() {
            first_line.get_or_insert((offset, indent));
        }
        offset += line.len();
        let Some((from, _)) = first_line.filter(|(_, first_indent)| indent <= *first_indent) else {
            continue;
        };
        let whole = tokens(&text[from..offset]).filter(|tokens| is_whole(tokens, has_commas));
        if let Some(tokens) = whole {
            pieces.push(Piece {
                gap: &text[start..from],
                text: &text[from..offset],
                key: key(&tokens),
            });
            start = offset;
            first_line = None;
        }
    }
    Parts { head, pieces, tail: &text[start..] }
}

fn tokens(text: &str) -> Option<Vec<TokenTree>> {
    Some(text.parse::<TokenStream>().ok()?.into_iter().collect())
}

fn is_punct(token: &TokenTree, char: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == char)
}

fn is_group(token: &TokenTree, delimiter: Delimiter) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == delimiter)
}

fn is_whole(tokens: &[TokenTree], has_commas: bool) -> bool {
    match tokens {
        [.., last] if has_commas => is_punct(last, ','),
        // An inner attribute, or a line of the module's docs.
        [hash, bang, _] if is_punct(hash, '#') && is_punct(bang, '!') => true,
        [.., last] => is_punct(last, ';') || is_group(last, Delimiter::Brace),
        [] => false,
    }
}

fn key(mut tokens: &[TokenTree]) -> String {
    loop {
        tokens = match tokens {
            [hash, bang, ..] if is_punct(hash, '#') && is_punct(bang, '!') => {
                return "#".to_owned();
            }
            [hash, _, rest @ ..] if is_punct(hash, '#') => rest,
            [TokenTree::Ident(word), rest @ ..] if word == "pub" => {
                let is_restricted =
                    rest.first().is_some_and(|next| is_group(next, Delimiter::Parenthesis));
                &rest[usize::from(is_restricted)..]
            }
            _ => break,
        };
    }
    let join =
        |tokens: &[TokenTree]| tokens.iter().map(|token| format!("{token} ")).collect::<String>();
    let until =
        |stops: &dyn Fn(&TokenTree) -> bool| tokens.iter().position(stops).unwrap_or(tokens.len());
    let is_word = |token: &TokenTree| matches!(token, TokenTree::Ident(_));
    let path_end = until(&|token| !is_word(token) && !is_punct(token, ':'));
    match (tokens.first().map(ToString::to_string).as_deref(), &tokens[path_end..]) {
        (Some("impl"), _) => join(&tokens[..until(&|token| is_group(token, Delimiter::Brace))]),
        // The module that it imports from.
        (Some("use"), _) => {
            join(&tokens[..tokens.iter().rposition(|token| is_punct(token, ':')).unwrap_or(1)])
        }
        // A macro, with its first argument.
        (_, [bang, TokenTree::Group(arguments), ..]) if is_punct(bang, '!') => {
            let first: Vec<_> =
                arguments.stream().into_iter().take_while(|token| !is_punct(token, ',')).collect();
            join(&tokens[..=path_end]) + &join(&first)
        }
        _ => join(&tokens[..until(&|token| !is_word(token))]),
    }
}
