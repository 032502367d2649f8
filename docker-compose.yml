# Set POSTGRES_PASSWORD and SOFTGROUND_ADMIN_TOKEN, in the environment or in .env, then: docker compose up -d
x-softground: &softground
  build: .
  restart: unless-stopped
  stop_grace_period: 60s
  depends_on:
    database:
      condition: service_healthy
  environment:
    SOFTGROUND_DATABASE_URL: postgresql://softground@database/softground
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    SOFTGROUND_ADMIN_TOKEN: ${SOFTGROUND_ADMIN_TOKEN:?set SOFTGROUND_ADMIN_TOKEN}
    SOFTGROUND_PUBLIC_URL: ${SOFTGROUND_PUBLIC_URL:-}
    SOFTGROUND_CORS_ORIGINS: ${SOFTGROUND_CORS_ORIGINS:-}
    SOFTGROUND_MAX_UPLOAD_MB: ${SOFTGROUND_MAX_UPLOAD_MB:-}
    SOFTGROUND_SWEEP_MINUTES: ${SOFTGROUND_SWEEP_MINUTES:-}
    SOFTGROUND_LOG_FORMAT: ${SOFTGROUND_LOG_FORMAT:-json}
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}

services:
  database:
    image: postgres:16
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: softground
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      POSTGRES_INITDB_ARGS: --data-checksums
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, softground]
      interval: 5s
      retries: 12

  api:
    <<: *softground
    command: [serve, --host, 0.0.0.0, --no-worker]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 15s
      start_period: 60s

  worker:
    <<: *softground
    command: [worker]
    healthcheck:
      test: [CMD, softground, worker, --check]
      interval: 60s
      timeout: 30s
      start_period: 60s

volumes:
  database:
