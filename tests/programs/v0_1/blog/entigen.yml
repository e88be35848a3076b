entities:
  - name: users
    fields:
      - { name: name, type: string, required: true }

  - name: posts
    owner_field: user_id
    soft_delete: true
    fields:
      - { name: title, type: string, required: true, max: 200 }
      - { name: body, type: text }
      - { name: status, type: enum, values: [draft, published], default: draft }
      - { name: author_id, type: relation, to: users }

seed:
  - entity: users
    rows:
      - name: Editor
