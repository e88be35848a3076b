# The entities that the manual's snippets name.
entities:
  - { name: users, fields: [{ name: name, required: true }] }
  - { name: audits, fields: [{ name: text, required: true }] }
  - name: posts
    owner_field: user_id
    soft_delete: true
    fields:
      - { name: title, required: true }
      - { name: body, type: text }
      - { name: status, type: enum, values: [draft, published], default: draft }
      - { name: due_on, type: date }
      - { name: author_id, type: relation, to: users }
    relations: [{ type: has_many, name: comments, entity: comments }]
  - name: comments
    owner_field: user_id
    fields:
      - { name: post_id, type: relation, to: posts }
      - { name: author_id, type: relation, to: users }
  - name: folders
    owner_field: user_id
    fields: [{ name: name, required: true }]
    relations: [{ type: has_many, name: notes, entity: notes }]
  - name: notes
    owner_field: user_id
    fields:
      - { name: text, type: text, required: true }
      - { name: folder_id, type: relation, to: folders }
  - { name: products, multi_tenant: true, fields: [{ name: attributes, type: json, extensible: true }] }
  - { name: articles, owner_field: user_id, fields: [{ name: title, required: true }, { name: rank, type: int }] }
  - { name: people, multi_tenant: true, fields: [{ name: name }] }
