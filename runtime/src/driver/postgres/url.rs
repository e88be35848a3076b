//! Reads a PostgreSQL URL: what sqlx takes from it, and entigen's own parameters.

use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;
use url::Url;

use super::settings::{Settings, split_options};
use crate::Result;
use crate::driver::database::misconfigured;

// No error repeats the URL, because it may hold a password.
const ESCAPING_HINT: &str = "if the password has `#`, `/`, `?` or `%` in it, write them as `%23`, \
                             `%2F`, `%3F` and `%25`";

/// Stands in where a URL has a user or port and no host, which only libpq's grammar allows.
const PLACEHOLDER_HOST: &str = "localhost";

#[derive(Debug)]
pub(super) struct PostgresUrl {
    /// For a direct connection.
    pub options: PgConnectOptions,
    /// The same without `settings`, which a pooler would refuse or ignore at start-up.
    pub options_without_settings: PgConnectOptions,
    /// The server settings in the parameter `options`.
    pub settings: Settings,
    pub schema: Option<String>,
    pub has_pooler: Option<bool>,
    pub app_roles: Vec<String>,
}

impl PostgresUrl {
    /// `location` is the URL without its scheme.
    pub fn parse(location: &str) -> Result<Self> {
        let with_host = with_placeholder_host(location);
        let url = Url::parse(&format!("postgres:{}", with_host.as_deref().unwrap_or(location)))
            .map_err(|cause| {
                misconfigured(format!("the database URL is invalid ({cause}); {ESCAPING_HINT}"))
            })?;
        if has_cut_password(&url) {
            return Err(misconfigured(format!("the database URL is ambiguous; {ESCAPING_HINT}")));
        }

        let mut for_sqlx: Vec<(String, String)> = Vec::new();
        let mut settings = Settings::default();
        let mut other_options: Vec<String> = Vec::new();
        let mut schema = None;
        let mut has_pooler = None;
        let mut app_roles = Vec::new();
        for (key, value) in url.query_pairs().into_owned() {
            match key.as_str() {
                "schema" => schema = Some(name_in(&key, value)?),
                "app_role" => app_roles.push(name_in(&key, value)?),
                // The second is Prisma's name, which hosts put in the URLs that they give out.
                "pooler" | "pgbouncer" => has_pooler = Some(flag_in(&key, &value)?),
                "options" => other_options.extend(split_options(&value, &mut settings)),
                _ => match key.strip_prefix("options[").and_then(|rest| rest.strip_suffix(']')) {
                    Some(name) => settings.set(name, &value),
                    None => for_sqlx.push((key, value)),
                },
            }
        }
        // People turn the cache off because they have a pooler.
        let has_no_cache =
            for_sqlx.iter().any(|(key, value)| key == "statement-cache-capacity" && value == "0");
        has_pooler = has_pooler.or(has_no_cache.then_some(true));

        if with_host.is_some() && for_sqlx.iter().all(|(key, _)| key != "host") {
            for_sqlx.push(("host".to_owned(), PgConnectOptions::new().get_host().to_owned()));
        }
        if !other_options.is_empty() {
            for_sqlx.push(("options".to_owned(), other_options.join(" ")));
        }
        let options_without_settings = connect_options(url, &for_sqlx)?;
        let mut options = options_without_settings.clone();
        for setting in settings.iter() {
            options = options.options([setting]);
        }
        Ok(Self { options, options_without_settings, settings, schema, has_pooler, app_roles })
    }
}

fn connect_options(mut url: Url, parameters: &[(String, String)]) -> Result<PgConnectOptions> {
    url.query_pairs_mut().clear().extend_pairs(parameters);
    Ok(PgConnectOptions::from_url(&url)?)
}

