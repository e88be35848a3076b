//! Finds blueprint files and turns their bytes into text.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::diagnostic::{Diagnostic, Diagnostics};
use super::tree::Span;

const MAX_BYTES: u64 = 16 << 20;
const EXTENSIONS: [&str; 3] = ["yml", "yaml", "json"];
const RESAVE: &str = "save the file as UTF-8";

/// The text of one blueprint file, with `\n` for line ends.
#[derive(Debug, Clone)]
pub struct Source {
    pub(super) path: PathBuf,
    pub(super) text: String,
    line_starts: Vec<usize>,
}

impl Source {
    /// Takes text that is already decoded. `path` is used in messages.
    pub fn new(path: impl Into<PathBuf>, text: &str) -> Self {
        let path = path.into();
        let mut text =
            text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        if has_extension(&path, "json") {
            text = json_as_yaml(&text);
        }
        let after_newlines = text.match_indices('\n').map(|(offset, _)| offset + 1);
        Self { line_starts: [0].into_iter().chain(after_newlines).collect(), path, text }
    }

    /// Reads a file, or the blueprint files of a directory.
    pub fn read_all(path: &Path) -> Result<Vec<Source>, Diagnostics> {
        let files = if path.is_dir() { list(path)? } else { vec![path.to_owned()] };
        let mut room = MAX_BYTES;
        let mut sources = Vec::new();
        for file in files {
            let mut bytes = Vec::new();
            fs::File::open(&file)
                .and_then(|opened| opened.take(room + 1).read_to_end(&mut bytes))
                .map_err(|error| unreadable(&file, error, "name a blueprint file or directory"))?;
            room = room.checked_sub(bytes.len() as u64).ok_or_else(|| {
                let help = "move large seeds to data files";
                unreadable(&file, "the blueprint is over the limit of 16 MiB", help)
            })?;
            sources.push(Source::decode(file, &bytes)?);
        }
        Ok(sources)
    }

    /// Decodes UTF-8, UTF-16 or UTF-32, told apart as YAML prescribes.
    pub fn decode(path: impl Into<PathBuf>, bytes: &[u8]) -> Result<Self, Diagnostics> {
        let path = path.into();
        let wide = match bytes {
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, _, ..] => utf32(bytes, u32::from_be_bytes),
            [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
            [0xfe, 0xff, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes),
            [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
            _ => return Self::decode_utf8(path, bytes),
        };
        match wide {
            Some(text) => Ok(Self::new(path, &text)),
            None => Err(unreadable(&path, "it looks like UTF-16 or UTF-32 but is not", RESAVE)),
        }
    }

    fn decode_utf8(path: PathBuf, bytes: &[u8]) -> Result<Self, Diagnostics> {
        let error = match std::str::from_utf8(bytes) {
            Ok(text) => return Ok(Self::new(path, text)),
            Err(error) => error,
        };
        let source = Self::new(path, &String::from_utf8_lossy(bytes));
        let start = source.text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
        let message = format!(
            "the file is not UTF-8: byte 0x{:02X} suggests a legacy code page",
            bytes[error.valid_up_to()]
        );
        Err(Diagnostic::at(&source, Span::point(0, start), message, RESAVE).into())
    }

    /// The number of the line that holds `offset`, and where that line starts and ends.
    pub(super) fn line(&self, offset: usize) -> (usize, std::ops::Range<usize>) {
        let number = self.line_starts.partition_point(|start| *start <= offset);
        let end = self.line_starts.get(number).map_or(self.text.len(), |next| next - 1);
        (number, self.line_starts[number - 1]..end)
    }
}

/// The blueprint in the current directory, for when none is named.
pub fn default_path() -> PathBuf {
    let mut candidates = ["entigen.yml", "gofastr.yml"].into_iter().map(Path::new);
    candidates.find(|path| path.exists()).unwrap_or(Path::new("entigen.yml")).to_owned()
}

fn list(directory: &Path) -> Result<Vec<PathBuf>, Diagnostics> {
    let mut files: Vec<PathBuf> = fs::read_dir(directory)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
        .map_err(|error| unreadable(directory, error, "check its permissions"))?;
    files.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_other = name.starts_with('.') || name.contains(".codegen.");
        !is_other && !path.is_dir() && EXTENSIONS.iter().any(|known| has_extension(path, known))
    });
    files.sort();
    if files.is_empty() {
        let cause = "it holds no .yml, .yaml or .json file";
        return Err(unreadable(directory, cause, "subdirectories are not searched"));
    }
    Ok(files)
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|actual| actual.eq_ignore_ascii_case(extension))
}

fn unreadable(path: &Path, cause: impl std::fmt::Display, help: &str) -> Diagnostics {
    Diagnostic::unplaced(format!("cannot read {}: {cause}", path.display()), help).into()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else {
        return None;
    };
    char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (quads, []) = bytes.as_chunks() else {
        return None;
    };
    quads.iter().map(|quad| char::from_u32(unit(*quad))).collect()
}

/// JSON is YAML but for two things: indenting with tabs, and escapes in surrogate pairs.
fn json_as_yaml(json: &str) -> String {
    let mut yaml = String::with_capacity(json.len());
    let mut rest = json;
    while let Some((before, after)) = rest.split_once('\\') {
        yaml.push_str(before);
        let unit =
            |at: usize| u16::from_str_radix(after.get(at..at + 5)?.strip_prefix('u')?, 16).ok();
        let pair = unit(0).zip(unit(6)).filter(|_| after.get(5..6) == Some("\\"));
        match pair.and_then(|(high, low)| char::decode_utf16([high, low]).next()?.ok()) {
            Some(joined) if joined.len_utf16() == 2 => {
                yaml.push(joined);
                rest = &after[11..];
            }
            _ => {
                yaml.push('\\');
                let mut chars = after.chars();
                yaml.extend(chars.next());
                rest = chars.as_str();
            }
        }
    }
    yaml.push_str(rest);
    let untabbed = yaml.split_inclusive('\n').map(|line| {
        let content = line.trim_start_matches([' ', '\t']);
        " ".repeat(line.len() - content.len()) + content
    });
    untabbed.collect()
}
