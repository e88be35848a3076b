# The entities of the capabilities suite.
app: { name: Journal, api_prefix: /api }

entities:
  - name: people
    multi_tenant: true
    soft_delete: true
    graph: { label: Person, edges: { REPORTS_TO: manager_id } }
    fields:
      - { name: name, required: true }
      - { name: salary, type: int, hidden: true }
      - { name: manager_id, type: relation, to: people }

  - name: follows
    multi_tenant: true
    graph: { edge: FOLLOWS, from: fan_id, to: idol_id }
    fields:
      - { name: fan_id, type: relation, to: people, required: true }
      - { name: idol_id, type: relation, to: people, required: true }

  - name: articles
    multi_tenant: true
    owner_field: user_id
    soft_delete: true
    search: { fields: [title, body] }
    graph: { label: Article, edges: { WRITTEN_BY: author_id } }
    subscribe: [id, tenant, topic]
    live: { sortable: [rank, title], filterable: [topic, rank, title], max_window: 50 }
    fields:
      - { name: title, required: true }
      - { name: body, type: text }
      - { name: topic }
      - { name: rank, type: int }
      - { name: note, hidden: true }
      - { name: author_id, type: relation, to: people }

  - name: reviews
    multi_tenant: true
    access: { read: "reviews:read", create: authenticated, update: "reviews:write" }
    search: { fields: [verdict] }
    graph: { label: Review, edges: { ABOUT: person_id } }
    subscribe: [tenant]
    live: true
    kind: document
    fields:
      - { name: verdict, type: text }
      - { name: person_id, type: relation, to: people }

  - name: pads
    multi_tenant: true
    owner_field: user_id
    kind: document
    document: { compact_after: 5, quiet_ms: 300 }
    search: { fields: [body] }
    fields:
      - { name: title, required: true, max: 20 }
      - { name: body, type: text }
      - { name: likes, type: int }
      - { name: note, hidden: true }
