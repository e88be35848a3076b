app:
  name: Released
  auth: { enabled: true }

entities:
  - name: makers
    fields:
      - { name: id, type: int, auto_generate: increment }
      - { name: name, required: true, unique: true }
      - { name: active, type: bool, default: true }

  - name: products
    multi_tenant: true
    owner_field: user_id
    soft_delete: true
    search: { fields: [name] }
    graph: { label: Product, edges: { PART_OF: part_of_id } }
    vector: { fields: [name], width: 3 }
    live: true
    subscribe: [id]
    fields:
      - { name: name, required: true, max: 40 }
      - { name: price, type: decimal }
      - { name: weight, type: float }
      - { name: status, type: enum, values: [new, sold], default: new }
      - { name: made_on, type: date }
      - { name: sold_at, type: timestamp }
      - { name: attributes, type: json, extensible: true }
      - { name: maker_id, type: relation, to: makers }
      - { name: part_of_id, type: relation, to: products }
    relations:
      - { type: many_to_many, name: suppliers, entity: makers, through: supplies }

  - name: pads
    multi_tenant: true
    kind: document
    fields:
      - { name: body, type: text }
      - { name: stars, type: int }

screens:
  - { name: makers, route: /makers, body: [{ kind: entity_list, entity: makers }] }

seed:
  - { entity: makers, rows: [{ name: Mäker }] }
