# Routers -> goflow2 -> Kafka -> FlowGuard, on one machine: docker compose -f deploy/compose.yaml up --build
# Point exporters at UDP 2055 (NetFlow, IPFIX) or 6343 (sFlow). Alerts go to the topic "alerts" and to FlowGuard's output.
services:
  kafka:
    image: apache/kafka:3.9.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_NUM_PARTITIONS: 4
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: /opt/kafka/bin/kafka-topics.sh --bootstrap-server localhost:9092 --create --if-not-exists --topic flows
      interval: 15s
      timeout: 30s
      retries: 10

  goflow2:
    image: netsampler/goflow2:v2.2.6
    restart: unless-stopped
    command: [-format=bin, -transport=kafka, "-transport.kafka.brokers=kafka:9092", -transport.kafka.topic=flows]
    ports:
      - 2055:2055/udp
      - 6343:6343/udp
    depends_on:
      kafka: { condition: service_healthy }

  flowguard:
    build: { context: .., dockerfile: deploy/Dockerfile }
    restart: unless-stopped
    command: [run, --brokers, "kafka:9092", --flows-topic, flows, --alerts-topic, alerts, --alerts, "-"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 90s
    ports:
      - 127.0.0.1:8642:8642
    volumes:
      - state:/var/lib/flowguard
    depends_on:
      kafka: { condition: service_healthy }

volumes:
  kafka:
  state:
