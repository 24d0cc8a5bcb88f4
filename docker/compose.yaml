# Readout with PostgreSQL. POSTGRES_PASSWORD=... docker compose -f docker/compose.yaml up
services:
  readout:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    ports:
      - 127.0.0.1:16003:16003
      - 127.0.0.1:7000:7000
    volumes:
      - readout:/var/lib/readout
      - ./with-postgres.toml:/etc/readout/readout.toml:ro
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: readout
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, readout]
      interval: 5s

volumes:
  readout:
  postgres:
