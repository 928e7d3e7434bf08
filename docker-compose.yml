# docs/running/deployment.md says how to use this.
name: bandwatch

x-bandwatch: &bandwatch
  build: .
  restart: unless-stopped
  init: true
  environment:
    BANDWATCH_HOME: /var/lib/bandwatch
    BANDWATCH_BIND: unix:/run/bandwatch/web.sock
    BANDWATCH_TLS: "true"
    BANDWATCH_RADIO: ${BANDWATCH_RADIO:?name the radio, as in driver=rtlsdr}
    BANDWATCH_DATABASE_URL: postgresql://bandwatch:${POSTGRES_PASSWORD:?choose one}@postgres:5432/bandwatch
    BANDWATCH_BROKER_URL: redis://redis:6379/0
  volumes:
    - home:/var/lib/bandwatch
  depends_on:
    postgres: {condition: service_healthy}
  logging: &logging
    driver: local

services:
  proxy:
    image: nginx:1.28-alpine
    restart: unless-stopped
    ports: ["443:443"]
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./certs:/etc/bandwatch/certs:ro
      - socket:/run/bandwatch
    depends_on: [web]
    logging: *logging
    healthcheck:
      test: [CMD, curl, --fail, --silent, --insecure, "https://127.0.0.1:443/healthz"]

  web:
    <<: *bandwatch
    command: [bandwatch, web]
    volumes:
      - home:/var/lib/bandwatch
      # Only the proxy shares it, so only the proxy can reach this process.
      - socket:/run/bandwatch
    healthcheck:
      test: [CMD, curl, --fail, --silent, --unix-socket, /run/bandwatch/web.sock, "http://localhost/healthz"]
      start_period: 60s

  scheduler:
    <<: *bandwatch
    command: [bandwatch, scheduler]
    # The whole bus and not one device, so that a radio is found again after it is replugged.
    volumes:
      - home:/var/lib/bandwatch
      - /dev/bus/usb:/dev/bus/usb
    device_cgroup_rules: ["c 189:* rmw"]
    healthcheck:
      test: [CMD, bandwatch, health, scheduler]
      start_period: 60s

  worker:
    <<: *bandwatch
    command: [bandwatch, worker]
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}
    healthcheck:
      test: [CMD, bandwatch, health, worker]
      start_period: 60s

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    # It carries only wake-ups, so it keeps nothing.
    command: [redis-server, --port, "6379", --save, "", --appendonly, "no"]
    logging: *logging
    healthcheck:
      test: [CMD, redis-cli, -p, "6379", ping]
      interval: 5s

  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: bandwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose one}
    volumes:
      - database:/var/lib/postgresql/data
    logging: *logging
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, bandwatch]
      interval: 5s

volumes:
  database:
  home:
  socket:
