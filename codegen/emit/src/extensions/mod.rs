//! Further generators: commands that read one JSON request and write one JSON response.

mod process;
mod sources;

use std::collections::BTreeMap;

use entigen_schema::blueprint::generators::{Config, Generator};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::Error;
use crate::output::{Edits, Plan};
use crate::render::Files;

const PROTOCOL_VERSION: u64 = 1;
const PHASES: [&str; 4] = ["load", "validate", "render", "finalize"];

/// Whether to remove what the previous run wrote and this one does not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cleaning {
    /// As the config says.
    Configured,
    /// Remove it.
    On,
    /// Keep it.
    Off,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Response {
    protocol_version: Option<u64>,
    diagnostics: Option<Vec<Remark>>,
    files: Option<Vec<File>>,
    deletes: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Remark {
    severity: String,
    message: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    path: String,
    content: String,
}

/// Runs every generator, and plans their files. Returns their warnings too.
pub fn plan_generators(
    config: &Config,
    cleaning: Cleaning,
    edits: Edits,
) -> Result<(Plan, Vec<String>), Error> {
    let (mut files, mut warnings) = (Files::new(), Vec::new());
    // In lower case, since two spellings are one file on some systems.
    let mut writers: BTreeMap<String, &str> = BTreeMap::new();
    for generator in &config.generators {
        let failed = |cause: String| {
            Error::new(format!("generator `{}` {cause}", generator.id), "nothing was written")
        };
        let source = sources::load(config, generator)?;
        for (path, content) in run(config, generator, source, &mut warnings).map_err(failed)? {
            let path = tidy(&format!("{}/{path}", generator.output.as_deref().unwrap_or_default()));
            if let Some(first) = writers.insert(path.to_lowercase(), &generator.id) {
                return Err(failed(format!("writes `{path}`, as `{first}` does")));
            }
            files.insert(path, content);
        }
    }
    let should_clean =
        cleaning == Cleaning::On || (cleaning == Cleaning::Configured && config.clean);
    let plan =
        Plan::for_generators(&config.directory, &tidy(&config.output), files, should_clean, edits)?;
    Ok((plan, warnings))
}

fn tidy(path: &str) -> String {
    path.split('/').filter(|part| !matches!(*part, "" | ".")).collect::<Vec<_>>().join("/")
}

fn inner_path(path: &str) -> Result<String, String> {
    let tidied = tidy(path);
    if path.starts_with('/') || tidied.is_empty() || tidied.split('/').any(|part| part == "..") {
        return Err(format!(
            "names the path `{}`, which is not inside its output",
            path.escape_debug()
        ));
    }
    Ok(tidied)
}

/// The generator's files, by path from its own output. The error completes a sentence about it.
fn run(
    config: &Config,
    generator: &Generator,
    source: Option<Value>,
    warnings: &mut Vec<String>,
) -> Result<Files, String> {
    let directory =
        config.directory.canonicalize().map_err(|error| format!("has no directory: {error}"))?;
    let mut request = json!({
        "protocol_version": PROTOCOL_VERSION,
        "project_dir": directory.to_string_lossy(),
        "generator": generator.settings,
        "extension": generator.extension,
        "metadata": { "entigen_version": env!("CARGO_PKG_VERSION") },
    });
    if let Some(source) = source {
        request["source"] = source;
    }
    let mut files = Files::new();
    for phase in PHASES {
        request["phase"] = phase.into();
        request["files"] = files
            .iter()
            .map(|(path, content)| json!({ "path": path, "content": content }))
            .collect();
        let outcome =
            process::run(&generator.command, &directory, request.to_string().into_bytes())
                .and_then(|stdout| take(&stdout, &mut files));
        let remarks = outcome.map_err(|cause| format!("failed in its {phase} phase: {cause}"))?;
        warnings.extend(
            remarks.into_iter().map(|remark| format!("generator `{}`: {remark}", generator.id)),
        );
    }
    Ok(files)
}

/// Applies one response to the pending files, and returns its warnings.
fn take(stdout: &[u8], files: &mut Files) -> Result<Vec<String>, String> {
    let response: Response = match stdout.trim_ascii() {
        [] => Response::default(),
        json => serde_json::from_slice(json).map_err(|error| {
            format!("its response is not valid: {}", process::printable(&error.to_string()))
        })?,
    };
    if let Some(version) = response.protocol_version.filter(|version| *version != PROTOCOL_VERSION)
    {
        return Err(format!("it speaks protocol {version}, not {PROTOCOL_VERSION}"));
    }
    let remarks = response.diagnostics.unwrap_or_default();
    let (errors, warnings): (Vec<_>, Vec<_>) =
        remarks.iter().partition(|remark| remark.severity.eq_ignore_ascii_case("error"));
    let messages = |remarks: Vec<&Remark>| {
        remarks.iter().map(|remark| process::printable(&remark.message)).collect::<Vec<_>>()
    };
    if !errors.is_empty() {
        return Err(messages(errors).join("; "));
    }
    for path in response.deletes.unwrap_or_default() {
        files.remove(&inner_path(&path).map_err(|cause| format!("it {cause}"))?);
    }
    for File { path, content } in response.files.unwrap_or_default() {
        let path = inner_path(&path).map_err(|cause| format!("it {cause}"))?;
        if files.insert(path.clone(), content.clone()).is_some_and(|earlier| earlier != content) {
            return Err(format!("it writes `{path}` twice; list it in `deletes` to replace it"));
        }
    }
    Ok(messages(warnings))
}
