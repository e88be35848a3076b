//! The parts of a screen.

use serde::{Deserialize, Serialize};

use super::sparse;
use crate::problem::Origin;

sparse! {
    pub struct Block {
        pub kind: String,
        pub entity: Option<String>,
        pub fields: Vec<String>,
        pub search: Option<String>,
        pub filters: Vec<String>,
        pub limit: Option<u32>,
        pub create: bool,
        pub mode: Option<String>,
        pub transitions: Vec<Transition>,
        pub source: Option<DataSource>,
        /// Its words, links and looks.
        #[serde(flatten)]
        pub props: serde_json::Map<String, serde_json::Value>,
        pub children: Vec<Block>,
        #[serde(skip)]
        pub origin: Origin,
    }
}

impl Block {
    pub fn new(kind: &str) -> Self {
        Self { kind: kind.to_owned(), ..Self::default() }
    }

    /// The prop called `key`, if it is text.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.props.get(key)?.as_str()
    }

    pub fn is_edit_form(&self) -> bool {
        self.kind == "entity_form" && self.mode.as_deref().is_some_and(|mode| mode != "create")
    }

    /// Whether it is about the one row that the route names.
    pub fn needs_row(&self) -> bool {
        self.kind == "entity_detail" || self.is_edit_form()
    }
}

sparse! {
    /// A button that sets a row's `status`.
    pub struct Transition {
        pub label: String,
        pub status: String,
        pub variant: Option<String>,
        /// A date or timestamp to set to now.
        pub stamp: Option<String>,
        #[serde(skip)]
        pub origin: Origin,
    }
}

sparse! {
    /// The rows behind a stat card or a chart.
    pub struct DataSource {
        pub entity: String,
        pub agg: Aggregate,
        pub field: Option<String>,
        pub group_by: Option<String>,
        pub filter: Option<String>,
        #[serde(skip)]
        pub origin: Origin,
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Aggregate {
    #[default]
    Count,
    Sum,
    Avg,
    Min,
    Max,
}

impl DataSource {
    /// The filter as the parameters of a list: RSQL, or else `field=value` pairs.
    pub fn parameters(&self) -> Vec<(String, String)> {
        let filter = self.filter.as_deref().unwrap_or_default().trim();
        let pair = |term: &str| {
            let (field, value) = term.split_once('=')?;
            let is_plain = field.trim().chars().all(|c| c.is_alphanumeric() || "_.-".contains(c))
                && !value.contains('=');
            is_plain.then(|| (field.trim().to_owned(), value.trim().to_owned()))
        };
        let pairs: Option<Vec<_>> =
            filter.split('&').filter(|term| !term.is_empty()).map(pair).collect();
        pairs.unwrap_or_else(|| vec![("q".to_owned(), filter.to_owned())])
    }
}
