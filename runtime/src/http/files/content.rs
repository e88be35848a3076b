//! What a file is, going by its first bytes, and what it may be called.

use entigen_schema::Column;

use crate::decl::FieldType;

/// How much of a file is looked at.
pub(super) const START_BYTES: usize = 64 << 10;

/// The only types that a browser is told of. Anything else is sent as plain bytes.
const IMAGES: [(&str, &str); 5] = [
    ("png", "image/png"),
    ("jpg", "image/jpeg"),
    ("gif", "image/gif"),
    ("webp", "image/webp"),
    ("avif", "image/avif"),
];

/// Tags that only a web page, an SVG image or a script has.
const PAGE_TAGS: [&str; 6] =
    ["<!doctype html", "<!doctype svg", "<html", "<svg", "<script", "<?php"];

pub(super) fn image_type(extension: &str) -> Option<&'static str> {
    IMAGES.iter().find(|(known, _)| *known == extension).map(|(_, media)| *media)
}

/// Whether `name` ends in `extension`, or in another for the same type, as `jpeg` is for `jpg`.
pub(super) fn has_extension(name: &str, extension: &str) -> bool {
    let media = |extension| mime_guess::from_ext(extension).first_raw();
    name.rsplit_once('.').is_some_and(|(_, own)| {
        own.eq_ignore_ascii_case(extension)
            || (media(own).is_some() && media(own) == media(extension))
    })
}

/// A name without its directories, and without characters that would break a header or disguise
/// its extension.
pub(super) fn plain_name(given: &str) -> Option<String> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let name = given.rsplit(['/', '\\']).next()?.replace(is_unsafe, "_");
    name.contains(|c: char| c != '.' && !c.is_whitespace()).then_some(name)
}

/// The extension to store a file under, or the rule that it breaks. The name can only confirm what the
/// content says, since text may start like anything: `MZ,` is not a program.
pub(super) fn extension(
    column: &Column,
    name: Option<&str>,
    start: &[u8],
) -> Result<&'static str, &'static str> {
    let found = infer::get(start).map(|kind| kind.extension());
    if column.kind == FieldType::Image {
        return found
            .filter(|found| image_type(found).is_some())
            .ok_or("must be a PNG, JPEG, GIF, WebP or AVIF image");
    }
    if is_page_or_script(name, start) {
        return Err("must not be HTML, SVG or a script");
    }
    // The last character may be cut in two.
    let is_text = !start.contains(&0)
        && std::str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none());
    let is_confirmed = |found| name.map_or(!is_text, |name| has_extension(name, found));
    Ok(match found {
        Some("pdf") => "pdf",
        Some(found) if found != "html" && is_confirmed(found) => found,
        _ if is_text => "txt",
        _ => "bin",
    })
}

fn is_page_or_script(name: Option<&str>, start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start).to_ascii_lowercase();
    let text = text.trim_start_matches('\u{feff}').trim_start();
    let body = after_comments(text);
    // Markdown may open with tags, as in `<p align="center">`, and show any in a block of code.
    let is_markdown = name.is_some_and(|name| has_extension(name, "md"));
    let is_markup =
        || infer::text::is_html(body.as_bytes()) || PAGE_TAGS.iter().any(|tag| body.contains(tag));
    text.starts_with("#!")
        || PAGE_TAGS.iter().any(|tag| body.starts_with(tag))
        || (body.starts_with('<') && !is_markdown && is_markup())
}

/// What follows an XML declaration and comments.
fn after_comments(mut text: &str) -> &str {
    while let Some((_, end)) =
        [("<!--", "-->"), ("<?xml", "?>")].iter().find(|(start, _)| text.starts_with(start))
    {
        text = text.split_once(end).map_or("", |(_, rest)| rest.trim_start());
    }
    text
}
