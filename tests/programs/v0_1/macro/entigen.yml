entities:
  - name: bookmarks
    owner_field: user_id
    fields:
      - { name: url, required: true, pattern: '^https://' }
