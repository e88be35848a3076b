# Every kind of block and of widget.
app:
  name: Studio <1>
  module: example.com/studio
  base_url: https://studio.example
  static_dir: static
  auth: { enabled: true }
  admin: { enabled: true, seed_email: Admin@example.com, seed_password: "the admin's $ecret" }
  roles: { editor: ["notices:write"] }
  theme: { primary: "#225577", danger: crimson, font_body: Open Sans, dark: { primary: "rgb(136 187 221)" } }

entities:
  - name: users
    access: { read: "users:read" }
    fields: [{ name: name }]
  - name: clients
    owner_field: user_id
    fields:
      - { name: name, required: true, max: 40 }
  - name: jobs
    owner_field: user_id
    soft_delete: true
    versioned: true
    fields:
      - { name: title, required: true }
      - { name: client_id, type: relation, to: clients }
      - { name: status, type: enum, values: [open, paid], default: open, read_only: true }
      - { name: size, type: enum, values: [small, large] }
      - { name: fee, type: decimal, min: 0 }
      - { name: hours, type: int }
      - { name: urgent, type: bool, default: true }
      - { name: insured, type: bool }
      - { name: due_on, type: date }
      - { name: paid_on, type: date, read_only: true }
      - { name: starts_at, type: timestamp }
      - { name: notes, type: text }
      - { name: extra, type: json }
      - { name: photo, type: image }
      - { name: margin, default: kept-from-pages, hidden: true }
  - name: notices
    crud: false
    access: { create: "notices:write" }
    fields:
      - { name: slug, required: true, unique: true }
      - { name: pinned, type: bool, default: false }
  - name: devices
    multi_tenant: true
    fields:
      - { name: name }
      - { name: attributes, type: json, extensible: true }

nav:
  - { label: Work, items: [{ label: Jobs, href: /jobs, icon: star }, { label: Clients, href: /clients }] }
  - { label: Desk, href: /desk, role: editor }

screens:
  - name: home
    route: /
    layout: marketing
    body:
      - { kind: hero, title: "Hero <b>", cta_text: Go, cta_href: /signup }
      - kind: section
        props: { heading: Section }
        children: [{ kind: card, heading: Card, text: Card text }]
      - kind: stack
        children:
          - { kind: cluster, children: [{ kind: link_button, text: Button, href: /jobs }, { type: a, text: Link, href: /jobs }] }
          - { kind: grid, columns: 2, children: [{ kind: text, text: Text }, { kind: image, src: /static/logo.png, alt: Logo }] }
      - { kind: divider }
      - { kind: callout, title: Callout, variant: warning }
      - { kind: markdown, text: "**Bold** <script>1</script>" }
      - { kind: pricing, plans: [{ name: Plan, price: 1.10, features: [Feature] }] }
      - { type: heading, level: 9, text: Heading }
      - { type: paragraph, text: Paragraph, class: '"quoted' }
      - { kind: list, items: [First], children: [{ kind: text, text: Second }] }
      - { kind: raw, text: <mark>Raw</mark> }
      - { type: blockquote, children: [{ type: em, text: Tag }] }
      - { kind: entity_list, entity: jobs, fields: [title] }
      - { kind: entity_list, entity: notices }
  - name: figures
    route: /figures
    access: { auth: true }
    body:
      - { kind: page_header, title: Figures }
      - kind: stat_grid
        children:
          - { kind: stat_card, label: Fees, format: money, source: { entity: jobs, agg: sum, field: fee } }
          - { kind: stat_card, label: Large, source: { entity: jobs, filter: size=large } }
          - { kind: stat_card, label: Mean, source: { entity: jobs, agg: avg, field: hours, filter: "hours>0" } }
          - { kind: stat_card, label: Fixed, value: 7 }
      - { kind: bar_chart, source: { entity: jobs, group_by: size } }
      - { kind: pie_chart, source: { entity: jobs, group_by: client_id } }
      - { kind: line_chart, source: { entity: jobs, group_by: starts_at, agg: max, field: hours } }
  - name: clients
    route: /clients
    access: { auth: true }
    body: [{ kind: entity_list, entity: clients, create: true }]
  - name: client
    route: /clients/{id}
    access: { auth: true }
    body: [{ kind: entity_detail, entity: clients }, { kind: entity_list, entity: jobs, fields: [title] }]
  - name: jobs
    route: /jobs
    access: { auth: true }
    body:
      - { kind: entity_list, entity: jobs, fields: [title, client_id, fee], search: title, filters: [size, client_id], limit: 2, create: true }
  - name: job
    route: /jobs/:id
    access: { auth: true }
    body:
      - { kind: entity_detail, entity: jobs, transitions: [{ label: Mark paid, status: paid, stamp: paid_on }] }
  - name: desk
    route: /desk
    type: dialog
    access: { role: editor }
    body: [{ kind: entity_form, entity: notices, fields: [slug] }]
  - { name: notice, route: "/notices/{slug}", body: [{ kind: entity_detail, entity: notices }] }

endpoints:
  - { name: ping, method: GET, path: /ping, handler: type, description: "Says \"pong\"\nover two lines" }
  - { name: archive, method: POST, path: "{id}/archive", entity: jobs, handler: archiveJob }
middleware: [request_logger, { name: add, description: Clashes with the module's own name }]
plugins: [analytics]
helpers: [format-money, formatMoney]

seed:
  - { entity: clients, rows: [{ name: Seeded client }] }
