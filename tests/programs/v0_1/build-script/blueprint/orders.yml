entities:
  - name: orders
    multi_tenant: true
    fields:
      - { name: number, type: int, auto_generate: increment }
      - { name: total, type: decimal, required: true, min: 0 }
