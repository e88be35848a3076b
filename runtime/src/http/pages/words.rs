//! Names, numbers and markdown as people read them.

use entigen_schema::Entity;
use entigen_schema::site::safety;
use heck::ToSnakeCase;
use pulldown_cmark::{Event, Options, Parser, Tag};

use crate::Decimal;

/// Initials that have a vowel. Those without one are recognised by that.
const INITIALS: [&str; 10] = ["ach", "api", "arr", "iban", "id", "ip", "sku", "url", "uuid", "vat"];

/// `past_due` as `past due`, and `mrr` as `MRR`.
pub(super) fn spaced(name: &str) -> String {
    if !name.chars().all(|c| c.is_alphanumeric() || c == '_')
        || name.chars().all(|c| !c.is_lowercase())
    {
        return name.to_owned();
    }
    let word = |word: &str| {
        let has_no_vowel = word.len() > 1
            && word.bytes().all(|c| c.is_ascii_alphabetic() && !b"aeiouy".contains(&c));
        if has_no_vowel || INITIALS.contains(&word) { word.to_uppercase() } else { word.to_owned() }
    };
    name.to_snake_case().split('_').map(word).collect::<Vec<_>>().join(" ")
}

pub(super) fn capitalised(text: &str) -> String {
    let mut chars = text.chars();
    chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect()
}

pub(super) fn label(name: &str) -> String {
    capitalised(&spaced(name))
}

pub(super) fn entity_label(entity: &Entity) -> String {
    entity
        .decl
        .properties
        .get("label")
        .and_then(|label| label.as_str())
        .map_or_else(|| label(&entity.name), str::to_owned)
}

/// With commas between thousands, and at least `places` decimals.
pub(super) fn grouped(mut number: Decimal, places: u32) -> String {
    number.rescale(number.scale().max(places));
    let mut text = number.to_string();
    let (start, mut end) =
        (usize::from(text.starts_with('-')), text.find('.').unwrap_or(text.len()));
    while end > start + 3 {
        end -= 3;
        text.insert(end, ',');
    }
    text
}

pub(super) fn shortened(text: &str, limit: usize) -> String {
    text.char_indices()
        .nth(limit)
        .map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", text[..end].trim_end()))
}

/// HTML in it stays text, and links that could run script lead nowhere.
pub(super) fn markdown(text: &str) -> String {
    let events = Parser::new_ext(text, Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH).map(
        |mut event| {
            match &mut event {
                Event::Html(text) | Event::InlineHtml(text) => return Event::Text(text.clone()),
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. })
                    if !safety::is_safe_link(dest_url) =>
                {
                    *dest_url = "#".into()
                }
                _ => {}
            }
            event
        },
    );
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events);
    html
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_numbers_read_well() {
        assert_eq!(
            ["past_due", "mrr", "warrantyMonths", "A+", "NO"].map(label),
            ["Past due", "MRR", "Warranty months", "A+", "NO"]
        );
        let numbers = ["-123", "-1234567.891", "29"].map(|text| grouped(text.parse().unwrap(), 2));
        assert_eq!(numbers, ["-123.00", "-1,234,567.891", "29.00"]);
    }

    #[test]
    fn markdown_cannot_bring_script() {
        assert_eq!(
            markdown("<b onclick=x>a</b> [b](javascript:x)"),
            "<p>&lt;b onclick=x&gt;a&lt;/b&gt; <a href=\"#\">b</a></p>\n"
        );
    }
}
