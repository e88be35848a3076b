# The app that the HTTP suite serves. Its generated code is committed in ./entities.
app:
  name: Library
  api_prefix: /api
  roles:
    editor: ["docs:read", "docs:write"]
    auditor: ["docs:read", "docs:write", "docs:audit"]

entities:
  - name: docs
    table: documents
    multi_tenant: true
    owner_field: user_id
    soft_delete: true
    mcp: true
    access: { read: "docs:read", create: "docs:write", update: "docs:write", delete: "docs:write" }
    cross_owner_read: "docs:audit"
    search_fields: [title, body]
    fields:
      - { name: title, required: true, max: 40 }
      - { name: slug, unique: true }
      - { name: body, type: text }
      - { name: status, type: enum, values: [draft, published], default: draft }
      - { name: due_on, type: date }
      - { name: page_count, type: int, min: 0 }
      - { name: review_note, hidden: true }
      - { name: cover, type: image }
      - { name: attachment, type: file }
      - { name: author_id, type: relation, to: authors }
      - { name: folder_id, type: relation, to: folders }
    relations:
      - { type: many_to_many, name: tags, entity: tags, through: doc_tags }

  - name: folders
    multi_tenant: true
    fields:
      - { name: name, required: true }
      - { name: parent_id, type: relation, to: folders }
    relations:
      - { type: has_many, name: docs, entity: docs }
      - { type: has_many, name: children, entity: folders }

  - name: authors
    mcp: true
    fields:
      - { name: name, required: true }
      - { name: passphrase_hash, hidden: true }
      - { name: karma, type: int, required: true, default: 0, read_only: true }
      - { name: motto, no_query: true }
      - { name: vault_id, type: relation, to: vaults }
    relations:
      - { type: has_many, name: docs, entity: docs }

  - name: vaults
    crud: false
    fields:
      - { name: combination }

  - name: tags
    public: true
    mcp: true
    max_list_limit: 5
    cursor_field: name
    fields:
      - { name: name, required: true, unique: true }
    relations:
      - { type: many_to_many, name: docs, entity: docs, through: doc_tags }

  - name: samples
    public: true
    mcp: true
    fields:
      - { name: id, type: int, auto_generate: increment }
      - { name: string }
      - { name: int, type: int }
      - { name: float, type: float }
      - { name: decimal, type: decimal }
      - { name: bool, type: bool }
      - { name: enum, type: enum, values: [NO, "A+"] }
      - { name: uuid, type: uuid }
      - { name: timestamp, type: timestamp }
      - { name: date, type: date }
      - { name: json, type: json }
      - { name: page, type: int }

  - name: counters
    versioned: true
    owner_field: user_id
    soft_delete: true
    fields:
      - { name: hit_count, type: int, required: true, default: 0 }
      - { name: seed_word, hidden: true, default: unspoken }

  - name: products
    table: catalogue
    multi_tenant: true
    mcp: true
    fields:
      - { name: name }
      - { name: attributes, type: json, extensible: true }
      - { name: more_specs, type: json, extensible: true }
