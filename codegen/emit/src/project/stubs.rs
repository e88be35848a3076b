//! The functions that a blueprint names and leaves to the user.

use std::collections::HashSet;

use entigen_schema::blueprint::{Blueprint, Endpoint, Stub};
use entigen_schema::names;
use serde::Serialize;

/// rustfmt keeps a chain of calls on one line up to this width.
const CHAIN_WIDTH: usize = 60;

#[derive(Serialize)]
pub(super) struct Stubs {
    /// Those of the four that have a function.
    pub modules: Vec<&'static str>,
    endpoints: Vec<Function>,
    endpoint_chain: String,
    middleware: Vec<Function>,
    plugins: Vec<Function>,
    helpers: Vec<Function>,
}

#[derive(Serialize)]
struct Function {
    function: String,
    /// Whole lines.
    docs: String,
    builder: Option<String>,
}

/// Gives each function of a module a name that nothing else in it has.
struct Namer(HashSet<String>);

impl Namer {
    fn new() -> Self {
        Self(["add", "api", "from_fn", "registry", "routes"].map(str::to_owned).into())
    }

    fn function(&mut self, name: &str, description: Option<&str>) -> Function {
        let mut candidates = (1..).map(|nth| {
            names::function(&if nth == 1 { name.to_owned() } else { format!("{name} {nth}") })
        });
        let function =
            candidates.find(|candidate| self.0.insert(candidate.clone())).unwrap_or_default();
        let words: Vec<&str> = description.unwrap_or_default().split_whitespace().collect();
        // rustc refuses control and direction characters in a comment.
        let line = words.join(" ").replace(
            |c: char| {
                c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
            },
            "",
        );
        Function {
            function,
            docs: if line.is_empty() { line } else { format!("/// {line}\n") },
            builder: None,
        }
    }
}

fn functions(stubs: &[Stub]) -> Vec<Function> {
    let mut namer = Namer::new();
    stubs.iter().map(|stub| namer.function(&stub.name, stub.description.as_deref())).collect()
}

fn chain(calls: Vec<String>) -> String {
    let line = calls.join(".");
    if line.len() <= CHAIN_WIDTH { line } else { calls.join("\n        .") }
}

fn builder(endpoint: &Endpoint, function: &str) -> String {
    let mut calls = vec![
        format!("Endpoint::new(Method::{}, {:?}, {function})", endpoint.method, endpoint.path),
        format!("name({:?})", endpoint.name),
    ];
    calls.extend(endpoint.entity.iter().map(|entity| format!("entity({entity:?})")));
    calls.extend(endpoint.description.iter().map(|text| format!("description({text:?})")));
    calls.extend(endpoint.mcp.then(|| "mcp()".to_owned()));
    chain(calls)
}

impl Stubs {
    pub fn of(blueprint: &Blueprint) -> Self {
        let mut namer = Namer::new();
        let handler = |endpoint: &Endpoint| {
            let function = namer.function(&endpoint.handler, endpoint.description.as_deref());
            Function { builder: Some(builder(endpoint, &function.function)), ..function }
        };
        let endpoints: Vec<Function> = blueprint.endpoints.iter().map(handler).collect();
        let calls = endpoints.iter().enumerate().map(|(nth, stub)| {
            format!("{}endpoint({})", if nth == 0 { "api." } else { "" }, stub.function)
        });
        let [middleware, plugins, helpers] =
            [&blueprint.middleware, &blueprint.plugins, &blueprint.helpers]
                .map(|stubs| functions(stubs));
        let modules = [
            ("endpoints", &endpoints),
            ("helpers", &helpers),
            ("middleware", &middleware),
            ("plugins", &plugins),
        ];
        let modules = modules
            .into_iter()
            .filter(|(_, functions)| !functions.is_empty())
            .map(|(module, _)| module)
            .collect();
        Self {
            modules,
            endpoint_chain: chain(calls.collect()),
            endpoints,
            middleware,
            plugins,
            helpers,
        }
    }
}
