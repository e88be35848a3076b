//! `#[entity(…)]`, as keys and values that can become a blueprint's tree.

use entigen_schema::blueprint::attributes::{self as tree, Content, Node, Scalar};
use proc_macro2::{Ident, Span, TokenStream};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Lit, Token, token};

use crate::errors::Errors;

/// `name`, `name = value` or `name(keys)`.
#[derive(Clone)]
pub struct Key {
    pub name: String,
    pub span: Span,
    pub value: Value,
}

#[derive(Clone)]
pub enum Value {
    Scalar(String, Scalar, Span),
    /// A type, or a bare word.
    Path(TokenStream),
    List(Vec<Value>),
    Map(Vec<Key>),
}

impl Key {
    pub fn new(name: &str, span: Span, value: Value) -> Self {
        Self { name: name.to_owned(), span, value }
    }

    pub fn text(name: &str, text: impl Into<String>, span: Span) -> Self {
        Self::new(name, span, Value::Scalar(text.into(), Scalar::Text, span))
    }

    pub fn flag(name: &str, span: Span) -> Self {
        Self::new(name, span, Value::Scalar("true".to_owned(), Scalar::Bool(true), span))
    }

    /// The value as text, with its place.
    pub fn scalar(&self) -> Option<(String, Span)> {
        match &self.value {
            Value::Scalar(text, _, span) => Some((text.clone(), *span)),
            Value::Path(path) => Some((path.to_string(), path.span())),
            Value::List(_) | Value::Map(_) => None,
        }
    }
}

impl Parse for Key {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (name, span) = if input.peek(syn::LitStr) {
            input.parse().map(|name: syn::LitStr| (name.value(), name.span()))?
        } else {
            Ident::parse_any(input).map(|name| (name.unraw().to_string(), name.span()))?
        };
        if input.peek(token::Paren) {
            let content;
            syn::parenthesized!(content in input);
            let keys = Punctuated::<Self, Token![,]>::parse_terminated(&content)?;
            Ok(Self { name, span, value: Value::Map(keys.into_iter().collect()) })
        } else if input.parse::<Option<Token![=]>>()?.is_some() {
            Ok(Self { name, span, value: input.parse()? })
        } else {
            Ok(Self::flag(&name, span))
        }
    }
}

impl Parse for Value {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        if input.peek(token::Bracket) {
            let content;
            syn::bracketed!(content in input);
            return Ok(Self::List(
                Punctuated::<Self, Token![,]>::parse_terminated(&content)?.into_iter().collect(),
            ));
        }
        if !input.peek(Lit) {
            let path = input.parse::<syn::Path>().map_err(|error| {
                syn::Error::new(error.span(), "expected a literal, a list or a type")
            })?;
            return Ok(Self::Path(path.into_token_stream()));
        }
        let literal: Lit = input.parse()?;
        let (text, kind) = match &literal {
            Lit::Str(text) => (text.value(), Scalar::Text),
            Lit::Int(int) => (int.base10_digits().to_owned(), Scalar::Number),
            Lit::Float(float) => (float.base10_digits().to_owned(), Scalar::Number),
            Lit::Bool(flag) => (flag.value.to_string(), Scalar::Bool(flag.value)),
            _ => {
                return Err(syn::Error::new(
                    literal.span(),
                    "expected a string, a number, `true` or `false`",
                ));
            }
        };
        Ok(Self::Scalar(text, kind, literal.span()))
    }
}

pub fn parse(attributes: &[Attribute], errors: &mut Errors) -> Vec<Key> {
    let own = attributes.iter().filter(|attribute| attribute.path().is_ident("entity"));
    own.filter_map(|attribute| {
        errors.keep(attribute.parse_args_with(Punctuated::<Key, Token![,]>::parse_terminated))
    })
    .flatten()
    .collect()
}

pub fn find<'a>(keys: &'a [Key], name: &str) -> Option<&'a Key> {
    keys.iter().find(|key| key.name == name)
}

pub fn take(keys: &mut Vec<Key>, name: &str) -> Option<Key> {
    keys.iter().position(|key| key.name == name).map(|position| keys.remove(position))
}

/// Builds the tree. A node's span is a position in this list.
#[derive(Default)]
pub struct Spans(Vec<Span>);

impl Spans {
    pub fn get(&self, span: tree::Span) -> Span {
        self.0[span.start]
    }

    pub fn node(&mut self, value: &Value, near: Span, errors: &mut Errors) -> Node {
        let (content, span) = match value {
            Value::Scalar(text, kind, span) => (Content::Scalar(text.clone(), *kind), *span),
            Value::Path(path) => (Content::Scalar(path.to_string(), Scalar::Text), path.span()),
            Value::List(items) => (
                Content::List(items.iter().map(|item| self.node(item, near, errors)).collect()),
                near,
            ),
            Value::Map(keys) => {
                let mut entries = Vec::new();
                for (position, key) in keys.iter().enumerate() {
                    if find(&keys[..position], &key.name).is_some() {
                        errors.at(key.span, format!("`{}` is given twice", key.name));
                    }
                    let name = self.node(
                        &Value::Scalar(key.name.clone(), Scalar::Text, key.span),
                        near,
                        errors,
                    );
                    entries.push((name, self.node(&key.value, key.span, errors)));
                }
                (Content::Map(entries), keys.first().map_or(near, |first| first.span))
            }
        };
        self.0.push(span);
        Node { span: tree::Span { start: self.0.len() - 1, ..Default::default() }, content }
    }
}
