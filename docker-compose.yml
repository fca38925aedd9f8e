# Oblik on one host, with TLS and passwords throughout. See docs/admin/deploy.md.
#   sh deploy/make-secrets.sh && docker compose up -d --build
name: oblik

x-common: &common
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-check: &check
  interval: 10s
  timeout: 8s
  retries: 3
  start_period: 90s

x-oblik: &oblik
  <<: *common
  build:
    context: .
    dockerfile: deploy/Dockerfile
  env_file:
    - path: .env
      required: false
  environment:
    OBLIK_DATA: /var/lib/oblik
    OBLIK_HOST: 0.0.0.0
    OBLIK_PORT: "8118"
    OBLIK_MONITOR_HOST: 0.0.0.0
    OBLIK_MONITOR_PORT: "9118"
    OBLIK_KAFKA: kafka:9092
    OBLIK_KAFKA_USER: oblik
    OBLIK_KAFKA_PASSWORD_FILE: /run/secrets/kafka-password
    OBLIK_KAFKA_CA: /run/secrets/ca.pem
    OBLIK_REDIS: rediss://redis:6379
    OBLIK_REDIS_PASSWORD_FILE: /run/secrets/redis-password
    OBLIK_REDIS_CA: /run/secrets/ca.pem
  secrets: [kafka-password, redis-password, ca.pem]
  volumes: ["data:/var/lib/oblik"]
  read_only: true
  # It is memory, and holds uploads while they are read.
  tmpfs: ["/tmp:size=${TMP_SIZE:-4g},mode=1777"]
  depends_on:
    kafka: { condition: service_healthy }
    redis: { condition: service_healthy }
  healthcheck:
    <<: *check
    test:
      - CMD
      - python
      - -c
      - >-
        import http.client as h; c = h.HTTPConnection('127.0.0.1:9118', timeout=5);
        c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)

services:
  gateway:
    <<: *oblik
    command: [oblik, run, gateway]
    ports: ["${API_BIND:-127.0.0.1}:8118:8118"]
  intake: { <<: *oblik, command: [oblik, run, intake] }
  ledger: { <<: *oblik, command: [oblik, run, ledger] }
  metering: { <<: *oblik, command: [oblik, run, metering] }
  registry: { <<: *oblik, command: [oblik, run, registry] }
  aggregator: { <<: *oblik, command: [oblik, run, aggregator] }
  balance: { <<: *oblik, command: [oblik, run, balance] }
  settlement: { <<: *oblik, command: [oblik, run, settlement] }
  notifier: { <<: *oblik, command: [oblik, run, notifier] }
  courier: { <<: *oblik, command: [oblik, run, courier] }

  kafka:
    <<: *common
    image: apache/kafka:4.1.1
    command: [sh, /etc/oblik/start.sh]
    environment:
      LIBS: /opt/kafka/libs
      DATA: /var/lib/kafka/data
      SECRETS: /run/secrets
      BIND: 0.0.0.0
      INTERNAL_ADDRESS: kafka:9092
      PUBLIC_ADDRESS: ${KAFKA_PUBLIC_NAME:-localhost}:9094
      JAVA_OPTIONS: ${KAFKA_JAVA_OPTIONS:--Xmx1g} -XX:+ExitOnOutOfMemoryError -Dlog4j2.level=WARN
    secrets: [kafka-password, kafka.pem, ca.pem]
    volumes:
      - ./deploy/kafka/start.sh:/etc/oblik/start.sh:ro
      - kafka:/var/lib/kafka/data
    ports: ["${KAFKA_BIND:-127.0.0.1}:9094:9094"]
    stop_grace_period: 1m
    healthcheck:
      <<: *check
      test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/9092"]

  redis:
    <<: *common
    image: redis:7.2
    user: redis
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        bind 0.0.0.0
        port 0
        tls-port 6379
        tls-cert-file /run/secrets/redis.pem
        tls-key-file /run/secrets/redis.pem
        tls-auth-clients no
        requirepass "$$(cat /run/secrets/redis-password)"
        dir /data
        save ""
        appendonly yes
        appendfsync always
        auto-aof-rewrite-min-size 1gb
        maxmemory-policy noeviction
        END
    secrets: [redis-password, redis.pem, ca.pem]
    volumes: ["redis:/data"]
    stop_grace_period: 1m
    healthcheck:
      <<: *check
      start_period: 10m
      test:
        - CMD-SHELL
        - >-
          REDISCLI_AUTH=$$(cat /run/secrets/redis-password)
          redis-cli -h 127.0.0.1 --tls --cacert /run/secrets/ca.pem ping | grep -q PONG

  prometheus:
    <<: *common
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    <<: *common
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    secrets: [grafana-password]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/var/lib/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    depends_on:
      prometheus: { condition: service_healthy }
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

secrets:
  kafka-password: { file: deploy/secrets/kafka-password }
  redis-password: { file: deploy/secrets/redis-password }
  grafana-password: { file: deploy/secrets/grafana-password }
  ca.pem: { file: deploy/secrets/ca.pem }
  kafka.pem: { file: deploy/secrets/kafka.pem }
  redis.pem: { file: deploy/secrets/redis.pem }

volumes:
  data:
  kafka:
  redis:
  prometheus:
  grafana:
