//! `entity_form`: creates a row, or edits the one that the route names.

use axum::response::Response;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use entigen_schema::site::Block;
use entigen_schema::{DefaultValue, Entity, Role};
use minijinja::value::Serde;
use minijinja::{Value as Context, context};
use sha2::{Digest, Sha256};

use super::inputs::{self, Choices};
use super::{Loaded, done};
use crate::decl::FieldType;
use crate::engine::Write;
use crate::http::gate::Operation;
use crate::http::operations::Permit;
use crate::http::pages::cells::{self, Shower};
use crate::http::pages::frame::{broken_rules, sentence};
use crate::http::pages::posted::Posted;
use crate::http::pages::visit::{Refusal, Visit};
use crate::http::{Reply, body, files};
use crate::model::{Draft, Row};
use crate::sql::Field;
use crate::{Json, ValidationErrors, Value};

struct Form<'a> {
    visit: &'a Visit,
    permit: Permit<'a>,
    entity: &'a Entity,
    /// The row that is edited.
    row: Option<Row>,
    fields: Vec<Field>,
}

impl<'a> Form<'a> {
    async fn open(visit: &'a Visit, block: &Block) -> Reply<Self> {
        let position = visit.position_of(block)?;
        let row = if block.is_edit_form() { Some(visit.subject(position).await?) } else { None };
        let permit = match &row {
            Some(row) => visit.permit_on(position, row, Operation::Update)?,
            None => visit.permit(position, Operation::Create)?,
        };
        let (entity, mut fields) =
            (permit.entity, cells::fields(&permit.table()?, &block.fields).await?);
        fields.retain(|field| {
            let column = &entity.columns[field.position];
            body::is_writable(column, row.is_none()) && matches!(column.role, Role::Data | Role::Id)
        });
        Ok(Self { visit, permit, entity, row, fields })
    }

    /// The rows that a reference may be given, if the viewer can read them.
    fn related(&self, field: &Field) -> Option<Permit<'a>> {
        let target = field.column(self.entity).foreign_key()?.entity;
        if self.entity.owner.is_none() {
            return self.visit.permit(target, Operation::Read).ok();
        }
        self.visit
            .permit_as(
                self.visit.writing_owner(self.entity, self.row.as_ref()).as_deref(),
                target,
                Operation::Read,
            )
            .ok()
    }

    /// What the field's widget holds when the form is first shown.
    fn initial(&self, field: &Field) -> String {
        let value = match (&self.row, &field.column(self.entity).default) {
            (Some(row), _) => field.value_in(row),
            (None, Some(DefaultValue::Literal(value))) => value.clone(),
            (None, _) => Value::Null,
        };
        if inputs::is_checkbox(self.entity, field) {
            (value == true.into()).to_string()
        } else {
            inputs::field_text(field, &value)
        }
    }

    /// Stands for what `text` means in the field, so that a form can say what it showed.
    fn mark(&self, field: &Field, text: &str) -> String {
        let column = field.column(self.entity);
        let value = inputs::parse(column, &inputs::as_a_browser_holds(text));
        let read = field
            .key
            .as_ref()
            .map_or_else(|| column.coerce(value.clone()), |key| key.coerce(value.clone()))
            .map_err(|_| value);
        BASE64_URL_SAFE_NO_PAD
            .encode(&Sha256::digest(format!("{} {read:?}", field.name(self.entity)))[..12])
    }

    /// The marks of what the user started from, which the row may have moved on from since.
    fn shown(&self, posted: Option<&Posted>) -> String {
        let current = || {
            self.fields
                .iter()
                .map(|field| self.mark(field, &self.initial(field)))
                .collect::<Vec<_>>()
                .join(" ")
        };
        posted.and_then(|posted| posted.get("_shown")).map_or_else(current, str::to_owned)
    }

    /// What came back for the field. A browser sends nothing for a box that is not ticked.
    fn sent<'p>(&self, field: &Field, posted: &'p Posted) -> Option<&'p str> {
        posted
            .get(&field.name(self.entity))
            .or(inputs::is_checkbox(self.entity, field).then_some("false"))
    }

    /// The two spellings by which an error may name the field.
    fn spellings(&self, field: &Field) -> [String; 2] {
        let key = field.key_name().map(|key| format!(".{key}")).unwrap_or_default();
        [field.name(self.entity), format!("{}{key}", self.entity.columns[field.position].wire_name)]
    }

    async fn input(
        &self,
        field: &Field,
        refusal: Option<&Refusal>,
        shower: &Shower<'_>,
    ) -> Reply<Context> {
        let (entity, column) = (self.entity, field.column(self.entity));
        let value = refusal
            .and_then(|refusal| self.sent(field, &refusal.posted))
            .map_or_else(|| self.initial(field), str::to_owned);
        let choices = Choices::of(entity, field, self.related(field).as_ref(), &value).await?;
        let widget = match &choices {
            _ if inputs::is_checkbox(entity, field) => "checkbox",
            Some(choices) if choices.is_complete => "select",
            Some(_) => "lookup",
            None => inputs::widget(entity, field, &value),
        };
        let hint = match widget {
            "lookup" => Some("Choose one, or type its exact name."),
            "datetime-local" => Some("In UTC."),
            "code" => Some("As JSON."),
            "file" if refusal.is_some() => Some("If you chose a file, choose it again."),
            "text" if column.foreign_key().is_some() => Some("Its id."),
            _ => None,
        };
        let rules = refusal.and_then(|refusal| {
            self.spellings(field).iter().find_map(|name| refusal.error.fields().get(name))
        });
        let stored =
            self.row.as_ref().filter(|row| widget == "file" && !row[field.position].is_null());
        let is_stored_null = self.row.as_ref().is_some_and(|row| field.value_in(row).is_null());
        Ok(context! {
            name => field.name(entity),
            label => cells::field_label(entity, field),
            widget,
            value,
            hint,
            is_required => !column.nullable && column.default.is_none() && widget != "checkbox",
            // A list with no blank choice would give a stored null the first of its values.
            may_be_blank => column.nullable || column.default.is_none() || is_stored_null,
            is_image => column.kind == FieldType::Image,
            choices => choices.map(|choices| Context::from(Serde(choices.options))),
            stored => stored.map(|row| Context::from(Serde(shower.cell(field, row)))),
            error => rules.map(|rules| rules.join(", ")),
        })
    }

    /// What is wrong, beyond what stands beside the fields.
    fn summary(&self, refusal: &Refusal) -> String {
        let is_shown =
            |name: &String| self.fields.iter().any(|field| self.spellings(field).contains(name));
        let others =
            broken_rules(refusal.error.fields().iter().filter(|(name, _)| !is_shown(name)));
        if refusal.error.fields().is_empty() {
            sentence(&refusal.error)
        } else {
            format!("This was not saved. Check the fields below.{others}")
        }
    }

    /// Only what the user has changed, since a widget may hold less than is stored.
    async fn draft(&self, posted: &Posted) -> Reply<Draft> {
        let (entity, mut errors) = (self.entity, ValidationErrors::default());
        let (mut draft, shown): (Draft, _) =
            (vec![None; entity.columns.len()], self.shown(Some(posted)));
        for field in &self.fields {
            let column = field.column(entity);
            let Some(sent) = self.sent(field, posted) else { continue };
            let (mut value, initial) =
                (inputs::parse(column, sent), inputs::parse(column, &self.initial(field)));
            let is_kept = if self.row.is_some() {
                shown.contains(&self.mark(field, sent))
            } else {
                value.is_null() && initial.is_null()
            };
            if is_kept {
                continue;
            }
            if let Some((related, typed)) = self.related(field).zip(value.as_str()) {
                value = inputs::id_by_title(&related, typed).await?.unwrap_or(value);
            }
            match field.key.as_ref().map(|key| inputs::to_json(key, value.clone())) {
                None => draft[field.position] = Some(value),
                Some(Err(rule)) => errors.push(None, field.name(entity), rule),
                Some(Ok(json)) => {
                    let mut bag = draft[field.position].take().map_or(Json::Null, Value::into_json);
                    bag[field.key_name().unwrap_or_default()] = json;
                    draft[field.position] = Some(bag.into());
                }
            }
        }
        Ok(errors.into_result().map(|()| draft)?)
    }
}

