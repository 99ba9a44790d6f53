name: relume

# No service names an image, so each builds a tag of its own from the same cached layers.
x-relume: &relume
  build: {context: .., dockerfile: docker/Dockerfile}
  environment: {RELUME_ALIVE_FILE: /tmp/alive}
  depends_on:
    broker: {condition: service_healthy}
  # The file is touched each second that the process is connected and reads its inbox.
  healthcheck:
    test: [CMD-SHELL, "find /tmp/alive -newermt '-15 seconds' | grep -q alive"]
    interval: 10s
    start_period: 60s

x-dask: &dask
  build: {context: .., dockerfile: docker/Dockerfile}
  profiles: [cluster]
  entrypoint: [dask]

services:
  broker:
    image: eclipse-mosquitto:2
    user: mosquitto
    entrypoint: [sh, /mosquitto/config/start-broker.sh]
    volumes: ["./mosquitto:/mosquitto/config:ro"]
    secrets: [sim, controller, operator, instructor, gateway, dashboard, bench1]
    ports: ["127.0.0.1:1883:1883"]
    healthcheck:
      test:
        - CMD-SHELL
        - mosquitto_sub -p 1883 -u instructor -P "$$(cat /run/secrets/instructor)" -t health -E
      interval: 5s

  sim:
    <<: *relume
    secrets: [sim]
    command:
      - sim
      - ${SCENARIO:-demo}
      - --broker=mqtt://sim@broker:1883?password_file=/run/secrets/sim
      - --speed=${SPEED:-60}
      - --truth

  controller:
    <<: *relume
    secrets: [controller]
    restart: on-failure
    command:
      - controller
      - --broker=mqtt://controller@broker:1883?password_file=/run/secrets/controller

  # docker compose --profile gateway up. Whoever reaches these two ports can switch.
  gateway:
    <<: *relume
    profiles: [gateway]
    secrets: [gateway]
    command:
      - gateway
      - --broker=mqtt://gateway@broker:1883?password_file=/run/secrets/gateway
      - --points
      - --host=0.0.0.0
      - --dnp3=20000
      - --modbus=5020
    ports: ["127.0.0.1:20000:20000", "127.0.0.1:5020:5020"]

  # docker compose --profile drill up console. The links are in its log.
  console:
    build: {context: .., dockerfile: docker/Dockerfile}
    profiles: [drill]
    command: [drill, "${DRILL:-drill-1}", --host=0.0.0.0, --port=8700]
    ports: ["127.0.0.1:8700:8700"]
    healthcheck:
      test: [CMD-SHELL, "python -c 'import socket; socket.create_connection((\"127.0.0.1\", 8700))'"]
      interval: 10s
      start_period: 60s

  # docker compose --profile cluster up --scale worker=4, then compare --scheduler 127.0.0.1:8786.
  # Whoever reaches a Dask scheduler can run code on its workers, so keep it on loopback.
  scheduler:
    <<: *dask
    command: [scheduler, --host=0.0.0.0, --port=8786, --no-dashboard, "--dashboard-address=127.0.0.1:0"]
    ports: ["127.0.0.1:8786:8786"]

  worker:
    <<: *dask
    command: [worker, "tcp://scheduler:8786", --nthreads=1, --no-dashboard, "--dashboard-address=127.0.0.1:0"]

# Each is an account on the broker. `make docker/.env` draws the passwords.
# A device whose topic is lab/bench2 has the secret lab__bench2.
secrets:
  sim: {environment: SIM_PASSWORD}
  controller: {environment: CONTROLLER_PASSWORD}
  operator: {environment: OPERATOR_PASSWORD}
  instructor: {environment: INSTRUCTOR_PASSWORD}
  gateway: {environment: GATEWAY_PASSWORD}
  dashboard: {environment: DASHBOARD_PASSWORD}
  bench1: {environment: BENCH1_PASSWORD}
