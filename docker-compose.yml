# Set REDIS_PASSWORD (letters and digits) and WATTWORTH_CALLERS or WATTWORTH_API_KEYS, then:
#   docker compose up --scale worker=3
# A setting left empty keeps its default.

x-wattworth: &wattworth
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

x-shared-settings: &shared
  WATTWORTH_REDIS_URL: redis://:${REDIS_PASSWORD}@redis:6379/0
  WATTWORTH_ROOT_PATH: ${WATTWORTH_ROOT_PATH:-}
  WATTWORTH_CALLBACK_HOSTS: ${WATTWORTH_CALLBACK_HOSTS:-}
  WATTWORTH_CALLBACK_SECRETS: ${WATTWORTH_CALLBACK_SECRETS:-}

services:
  redis:
    image: redis:7
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?set REDIS_PASSWORD}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    volumes:
      - store:/data
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s

  api:
    <<: *wattworth
    # On this address, the API refuses to start without a key.
    command: [wattworth, api, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *shared
      WATTWORTH_API_KEYS: ${WATTWORTH_API_KEYS:-}
      WATTWORTH_CALLERS: ${WATTWORTH_CALLERS:-}
      WATTWORTH_CORS_ORIGINS: ${WATTWORTH_CORS_ORIGINS:-}
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:8000/healthz", trust_env=False).raise_for_status()
      interval: 10s

  worker:
    <<: *wattworth
    command: [wattworth, worker]
    environment:
      <<: *shared
      WATTWORTH_WORKERS: ${WATTWORTH_WORKERS:-2}
      WATTWORTH_DRAIN_SECONDS: "20"
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, wattworth, worker, --check]
      interval: 30s
      start_period: 30s

volumes:
  store:
