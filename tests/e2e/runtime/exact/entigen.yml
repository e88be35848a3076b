# Every type of field, and every way in which a field can be special.
app:
  api_prefix: /api

x-fields: &fields
  - { name: string }
  - { name: text, type: text }
  - { name: int, type: int }
  - { name: float, type: float }
  - { name: decimal, type: decimal }
  - { name: bool, type: bool }
  - { name: enum, type: enum, values: [red, "a b"] }
  - { name: uuid, type: uuid }
  - { name: timestamp, type: timestamp }
  - { name: date, type: date }
  - { name: json, type: json }
  - { name: image, type: image }
  - { name: file, type: file }
  - { name: bag, type: json, extensible: true }
  - { name: short_code, required: true, default: abc, max: 3, pattern: "^[a-z]+$" }
  - { name: rating, type: int, min: 1, max: 5 }
  - { name: folder_id, type: relation, to: folders }
  - { name: secret, hidden: true, default: unspoken }
  - { name: karma, type: int, read_only: true, default: 7 }
  - { name: serial, type: int, auto_generate: increment }
  - { name: token, type: uuid, auto_generate: uuid }

entities:
  - { name: items, owner_field: user_id, soft_delete: true, mcp: true, fields: *fields }
  - { name: revisions, owner_field: user_id, versioned: true, mcp: true, fields: *fields }
  - name: folders
    owner_field: user_id
    soft_delete: true
    fields: [{ name: name }]
  - name: sheets
    kind: document
    mcp: true
    fields: [{ name: title }, { name: note }, { name: folder_name, read_only: true }]
  - name: receipts
    mcp: true
    fields: [{ name: total, type: int, read_only: true, default: 1 }]
  - name: members
    fields: [{ name: handle, unique: ignore_case }]
  - name: ballots
    access: { read: "ballots:read" }
    fields: [{ name: choice, max: 3 }]

screens:
  - { name: item, route: "/items/{id}", body: [{ kind: entity_form, entity: items, mode: edit }] }
  - { name: revision, route: "/revisions/{id}", body: [{ kind: entity_form, entity: revisions, mode: edit }] }
