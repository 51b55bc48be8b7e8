# `docker compose up --build` serves on http://127.0.0.1:8000. `--scale worker=4` adds workers.
name: railmend

x-railmend: &railmend
  build: .
  init: true
  environment:
    RAILMEND_DATABASE_URL: postgresql://railmend@postgres/railmend
    PGPASSWORD: ${POSTGRES_PASSWORD:-railmend}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: railmend
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-railmend}
    volumes:
      - data:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it first sets itself up, the image runs a server on the socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=railmend]
      interval: 2s
      retries: 30

  migrate:
    <<: *railmend
    command: [migrate]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *railmend
    # The API has no access control, so its port is published on the host's loopback alone.
    command: [serve, --host, 0.0.0.0, --no-auth, --no-worker]
    restart: unless-stopped
    ports:
      - 127.0.0.1:${RAILMEND_PORT:-8000}:8000
    depends_on:
      migrate:
        condition: service_completed_successfully
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 5s
      start_period: 60s

  worker:
    <<: *railmend
    command: [worker]
    restart: unless-stopped
    depends_on:
      migrate:
        condition: service_completed_successfully

volumes:
  data:
