# Three Ebb nodes that fail over by themselves, three etcd members, and HAProxy in front.
#
#   docker compose up -d                    localhost:6379 is the primary, :6380 the replicas,
#                                           and http://localhost:8080 the status page
#   docker compose exec ebb1 password       prints the password, made up at the first start
#   docker compose up -d --scale reader=1   adds a read replica
#
# The variables can be set in deploy/.env. docs/deployment.md describes them.

x-build: &build
  context: ..
  dockerfile: deploy/Dockerfile
  args:
    BASE: ${EBB_BASE_IMAGE:-debian:bookworm-slim}

x-service: &service
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # The name of a stopped container must not be taken for a host of the local domain.
  dns_search: .
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

# Each check costs Docker a process launch. Routing does not wait for these: HAProxy has its own.
x-health: &health
  interval: 5s
  timeout: 5s
  retries: 3
  start_period: 60s

x-etcd: &etcd
  <<: *service
  build: {<<: *build, target: etcd}
  environment:
    ETCD_LISTEN_CLIENT_URLS: http://0.0.0.0:2379
    ETCD_LISTEN_PEER_URLS: http://0.0.0.0:2380
    ETCD_INITIAL_CLUSTER: etcd1=http://etcd1:2380,etcd2=http://etcd2:2380,etcd3=http://etcd3:2380
    ETCD_AUTO_COMPACTION_RETENTION: 24h
    ETCD_PRE_VOTE: "true"
    ETCD_LOGGER: zap
    ETCD_LOG_LEVEL: warn
  healthcheck: {<<: *health, test: [CMD, probe, "2379", /health]}

x-group: &group
  EBB_ETCD: etcd1:2379,etcd2:2379,etcd3:2379
  EBB_GROUP: ${EBB_GROUP:-ebb}

x-node: &node
  <<: *service
  build: {<<: *build, target: "${EBB_TARGET:-ebb}"}
  entrypoint: [start-member]
  # As process 1, a node that is still starting would ignore SIGTERM for the whole grace period.
  init: true
  command: ${EBB_OPTIONS:-}
  secrets: [password]
  # So that etcd is also stopped last: a handover needs it.
  depends_on: [etcd1, etcd2, etcd3]
  stop_grace_period: 60s
  healthcheck: {<<: *health, test: [CMD, probe, "8080", /readyz]}

services:
  ebb1:
    <<: *node
    environment: {<<: *group, EBB_NAME: ebb1}
    volumes: ["ebb1:/data", "secrets:/secrets"]
  ebb2:
    <<: *node
    environment: {<<: *group, EBB_NAME: ebb2}
    volumes: ["ebb2:/data", "secrets:/secrets"]
  ebb3:
    <<: *node
    environment: {<<: *group, EBB_NAME: ebb3}
    volumes: ["ebb3:/data", "secrets:/secrets"]

  reader:
    <<: *node
    command: ${EBB_OPTIONS:-} --replica-priority 0
    environment: *group
    volumes: ["readers:/data", "secrets:/secrets"]
    deploy:
      replicas: ${EBB_READERS:-0}

  etcd1:
    <<: *etcd
    command: >-
      --name etcd1
      --advertise-client-urls http://etcd1:2379 --initial-advertise-peer-urls http://etcd1:2380
    volumes: ["etcd1:/data"]
  etcd2:
    <<: *etcd
    command: >-
      --name etcd2
      --advertise-client-urls http://etcd2:2379 --initial-advertise-peer-urls http://etcd2:2380
    volumes: ["etcd2:/data"]
  etcd3:
    <<: *etcd
    command: >-
      --name etcd3
      --advertise-client-urls http://etcd3:2379 --initial-advertise-peer-urls http://etcd3:2380
    volumes: ["etcd3:/data"]

  haproxy:
    <<: *service
    build: {<<: *build, target: haproxy}
    # As process 1, HAProxy would ignore SIGTERM.
    init: true
    ports:
      - ${EBB_BIND:-127.0.0.1}:${EBB_PRIMARY_PORT:-6379}:6379
      - ${EBB_BIND:-127.0.0.1}:${EBB_REPLICA_PORT:-6380}:6380
      - ${EBB_BIND:-127.0.0.1}:${EBB_STATUS_PORT:-8080}:8080
    healthcheck: {<<: *health, test: [CMD, probe, "8080", /haproxy]}

secrets:
  password:
    file: ${EBB_PASSWORD_FILE:-./container/no-password-given}

volumes:
  secrets:
  ebb1:
  ebb2:
  ebb3:
  readers:
  etcd1:
  etcd2:
  etcd3:
