//! Collects errors, so that a macro can report them all and still emit what it can.

use proc_macro2::{Span, TokenStream};

#[derive(Default)]
pub struct Errors(Vec<syn::Error>);

impl Errors {
    pub fn at(&mut self, span: Span, message: impl std::fmt::Display) {
        self.0.push(syn::Error::new(span, message));
    }

    pub fn keep<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.0.push(error)).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The errors, and then `code`, whose presence keeps its users from adding more.
    pub fn before(self, code: TokenStream) -> TokenStream {
        self.0.into_iter().map(syn::Error::into_compile_error).chain([code]).collect()
    }
}
