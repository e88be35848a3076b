entities:
  - name: posts
    owner_field: owner_id
    timestamps: false
    fields: &fields
      - { name: title, required: true, max: 200 }
      - { name: body, type: text, required: true }
      - { name: views, type: int, required: true }
      - { name: published, type: bool, required: true }
      - { name: created_at, type: timestamp, auto_generate: timestamp }

  - { name: guarded_posts, multi_tenant: true, timestamps: false, fields: *fields }
  - { name: logged_posts, owner_field: owner_id, versioned: true, timestamps: false, fields: *fields }
  # What a dynamic entity is.
  - { name: typed_posts, multi_tenant: true, versioned: true, timestamps: false, fields: *fields }
