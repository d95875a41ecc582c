# docs/operating.md explains how to use this, scale it and feed it.

x-service: &service
  image: ${TURNSKETCH_IMAGE:-turnsketch:local}
  pull_policy: never
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: json-file
    options: {max-size: 10m, max-file: "3"}
  environment: &environment
    TURNSKETCH_REDIS_URL: redis://redis:6379
    TURNSKETCH_BACKLOG: ${TURNSKETCH_BACKLOG:-1GiB}
  # The aggregator's service is the one that builds the image.
  depends_on: [aggregator]

services:
  redis:
    image: ${REDIS_IMAGE:-redis:7.4}
    command:
      - redis-server
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --appendfsync
      - ${REDIS_APPENDFSYNC:-always}
      - --save
      - ""
      - --maxmemory-policy
      - noeviction
      # No port is published, so only the other services can reach it.
      - --protected-mode
      - "no"
    user: redis
    restart: unless-stopped
    cap_drop: [ALL]
    logging: *logging
    volumes: ["redis-data:/data"]
    healthcheck:
      test: redis-cli ping | grep -q PONG
      interval: 2s
      start_period: 5m

  aggregator:
    <<: *service
    build:
      context: .
      args:
        PYTHON_IMAGE: ${PYTHON_IMAGE:-python:3.12-slim}
    # Its port is published on loopback only. Set TURNSKETCH_TOKEN before publishing it more widely.
    command: aggregator --host 0.0.0.0 --no-token --port 8642
    environment:
      <<: *environment
      TURNSKETCH_TOKEN: ${TURNSKETCH_TOKEN:-}
      TURNSKETCH_HOSTS: aggregator
    ports: ["127.0.0.1:${TURNSKETCH_PORT:-8642}:8642"]
    depends_on:
      redis: {condition: service_healthy}

  producer:
    <<: *service
    command: demo --live
    environment:
      <<: *environment
      TURNSKETCH_BACKLOG: 64MiB

  tasks:
    <<: *service
    command: task worker
    volumes: ["recordings:/home/turnsketch/recordings"]

  worker-triangles:
    <<: *service
    command: worker --algorithm triangles

  worker-triangles-max-degree:
    <<: *service
    command: worker --algorithm triangles-max-degree

  worker-triangles-bounded-length:
    <<: *service
    command: worker --algorithm triangles-bounded-length

  worker-triangles-exact:
    <<: *service
    command: worker --algorithm triangles-exact

  worker-01-sampler:
    <<: *service
    command: worker --algorithm 01-sampler

  worker-box-sampler:
    <<: *service
    command: worker --algorithm box-sampler

  worker-phi:
    <<: *service
    command: worker --algorithm phi

  worker-count-sketch:
    <<: *service
    command: worker --algorithm count-sketch

  worker-distinct:
    <<: *service
    command: worker --algorithm distinct

  worker-components:
    <<: *service
    command: worker --algorithm components
    profiles: [linear]

  worker-triangles-linear:
    <<: *service
    command: worker --algorithm triangles-linear
    profiles: [linear]

volumes:
  redis-data:
  recordings:
