# The entities of the runtime suite. Their generated code is committed in ./entities.
entities:
  - name: users
    crud: false
    fields:
      - { name: name, required: true }
      - { name: email, unique: true }
      - { name: password_hash, hidden: true }
      - { name: karma, type: int, required: true, default: 0, read_only: true }
      - { name: motto, no_query: true }
      - { name: avatar_id, type: relation, to: images }
    relations:
      - { type: has_many, name: posts, entity: posts, foreign_key: author_id }
      - { type: has_one, name: profile, entity: profiles }

  - name: profiles
    fields:
      - { name: user_id, type: relation, to: users, required: true, unique: true, on_delete: cascade }
      - { name: bio, type: text }

  - name: images
    fields:
      - { name: user_id, type: relation, to: users }

  - name: posts
    table: articles
    scope: { owner_field: user_id, soft_delete: true }
    pagination: { cursor_field: title }
    fields:
      - { name: title, required: true, max: 200 }
      - { name: slug, unique: true }
      - { name: body, type: text }
      - { name: status, type: enum, values: [draft, published], default: draft }
      - { name: due_on, type: date }
      - { name: author_id, type: relation, to: users }
    relations:
      - { type: has_many, name: comments, entity: comments }
      - { type: many_to_many, name: tags, entity: tags, through: post_tags, local_key: post_id, foreign_key_target: tag_id }

  - name: comments
    owner_field: user_id
    fields:
      - { name: body, type: text, required: true }
      - { name: post_id, type: relation, to: posts, required: true, on_delete: cascade }
      - { name: author_id, type: relation, to: users, on_delete: set_null }

  - name: tags
    fields:
      - { name: name, required: true, unique: true }
    relations:
      - { type: many_to_many, name: posts, entity: posts, through: post_tags, local_key: tag_id, foreign_key_target: post_id }

  - name: messages
    fields:
      - { name: sender_id, type: relation, to: users, required: true }
      - { name: recipient_id, type: relation, to: users, required: true }

  - name: categories
    fields:
      - { name: name, required: true }
      - { name: parent_id, type: relation, to: categories, on_delete: cascade }
    relations:
      - { type: has_many, name: children, entity: categories }

  - name: projects
    multi_tenant: true
    fields:
      - { name: name, required: true }
    relations:
      - { type: has_many, name: notes, entity: notes }
      - { type: many_to_many, name: tags, entity: tags, through: project_tags }
      - { type: many_to_many, name: members, entity: members, through: assignments }

  - name: members
    multi_tenant: true
    soft_delete: true
    fields:
      - { name: email, required: true, unique: true }
      - { name: name }
      - { name: project_id, type: relation, to: projects, on_delete: set_null }

  - name: assignments
    multi_tenant: true
    soft_delete: true
    fields:
      - { name: project_id, type: relation, to: projects, required: true, on_delete: cascade }
      - { name: member_id, type: relation, to: members, required: true }

  - name: notes
    multi_tenant: true
    tenant_field: org
    owner_field: written_by
    fields:
      - { name: text, required: true }
      - { name: project_id, type: relation, to: projects }
      - { name: day, type: date }
    indices:
      - { columns: [written_by, day], unique: true }

  - name: tickets
    timestamps: false
    fields:
      - { name: id, type: int, auto_generate: increment }
      - { name: subject }
      - { name: follows_id, type: relation, to: tickets }

  - name: invoices
    multi_tenant: true
    fields:
      - { name: id, type: int, auto_generate: increment }
      - { name: number, type: int, auto_generate: increment, unique: true }
      - { name: receipt, type: uuid, auto_generate: uuid }

  - name: samples
    fields:
      - { name: string, type: string }
      - { name: text, type: text }
      - { name: int, type: int }
      - { name: float, type: float }
      - { name: decimal, type: decimal }
      - { name: bool, type: bool }
      - { name: enum, type: enum, values: [NO, "on", "A+", "A-", ""] }
      - { name: uuid, type: uuid }
      - { name: timestamp, type: timestamp, default: now() }
      - { name: date, type: date }
      - { name: json, type: json }
      - { name: relation, type: relation, to: tags }
      - { name: image, type: image }
      - { name: file, type: file }
    indices:
      - { columns: [decimal] }

  - name: rules
    fields:
      - { name: code, required: true, min: 2, max: 4, pattern: '^[^x]+$' }
      - { name: count, type: int, min: 1, max: 5 }
      - { name: ratio, type: float, min: 0, max: 1 }
      - { name: price, type: decimal, min: 0.01, unique: true }
      - { name: picture, type: image }
      - { name: quote, default: "it's a \\ \"default\"); --" }

  - name: keywords
    table: user
    fields:
      - { name: group, unique: true }
      - { name: order, type: int }
      - { name: type }
      - { name: self }
      - { name: camelCase }
    indices:
      - { columns: [order, type] }

  - name: wallets
    multi_tenant: true
    versioned: true
    soft_delete: true
    fields:
      - { name: balance, type: int, required: true, default: 0 }
      - { name: pin, hidden: true }

  - name: ledgers
    versioned: true
    fields:
      - { name: label, unique: true }
      - { name: parent_id, type: relation, to: ledgers, on_delete: cascade }
      - { name: twin_id, type: relation, to: ledgers, on_delete: set_null }

  - name: products
    multi_tenant: true
    soft_delete: true
    fields:
      - { name: name }
      - { name: stock, type: int }
      - { name: cost_code, hidden: true }
      - { name: attributes, type: json, extensible: true }
      - { name: plain, type: json }
      - { name: successor_id, type: relation, to: products }