/// `None` if the URL needs no placeholder.
fn with_placeholder_host(location: &str) -> Option<String> {
    let rest = location.strip_prefix("//")?;
    let authority = rest.split(['/', '?', '#']).next()?;
    let host_start = authority.rfind('@').map_or(0, |at| at + 1);
    let host_and_port = &authority[host_start..];
    let lacks_host = host_and_port.is_empty() || host_and_port.starts_with(':');
    let (user, after_user) = rest.split_at(host_start);
    (lacks_host && !authority.is_empty()).then(|| format!("//{user}{PLACEHOLDER_HOST}{after_user}"))
}

/// `app:12#ab@db.example.com` is a valid URL, of the host `app`. So is the same with `/` or `?`.
fn has_cut_password(url: &Url) -> bool {
    let has_no_user = url.username().is_empty() && url.port().is_some();
    let is_in_path = has_no_user && url.path().contains('@');
    let is_in_query = has_no_user && url.query_pairs().any(|(key, _)| key.contains('@'));
    let ends_with_password = url.query_pairs().last().is_some_and(|(key, _)| key == "password");
    let is_in_fragment =
        url.fragment().is_some_and(|fragment| fragment.contains('@') || ends_with_password);
    is_in_path || is_in_query || is_in_fragment
}

fn name_in(key: &str, value: String) -> Result<String> {
    const LONGEST_NAME: usize = 63;
    if value.is_empty() || value.len() > LONGEST_NAME || value.contains('\0') {
        return Err(misconfigured(format!(
            "`{key}` in the database URL must be a name of 1 to {LONGEST_NAME} bytes"
        )));
    }
    Ok(value)
}

fn flag_in(key: &str, value: &str) -> Result<bool> {
    match value {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(misconfigured(format!("`{key}` in the database URL must be `true` or `false`"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unescaped_password_gets_a_hint_and_is_not_repeated() {
        for password in ["hunter#2", "hunter/2", "hunter?2", "12#hunter", "12/hunter", "12?hunter"]
        {
            let error = PostgresUrl::parse(&format!("//app:{password}@db.example.com/shop"));
            let message = error.unwrap_err().to_string();
            assert!(message.contains("`%23`") && !message.contains("hunter"), "{message}");
        }
        assert!(PostgresUrl::parse("//db.example.com/shop?password=hunter#2").is_err());
        let escaped = PostgresUrl::parse("//app:hunter%232@db.example.com/shop").unwrap();
        assert_eq!(escaped.options.to_url_lossy().password(), Some("hunter%232"));
    }

    #[test]
    fn a_user_and_port_need_no_host() {
        let options = PostgresUrl::parse("//app@:6543/shop?host=/run/db").unwrap().options;
        assert_eq!(options.get_socket().unwrap().to_str(), Some("/run/db"));
        assert_eq!((options.get_username(), options.get_port()), ("app", 6543));
        assert_eq!(options.get_database(), Some("shop"));
    }

    #[test]
    fn settings_are_told_apart_from_other_options() {
        let query = "options=endpoint%3Dx%20-c%20a%3D1%5C%202%20--b-c%3D3&options[d]=4";
        let url = PostgresUrl::parse(&format!("//app@db.example.com/shop?{query}")).unwrap();
        assert_eq!(Vec::from_iter(url.settings.iter()), [("a", "1 2"), ("b_c", "3"), ("d", "4")]);
        assert_eq!(url.options_without_settings.get_options(), Some("endpoint=x"));
        assert_eq!(url.options.get_options(), Some(r"endpoint=x -c a=1\ 2 -c b_c=3 -c d=4"));
    }

    #[test]
    fn the_url_can_say_whether_there_is_a_pooler() {
        let has_pooler =
            |query| PostgresUrl::parse(&format!("//db/shop?{query}")).map(|url| url.has_pooler);
        assert_eq!(has_pooler("").unwrap(), None);
        assert_eq!(has_pooler("pgbouncer=true").unwrap(), Some(true));
        assert_eq!(has_pooler("statement-cache-capacity=0").unwrap(), Some(true));
        assert_eq!(has_pooler("statement-cache-capacity=0&pooler=false").unwrap(), Some(false));
        assert!(has_pooler("pooler=maybe").unwrap_err().to_string().contains("`pooler`"));
    }
}
