use std::collections::BTreeMap;

keywords! {
    /// How field names are spelled in responses.
    JsonCase {
        /// `createdAt`
        Camel = "camel",
        /// As declared.
        Snake = "snake",
    }
}

/// The keys of a blueprint's `app` that shape its HTTP API.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct AppDecl {
    pub name: Option<String>,
    pub description: Option<String>,
    pub api_prefix: Option<String>,
    pub json_case: Option<JsonCase>,
    pub roles: BTreeMap<String, Vec<String>>,
    pub admin_role: Option<String>,
    pub public_openapi: bool,
}

impl AppDecl {
    /// No prefix, camel case, and no role but `admin`.
    pub fn new() -> Self {
        Self::default()
    }

    option_setters! {
        /// Names the app in OpenAPI and MCP.
        name: String,
        /// Describes it there.
        description: String,
        /// Puts the entities' routes under a path.
        api_prefix: String,
        /// Chooses the spelling of field names in responses.
        json_case: JsonCase,
        /// Names the role that has every permission. The default is `admin`.
        admin_role: String,
    }

    flag_setters! {
        /// Shows the whole OpenAPI document to anyone.
        public_openapi,
    }

    /// The role that has every permission.
    #[doc(hidden)]
    pub fn role_of_admins(&self) -> &str {
        self.admin_role.as_deref().unwrap_or("admin")
    }

    /// Gives a role permissions.
    #[must_use]
    pub fn role<'a>(
        mut self,
        role: impl Into<String>,
        permissions: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        self.roles.entry(role.into()).or_default().extend(super::strings(permissions));
        self
    }
}
