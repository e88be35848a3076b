entities:
  - name: posts
    owner_field: owner_id
    timestamps: false
    fields:
      - { name: title, required: true, max: 200 }
      - { name: body, type: text, required: true }
      - { name: views, type: int, required: true }
      - { name: published, type: bool, required: true }
      - { name: created_at, type: timestamp, auto_generate: timestamp }
