use std::fmt;
use std::path::Path;

use entigen_schema::blueprint::{Diagnostic, Diagnostics};

/// Why nothing was generated. It prints with file, line and excerpt, also when `main` returns it.
#[derive(thiserror::Error)]
#[error("{0}")]
pub struct Error(Diagnostics);

impl Error {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self(Diagnostic::unplaced(message, help).into())
    }

    pub(crate) fn io(doing: &str, path: &Path, cause: &std::io::Error) -> Self {
        Self::new(format!("cannot {doing} {}: {cause}", path.display()), "")
    }

    #[doc(hidden)]
    pub fn into_diagnostics(self) -> Diagnostics {
        self.0
    }
}

#[doc(hidden)]
impl From<Diagnostics> for Error {
    fn from(diagnostics: Diagnostics) -> Self {
        Self(diagnostics)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{}", self.0)
    }
}
