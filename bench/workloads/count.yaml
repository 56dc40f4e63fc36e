agents:
  - name: count
    namespace: actions
    actions:
      - { name: count, on: [input] }
      - { name: emit, on: [counted] }
