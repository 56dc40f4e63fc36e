agents:
  - name: chaos
    namespace: code
    actions:
      - { name: ask, on: [input] }
      - { name: answer, on: [chat_response] }
    chat_model_connections:
      - name: llm
        clazz: openai
        api_base_url: "${env:CHAOS_MODEL}"
        api_key: "${env:CHAOS_KEY:-unchecked}"
        timeout: 8
        max_retries: 10
    chat_model_setups:
      - { name: model, clazz: openai, connection: llm, model: scripted }
