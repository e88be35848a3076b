//! The studio app under `entigen serve`, and a visitor who keeps a cookie and reads HTML.

use entigen::client::reqwest::RequestBuilder;
use entigen::client::reqwest::header::HeaderMap;
use entigen::http::Accounts;
use libtest_mimic::Failed;

use super::prelude::*;
use crate::served::site::Site;

pub const BLUEPRINT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/e2e/app/entigen.yml");
pub const PASSWORD: &str = "long enough";

pub struct Studio {
    pub site: Site,
    pub auth: Accounts,
}

impl Studio {
    pub async fn start(case: &Case) -> Result<Self, Failed> {
        let site = Site::serving(case, BLUEPRINT, &[]).await?;
        Ok(Self { auth: Accounts::new(site.db.clone()), site })
    }

    pub fn stranger(&self) -> Surfer {
        Surfer::at(&self.site.url)
    }

    pub async fn user(&self, name: &str) -> Surfer {
        self.stranger().enter("register", &format!("{name}@example.com"), PASSWORD).await
    }

    pub async fn admin(&self) -> Surfer {
        self.stranger().enter("login", "admin@example.com", "the admin's $ecret").await
    }
}

pub struct Surfer {
    /// With the session's token, and not its cookie.
    pub api: Visitor,
    pub cookie: String,
    pub id: String,
}

pub struct Page {
    pub status: u16,
    pub headers: HeaderMap,
    pub html: String,
}

impl Surfer {
    pub fn at(url: &str) -> Self {
        Self {
            api: Visitor { url: url.to_owned(), token: None },
            cookie: String::new(),
            id: String::new(),
        }
    }

    pub async fn enter(mut self, action: &str, email: &str, password: &str) -> Self {
        let request = self.api.request(Method::POST, &format!("/auth/{action}"));
        let page = Page::of(request.json(&json!({"email": email, "password": password}))).await;
        let answer: Json = serde_json::from_str(&page.html).unwrap();
        self.api.token = Some(answer["token"].as_str().expect(&page.html).to_owned());
        self.id = answer["user"]["id"].as_str().unwrap().to_owned();
        self.cookie = page.header("set-cookie").split(';').next().unwrap().to_owned();
        self
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        Visitor { url: self.api.url.clone(), token: None }
            .request(method, path)
            .header("cookie", &self.cookie)
    }

    pub async fn open(&self, path: &str) -> Page {
        Page::of(self.request(Method::GET, path).header("accept", "text/html")).await
    }

    pub async fn csrf(&self) -> String {
        let me = Answer::to(self.request(Method::GET, "/auth/me")).await;
        me.json["csrfToken"].as_str().unwrap_or_default().to_owned()
    }

    /// Sends the form of the page's first block, unless `fields` names another.
    pub async fn post(&self, path: &str, fields: &[(&str, &str)]) -> Page {
        let mut form = form_urlencoded::Serializer::new(String::new());
        let body = form
            .append_pair("_block", "0")
            .append_pair("_csrf", &self.csrf().await)
            .extend_pairs(fields)
            .finish();
        Page::of(
            self.request(Method::POST, path)
                .header("content-type", "application/x-www-form-urlencoded")
                .body(body),
        )
        .await
    }
}

impl Page {
    pub async fn of(request: RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        Self {
            status: response.status().as_u16(),
            headers: response.headers().clone(),
            html: response.text().await.unwrap(),
        }
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn is(&self, status: u16) -> &Self {
        assert_eq!(self.status, status, "{}", self.words());
        self
    }

    /// Where it redirects to.
    #[track_caller]
    pub fn onward(&self) -> &str {
        self.is(303).header("location")
    }

    /// Its text, with one space between words.
    pub fn words(&self) -> String {
        let texts =
            self.html.split('<').map(|part| part.split_once('>').map_or(part, |(_, text)| text));
        texts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }

    /// `part` may be in the text or in the markup.
    #[track_caller]
    pub fn has(&self, part: &str) -> &Self {
        assert!(
            self.words().contains(part) || self.html.contains(part),
            "no `{part}` in: {}",
            self.words()
        );
        self
    }

    #[track_caller]
    pub fn lacks(&self, part: &str) -> &Self {
        assert!(
            !self.words().contains(part) && !self.html.contains(part),
            "`{part}` is in: {}",
            self.words()
        );
        self
    }
}
