# An entity with the widest vector that is allowed.
app: { name: Wide, api_prefix: /api }

entities:
  - name: points
    owner_field: user_id
    vector: { fields: [at], width: 8192 }
    fields:
      - { name: name, required: true }
      - { name: at, type: json }
