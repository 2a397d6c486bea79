# Beside this file, put newsfactor.toml, and a .env with POSTGRES_PASSWORD, NEWSFACTOR_WRITE_KEYS and your vendor's
# keys: see docs/docker.md.
name: newsfactor

services:
  api:
    build: .
    environment:
      NEWSFACTOR_DATABASE_URL: postgresql://newsfactor@database/newsfactor
      # Outside the URL, where some characters would need escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      NEWSFACTOR_WRITE_KEYS: ${NEWSFACTOR_WRITE_KEYS:?set NEWSFACTOR_WRITE_KEYS in .env}
      NEWSFACTOR_READ_KEYS: ${NEWSFACTOR_READ_KEYS:-}
      NEWSFACTOR_WORKERS: ${NEWSFACTOR_WORKERS:-2}
      NEWSFACTOR_CONFIG: /etc/newsfactor.toml
      NEWSFACTOR_WEBHOOK_SECRET: ${NEWSFACTOR_WEBHOOK_SECRET:-}
      NEWSFACTOR_NOTIFICATIONS: ${NEWSFACTOR_NOTIFICATIONS:-}
      APCA_API_KEY_ID: ${APCA_API_KEY_ID:-}
      APCA_API_SECRET_KEY: ${APCA_API_SECRET_KEY:-}
      MASSIVE_API_KEY: ${MASSIVE_API_KEY:-}
      ALPHA_VANTAGE_API_KEY: ${ALPHA_VANTAGE_API_KEY:-}
    ports:
      - ${NEWSFACTOR_PUBLISH:-127.0.0.1:8000}:8000
    volumes:
      - data:/data
      - type: bind
        source: ./newsfactor.toml
        target: /etc/newsfactor.toml
        read_only: true
        # Else a missing file would be mounted as a new, empty folder.
        bind:
          create_host_path: false
    depends_on:
      database:
        condition: service_healthy
    cap_drop: [ALL]
    init: true
    # The service takes up to 25 seconds to finish its requests.
    stop_grace_period: 30s
    restart: unless-stopped

  database:
    image: postgres:17
    environment:
      POSTGRES_USER: newsfactor
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that runs during first-time set-up listens on a socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=newsfactor]
      interval: 5s
      retries: 20
    restart: unless-stopped

volumes:
  data:
  database:
