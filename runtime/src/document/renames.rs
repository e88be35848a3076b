//! Moves the fields of documents to their new names.
