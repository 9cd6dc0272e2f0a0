# Three replicas on one Valkey: one polls JMA, and all deliver. See docs/operations.md.
#
#   export KEIHO_STORE_PASSWORD=$(openssl rand -hex 16) KEIHO_AREAS=福井県 KEIHO_SLACK_URL=https://hooks.slack.com/...
#   docker compose --file config/compose.yaml up --detach --build
#   docker compose --file config/compose.yaml exec keiho keiho status
name: keiho

services:
  keiho:
    build: ..
    deploy:
      replicas: 3
    environment:
      KEIHO_REDIS_URL: redis://:${KEIHO_STORE_PASSWORD:?choose a password of letters and digits}@store:6379/0
      # Passed on from your shell where they are set.
      KEIHO_AREAS:
      KEIHO_SLACK_URL:
      KEIHO_WEBHOOK_URL:
      KEIHO_WEBHOOK_SECRET:
      KEIHO_HTTP_TOKEN:
    # For more routes, give every replica the same file, without data_dir, redis and http.listen:
    # volumes:
    #   - ./keiho.yaml:/etc/keiho/keiho.yaml:ro
    ports:
      - 127.0.0.1:8390-8392:8390
    # No health condition: a replica should start without its store, and tell the routes so.
    depends_on:
      - store
    restart: unless-stopped

  store:
    image: valkey/valkey:8-alpine
    command:
      - valkey-server
      - --requirepass
      - ${KEIHO_STORE_PASSWORD}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    volumes:
      - store:/data
    restart: unless-stopped

volumes:
  store:
