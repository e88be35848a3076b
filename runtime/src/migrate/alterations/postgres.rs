//! Changes on PostgreSQL, which alters tables in place.

use super::Step;
use super::plan::Plan;
use crate::migrate::alter;
use crate::migrate::layout::TableLayout;
use crate::sql::{convert, ddl, policy};

pub(super) fn steps(plan: &Plan<'_>, tables: &[TableLayout]) -> Vec<Step> {
    let table = plan.table;
    let name = &table.name;
    let relax = |column: &&str| Step::required(vec![alter::column(name, column, "DROP NOT NULL")]);
    let mut steps: Vec<Step> = plan.relaxed.iter().map(relax).collect();
    if plan.takes_id {
        let statements =
            vec![alter::drop_constraint(name, &table.key_name()), alter::add_primary_key(table)];
        steps.push(Step::required(statements));
    }
    for change in &plan.keys {
        let mut statements =
            Vec::from_iter(change.old.map(|(key, _)| alter::drop_constraint(name, key)));
        if let Some(key) = change.new {
            // The key is checked by reading both tables, which their policies would narrow.
            let is_end = |end: &&TableLayout| end.name == *name || end.name == key.target;
            let protected = || tables.iter().filter(is_end).filter(|end| end.tenant.is_some());
            statements.extend(protected().flat_map(|end| policy::lift(&end.name)));
            statements.push(ddl::add_foreign_key(name, key));
            statements.extend(protected().flat_map(policy::protect));
        }
        steps.push(Step { statements, may_fail: change.needs_check() });
    }
    for (old, new) in &plan.retyped {
        let mut statements = vec![
            alter::column(name, &new.name, "DROP DEFAULT"),
            alter::change_type(name, old, new),
        ];
        statements.extend(alter::set_default(name, new));
        steps.push(Step::if_possible(convert::with_functions(statements)));
    }
    steps
}
