agents:
  - name: chat
    namespace: actions
    actions:
      - { name: ask, on: [input] }
      - { name: answer, on: [chat_response] }
    chat_model_connections:
      - { name: llm, clazz: openai, api_base_url: "${env:BENCH_MODEL}", max_concurrency: 4000 }
    chat_model_setups:
      - { name: model, clazz: openai, connection: llm, model: scripted }