pub(super) async fn load(visit: &Visit, block: &Block, refusal: Option<&Refusal>) -> Reply<Loaded> {
    let form = Form::open(visit, block).await?;
    let (entity, row) = (form.entity, form.row.as_ref());
    let (shower, mut inputs) = (Shower::new(visit, entity, &[], &[]).await?, Vec::new());
    for field in &form.fields {
        inputs.push(form.input(field, refusal, &shower).await?);
    }
    let version = row.zip(entity.version).map(|(row, position)| row[position].to_string());
    let data = context! {
        inputs,
        is_new => row.is_none(),
        shown => row.map(|_| form.shown(refusal.map(|refusal| &refusal.posted))),
        has_files => form.fields.iter().any(|field| files::holds_file(field.column(entity))),
        version => refusal.and_then(|refusal| refusal.posted.get("_version")).map(str::to_owned).or(version),
        cancel => row.and_then(|row| visit.detail_link(entity, row)).or(visit.routes(entity).list).filter(|href| href != visit.path()),
        error => refusal.map(|refusal| form.summary(refusal)),
    };
    let title =
        || format!("{} {}", if row.is_some() { "Edit" } else { "New" }, visit.singular(entity));
    Ok(Loaded::new("entity_form", block.text("text").map_or_else(title, str::to_owned), data))
}

pub(super) async fn submit(visit: &Visit, block: &Block, posted: &mut Posted) -> Reply<Response> {
    let mut form = Form::open(visit, block).await?;
    form.permit.expected = posted.expected_version().filter(|_| form.row.is_some());
    let (entity, mut draft) = (form.entity, form.draft(posted).await?);
    let takes_file = form.fields.iter().filter(|field| files::holds_file(field.column(entity)));
    let sent = takes_file
        .filter_map(|field| Some((field.position, posted.files.remove(&field.name(entity))?)))
        .collect();
    let uploads = files::store(&form.permit, &mut draft, sent).await?;
    let written = match &form.row {
        Some(row) => form.permit.write(&row[Entity::ID], Write::Update(draft)).await,
        None => form.permit.insert(draft).await,
    };
    let row = uploads.settle(&visit.server, written).await?;
    let onward = visit
        .detail_link(entity, &row)
        .or(visit.routes(entity).list)
        .filter(|_| visit.caller.may(Operation::Read, entity).is_ok());
    Ok(done(visit, onward, if form.row.is_some() { "saved" } else { "created" }))
}
