# docs/running/scaling.md says how to use this.
name: bandwatch-manager

x-manager: &manager
  build: ..
  restart: unless-stopped
  init: true
  # No volume is shared: each container has a home of its own, with nothing in it to keep.
  volumes:
    - ./configs:/var/lib/bandwatch/configs:ro
  environment:
    BANDWATCH_HOME: /var/lib/bandwatch
    BANDWATCH_BIND: 0.0.0.0:8100
    BANDWATCH_TLS: "true"
    BANDWATCH_FQDN: ${BANDWATCH_FQDN:?name the host, as in manager.example.org}
    # Only the containers of this file can reach a web process.
    BANDWATCH_TRUSTED_PROXIES: 172.30.81.0/24
    BANDWATCH_SECRET_KEY: ${BANDWATCH_SECRET_KEY:?choose one of 50 characters or more}
    BANDWATCH_DATABASE_URL: postgresql://bandwatch:${POSTGRES_PASSWORD:?choose one}@postgres:5432/bandwatch
    BANDWATCH_BROKER_URL: redis://redis:6379/0
    BANDWATCH_STORAGE_URL: http://bandwatch:${STORAGE_PASSWORD:?choose one}@storage:7070/recordings
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}
    storage: {condition: service_started}
  logging: &logging
    driver: local

services:
  proxy:
    image: nginx:1.28-alpine
    restart: unless-stopped
    ports: ["443:443"]
    volumes:
      - ./manager-nginx.conf:/etc/nginx/nginx.conf:ro
      - ./certs:/etc/bandwatch/certs:ro
    depends_on:
      # It looks their addresses up only as it starts.
      web: {condition: service_started, restart: true}
      link: {condition: service_started, restart: true}
    logging: *logging
    healthcheck:
      test: [CMD, curl, --fail, --silent, --insecure, "https://127.0.0.1:443/healthz"]

  # For people, who would otherwise queue behind a whole fleet's deliveries.
  web: &web
    <<: *manager
    command: [bandwatch-manager, web]
    deploy: {replicas: 1}
    healthcheck:
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8100/healthz"]
      start_period: 60s

  # The same, for the sensors.
  link:
    <<: *web
    deploy: {replicas: 2}

  worker:
    <<: *manager
    command: [bandwatch-manager, worker]
    deploy: {replicas: 2}
    healthcheck:
      test: [CMD, bandwatch-manager, health]
      start_period: 60s

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    # It carries only wake-ups and counts of logins, so it keeps nothing.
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

  storage:
    image: versity/versitygw:v1.7.0
    restart: unless-stopped
    command: [--port, ":7070", posix, /buckets]
    environment:
      ROOT_ACCESS_KEY: bandwatch
      ROOT_SECRET_KEY: ${STORAGE_PASSWORD:?choose one}
    # To this server a folder is a bucket, so mounting it makes one.
    volumes:
      - recordings:/buckets/recordings
    logging: *logging

networks:
  default:
    ipam:
      config: [{subnet: 172.30.81.0/24}]

volumes:
  database:
  recordings:
