//! `account`: makes or changes one of an app's accounts.

use entigen::Error;
use entigen::http::Accounts;

use crate::args::Account;
use crate::database::with_database;
use crate::report::{Outcome, Report};

const PASSWORD_VARIABLE: &str = "ENTIGEN_PASSWORD";

pub fn run(options: &Account, report: &mut Report) -> Outcome {
    let password = std::env::var(PASSWORD_VARIABLE).ok();
    let account = with_database(&options.connection, async |db| {
        let auth = Accounts::new(db.clone());
        let id = match (auth.account_by_email(&options.email).await?, &password) {
            (Some(account), Some(password)) => {
                auth.set_password(&account.id, password).await.map(|()| account.id)?
            }
            (Some(account), None) => account.id,
            (None, Some(password)) => auth.create_account(&options.email, password).await?.id,
            (None, None) => {
                return Err(Error::rejected(format!(
                    "no account has that email; to make one, set {PASSWORD_VARIABLE}"
                )));
            }
        };
        if !options.role.is_empty() {
            auth.set_roles(&id, &options.role).await?;
        }
        if let Some(tenant) = &options.tenant {
            auth.set_tenant(&id, tenant).await?;
        }
        auth.account(&id).await?.ok_or_else(|| Error::rejected("the account has just been deleted"))
    })?;
    report.print(&format!(
        "id      {}\nemail   {}\nroles   {}\ntenant  {}\n",
        account.id,
        account.email,
        account.roles.join(", "),
        account.tenant
    ));
    report.set("account", account);
    Ok(())
}
