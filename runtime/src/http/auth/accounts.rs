//! Making, finding and changing accounts.

use entigen_schema::Storage::{self, Text};
use serde::Serialize;

use super::{Accounts, email, password};
use crate::engine::{Session, now};
use crate::{Error, Json, Result, Uuid, ValidationErrors, Value};

const FIRST_ROLE: &str = "user";

/// Someone who can sign in.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Account {
    /// The owner of their rows.
    pub id: String,
    /// In lower case, with accents composed.
    pub email: String,
    /// `user`, for a new account.
    pub roles: Vec<String>,
    /// A new account has a tenant to itself, named like its id.
    pub tenant: String,
}

impl Account {
    /// What [`from_row`](Self::from_row) reads, and one more column for the caller.
    pub(super) const fn columns(more: Storage) -> [Storage; 5] {
        [Text, Text, Text, Text, more]
    }

    pub(super) fn from_row(row: &[Value]) -> Result<Self> {
        let text = |position: usize| row[position].to_string();
        Ok(Self {
            id: text(0),
            email: text(1),
            roles: serde_json::from_str(&text(2)).map_err(Error::other)?,
            tenant: text(3),
        })
    }
}

/// Returns whether the id and the email were free.
async fn insert(session: &Session, account: &Account, password: &str) -> Result<bool> {
    let Account { id, email, roles, tenant } = account;
    let values = [
        id.into(),
        email.into(),
        password::hash(password).await?.into(),
        Json::from(roles.clone()).to_string().into(),
        tenant.into(),
        now().into(),
    ];
    Ok(session
        .write(
            "INSERT INTO _entigen_accounts VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
            values,
        )
        .await?
        == 1)
}

/// The account, and the hash of its password.
pub(super) async fn by_email(session: &Session, email: &str) -> Result<Option<(Account, String)>> {
    const FIND: &str = "
        SELECT id, email, roles, tenant, password FROM _entigen_accounts WHERE email IN (?, ?)
        ORDER BY email = ? DESC";
    // An old account may have kept a spelling of its own.
    let typed = email::only_lowered(email);
    let normal = email::normal(email);
    if email::flaw(&typed).and(email::flaw(&normal)).is_some() {
        return Ok(None);
    }
    let values = [&normal, &typed, &typed].map(Value::from);
    let rows = session.read(FIND, values, &Account::columns(Text)).await?;
    rows.first().map(|row| Ok((Account::from_row(row)?, row[4].to_string()))).transpose()
}

/// An account that someone has registered under the email is never promoted.
pub(super) async fn seed_admin(session: &Session, email: &str, password: &str) -> Result<()> {
    let role = session.engine.app.role_of_admins().to_owned();
    let admin = Account {
        id: email.to_owned(),
        email: email::normal(email),
        roles: vec![role],
        tenant: email.to_owned(),
    };
    if let Some(flaw) =
        email::flaw(&admin.email).or(password.is_empty().then_some("has an empty password"))
    {
        return Err(Error::Schema(vec![format!("the seeded admin `{email}` {flaw}")]));
    }
    match by_email(session, email).await? {
        None => drop(insert(session, &admin, password).await?),
        Some((found, _)) if found.id == admin.id => {}
        Some(_) => {
            tracing::warn!(email, "the admin was not seeded, since another account has that email")
        }
    }
    Ok(())
}

impl Accounts {
    /// Makes an account with the role `user`. A password has 8 to 1,024 characters.
    pub async fn create_account(&self, email: &str, password: &str) -> Result<Account> {
        let email = email::normal(email);
        let mut errors = ValidationErrors::default();
        for (field, flaw) in
            [("email", email::flaw(&email)), ("password", password::flaw(password))]
        {
            flaw.into_iter().for_each(|flaw| errors.push(None, field, flaw));
        }
        errors.into_result()?;
        let id = Uuid::now_v7().to_string();
        let account = Account { tenant: id.clone(), id, email, roles: vec![FIRST_ROLE.to_owned()] };
        if insert(self.ready().await?, &account, password).await? {
            return Ok(account);
        }
        Err(Error::Conflict { entity: "accounts".to_owned(), fields: vec!["email".to_owned()] })
    }

    /// The account with this email, in any case.
    pub async fn account_by_email(&self, email: &str) -> Result<Option<Account>> {
        Ok(by_email(self.ready().await?, email).await?.map(|(account, _)| account))
    }

    /// The account with this id.
    pub async fn account(&self, id: &str) -> Result<Option<Account>> {
        const FIND: &str = "SELECT id, email, roles, tenant FROM _entigen_accounts WHERE id = ?";
        let rows = self.ready().await?.read(FIND, [id.into()], &[Text; 4]).await?;
        rows.first().map(|row| Account::from_row(row)).transpose()
    }

    /// Replaces an account's roles. Its open sessions get them at once.
    pub async fn set_roles(
        &self,
        id: &str,
        roles: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<()> {
        let roles: Json = roles.into_iter().map(Into::<String>::into).collect();
        change(
            self.ready().await?,
            "UPDATE _entigen_accounts SET roles = ? WHERE id = ?",
            [roles.to_string().into(), id.into()],
        )
        .await
    }

    /// Moves an account to a tenant. Its rows stay where they are.
    pub async fn set_tenant(&self, id: &str, tenant: &str) -> Result<()> {
        if tenant.is_empty() || tenant.contains('\0') {
            return Err(Error::invalid("tenant", "must be text that is not empty"));
        }
        change(
            self.ready().await?,
            "UPDATE _entigen_accounts SET tenant = ? WHERE id = ?",
            [tenant.into(), id.into()],
        )
        .await
    }

    /// Changes an account's password, and ends its sessions.
    pub async fn set_password(&self, id: &str, password: &str) -> Result<()> {
        if let Some(flaw) = password::flaw(password) {
            return Err(Error::invalid("password", flaw));
        }
        let values = [password::hash(password).await?.into(), id.into()];
        self.change_and_sign_out("UPDATE _entigen_accounts SET password = ? WHERE id = ?", values)
            .await
    }

    /// Removes an account and its sessions. Its rows stay.
    pub async fn delete_account(&self, id: &str) -> Result<()> {
        self.change_and_sign_out("DELETE FROM _entigen_accounts WHERE id = ?", [id.into()]).await
    }

    async fn change_and_sign_out<const N: usize>(
        &self,
        statement: &'static str,
        values: [Value; N],
    ) -> Result<()> {
        let (unit, id) = (self.ready().await?.unit(true).await?, values[N - 1].clone());
        change(unit.session(), statement, values).await?;
        unit.session().write("DELETE FROM _entigen_sessions WHERE account = ?", [id]).await?;
        unit.finish().await
    }
}

/// The last of `values` is the account's id.
async fn change<const N: usize>(
    session: &Session,
    statement: &'static str,
    values: [Value; N],
) -> Result<()> {
    let id = values[N - 1].to_string();
    match session.write(statement, values).await? {
        0 => Err(Error::NotFound { entity: "accounts".to_owned(), id }),
        _ => Ok(()),
    }
}
