# Make the three secrets once, then start. docs/operating.md has the rest.
#   for name in TREX_ADMIN_TOKEN POSTGRES_PASSWORD REDIS_PASSWORD; do echo "$name=$(openssl rand -hex 24)"; done > .env
#   docker compose up --detach                                  # on the CPU
#   docker compose --profile gpu up --detach --scale worker=0   # on a GPU
name: trex

x-trex: &trex
  build: {context: ., target: cpu}
  init: true
  restart: unless-stopped
  volumes: ["data:/data"]

x-connections: &connections
  TREX_DATABASE_URL: postgresql://trex:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/trex
  TREX_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0

x-worker: &worker
  <<: *trex
  environment: *connections
  depends_on:
    api: {condition: service_healthy}
  healthcheck:
    test: [CMD, python, -m, trex_worker.health]
    interval: 30s
    start_period: 5m

services:
  api:
    <<: *trex
    command: [trex, serve, --host, 0.0.0.0, --no-worker]
    environment:
      <<: *connections
      TREX_ADMIN_TOKEN: ${TREX_ADMIN_TOKEN:?set it in .env}
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
    ports: ["${PUBLISH:-127.0.0.1:8000}:8000"]
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/api/v1/health')"]
      interval: 10s
      start_period: 1m

  worker:
    <<: *worker
    command: [trex, worker, --device, cpu]

  worker-gpu:
    <<: *worker
    profiles: [gpu]
    build: {context: ., target: gpu}
    command: [trex, worker, --device, "cuda:0"]
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: all, capabilities: [gpu]}

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: trex
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP: while the image sets up the database, it answers on its Unix socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, trex]
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    # It carries only wake-ups, so it saves nothing.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s

volumes:
  data:
  database:
