//! Which text may stand in a link, a path or a style sheet.

const COLOUR_FUNCTIONS: [&str; 9] =
    ["rgb", "rgba", "hsl", "hsla", "hwb", "lab", "lch", "oklab", "oklch"];

/// Whether a browser would stay on this site.
pub fn is_local(url: &str) -> bool {
    url.starts_with('/')
        && !url.starts_with("//")
        && !url.contains(|c: char| c == '\\' || c.is_control())
}

/// Whether following it can run no script.
pub fn is_safe_link(url: &str) -> bool {
    let head = url.split(['/', '?', '#']).next().unwrap_or_default();
    head.split_once(':').is_none_or(|(scheme, _)| {
        ["http", "https", "mailto", "tel"].contains(&&*scheme.to_ascii_lowercase())
    })
}

/// Whether it can be part of a route as it is.
pub fn is_plain_segment(segment: &str) -> bool {
    !matches!(segment, "" | "." | "..")
        && segment.chars().all(|c| c.is_ascii_alphanumeric() || "-_.~".contains(c))
}

/// Whether `value` is a colour or, for a token that starts with `font_`, the name of a font.
pub fn fits_token(token: &str, value: &str) -> bool {
    let has_only = |text: &str, others: &str| {
        !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || others.contains(c))
    };
    match value.strip_suffix(')').and_then(|call| call.split_once('(')) {
        _ if !has_only(token, "-_") => false,
        _ if token.starts_with("font_") => has_only(value, " -_"),
        Some((function, arguments)) => {
            COLOUR_FUNCTIONS.contains(&function) && has_only(arguments, " .,%/-")
        }
        None => match value.strip_prefix('#') {
            Some(digits) => {
                [3, 4, 6, 8].contains(&digits.len())
                    && digits.chars().all(|c| c.is_ascii_hexdigit())
            }
            None => !value.is_empty() && value.chars().all(|c| c.is_ascii_alphabetic()),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_cannot_run_script_or_pass_for_local() {
        for url in
            ["javascript:x", "JaVaScRiPt:x", " javascript:x", "java\tscript:x", "data:text/html,x"]
        {
            assert!(!is_safe_link(url), "{url}");
        }
        assert!(
            ["/a:b", "https://example.com", "mailto:a@b", "#top", "next?at=1:2"]
                .into_iter()
                .all(is_safe_link)
        );
        assert!(
            is_local("/a?b=//c")
                && !["//a", "/\\a", "/\t/a", "a", "https://a"].into_iter().any(is_local)
        );
    }

    #[test]
    fn tokens_cannot_leave_their_declaration() {
        assert!(
            ["#abc", "teal", "rgb(1 2 3 / 50%)"]
                .into_iter()
                .all(|value| fits_token("primary", value))
        );
        assert!(
            !["red;}", "url(x)", "#12", "rgb(1))", "rgb(/*)"]
                .into_iter()
                .any(|value| fits_token("primary", value))
        );
        assert!(fits_token("font_body", "Open Sans") && !fits_token("font_body", "a\", url(x)"));
    }
}
