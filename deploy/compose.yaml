# A cluster on one machine. See docs/reference/deploy.md.
name: thalweg

x-connection: &connection
  THALWEG_SERVER: nats:4222
  THALWEG_TOKEN: ${THALWEG_TOKEN:?set it to a secret}

x-thalweg: &thalweg
  image: thalweg
  pull_policy: never
  init: true
  depends_on: [nats]

services:
  nats:
    image: nats:2.10
    command: [--config, /etc/nats/nats.conf, --store_dir, /data]
    environment:
      QUOTED_TOKEN: '"${THALWEG_TOKEN:?set it to a secret}"'
    volumes:
      - ./kubernetes/nats.conf:/etc/nats/nats.conf:ro
      - jetstream:/data
    restart: unless-stopped

  worker:
    <<: *thalweg
    command: [worker]
    environment:
      <<: *connection
      THALWEG_THREADS: '2'
      THALWEG_HEALTH: '8080'
      THALWEG_LISTEN: 0.0.0.0
    deploy:
      replicas: 2
      resources:
        limits:
          memory: 4G
    healthcheck:
      test:
        - CMD
        - node
        - -e
        - "fetch('http://127.0.0.1:8080/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"
      interval: 10s
      timeout: 5s
    # A handover takes up to 25 s.
    stop_grace_period: 30s
    restart: unless-stopped

  driver:
    <<: *thalweg
    command: [train, /data/train.svm, -o, /data/train.model, --store, jetstream:train, --resume]
    environment: *connection
    user: ${DATA_OWNER:-1000:1000}
    volumes:
      - ${DATA_DIR:?set it to the absolute path of the directory that holds the data}:/data
    # Time for a last checkpoint.
    stop_grace_period: 60s
    # Each run continues from the last checkpoint. The limit is for bad input, which fails every time.
    restart: on-failure:10

volumes:
  jetstream:
