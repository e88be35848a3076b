//! The one form in which an email is stored, so that it names one account however it is typed.

use entigen_schema::Storage::Text;
use unicode_normalization::UnicodeNormalization;

use crate::Result;
use crate::engine::Session;

const MAX_BYTES: usize = 254;

/// In lower case, with accents composed.
pub(super) fn normal(email: &str) -> String {
    // The small form of `Σ` depends on its place, and that of `İ` has a second dot.
    let decomposed: String = email.trim().nfd().collect();
    let lower = decomposed.replace(['σ', 'ς'], "Σ").to_lowercase();
    let mut kept = String::with_capacity(lower.len());
    for character in lower.nfd() {
        if character != '\u{307}' || !kept.ends_with('i') {
            kept.push(character);
        }
    }
    kept.nfc().collect()
}

/// The form in storage format 1, where two spellings of one email could each have an account.
pub(super) fn only_lowered(email: &str) -> String {
    email.trim().to_lowercase()
}

pub(super) fn flaw(email: &str) -> Option<&'static str> {
    let has_parts = email
        .split_once('@')
        .is_some_and(|(name, host)| !name.is_empty() && !host.is_empty() && !host.contains('@'));
    if email.is_empty() {
        Some("is required")
    } else if !has_parts
        || email.len() > MAX_BYTES
        || email.contains(|c: char| c.is_whitespace() || c.is_control())
    {
        Some("must be an email address")
    } else {
        None
    }
}

/// Brings the emails of storage format 1 into the normal form. Where another account has that form
/// already, both stay as they are, and each signs in with its own spelling.
pub(super) async fn normalize_stored(session: &Session) -> Result<()> {
    const NOT_ASCII: &str = "
        SELECT email FROM _entigen_accounts WHERE length(email) <> octet_length(email) ORDER BY created_at";
    const IS_TAKEN: &str = "SELECT email FROM _entigen_accounts WHERE email = ?";
    const RESPELL: &str = "
        UPDATE _entigen_accounts SET email = ?
        WHERE email = ? AND NOT EXISTS (SELECT 1 FROM _entigen_accounts WHERE email = ?)";
    for stored in session.read(NOT_ASCII, [], &[Text]).await?.concat() {
        let stored = stored.to_string();
        let normal = normal(&stored);
        if normal == stored {
            continue;
        }
        if session.read(IS_TAKEN, [(&normal).into()], &[Text]).await?.is_empty() {
            session.write(RESPELL, [&normal, &stored, &normal].map(Into::into)).await?;
        } else {
            tracing::warn!(email = stored, "two accounts have spellings of this email");
        }
    }
    Ok(())
}
