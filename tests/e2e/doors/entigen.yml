# The same entities as in derived.rs. Their generated code is committed in ./entities.
entities:
  - name: users
    public: true
    fields:
      - { name: name, required: true, unique: true }
    relations:
      - { type: has_many, name: posts, entity: posts, foreign_key: author_id }

  - name: tags
    timestamps: false
    fields:
      - { name: id, type: int, auto_generate: increment }

  - name: posts
    table: blog_posts
    multi_tenant: true
    owner_field: user_id
    cross_owner_read: posts:all
    soft_delete: true
    search_fields: [title, body]
    cursor_fields: [created_at]
    max_list_limit: 50
    mcp: true
    access: { create: "posts:write" }
    properties: { label: Posts, order: 2 }
    renames: { headline: title }
    fields:
      - { name: title, required: true, min: 1, max: 200, pattern: '\S' }
      - { name: body, type: text, no_query: false }
      - { name: status, type: enum, values: [draft, in-review], required: true, default: draft }
      - { name: price, type: decimal, default: 9.90, min: -5, hidden: true }
      - { name: type, read_only: true, no_query: true }
      - { name: seenAt, type: timestamp, default: now() }
      - { name: author_id, type: relation, to: users, on_delete: set_null }
      - { name: parent_id, type: relation, to: posts }
    relations:
      - { type: belongs_to, name: reply_to, entity: posts, foreign_key: parent_id }
      - { type: many_to_many, name: tags, entity: tags, through: post_tags }
    indices:
      - { columns: [status, title], unique: true }
