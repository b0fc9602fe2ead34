# `docker compose up`, then open the desk's address from the log. See docs/docker.md.
x-service: &service
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp, "/home/ripieno:uid=10001"]
  healthcheck:
    test: [CMD, ripieno, status]
    interval: 10s
    timeout: 10s
    start_period: 60s

services:
  conductor:
    <<: *service
    command:
      - play
      - ${SCORE:-corpus:mozart/k80/movement1}
      - --listen=0.0.0.0:7440
      - --invitation-file=/invitation/agents
      - --out=none
      - --no-browser
      - --stay
    environment:
      RIPIENO_DATA: /data
      RIPIENO_PAGE_HOST: 0.0.0.0
      RIPIENO_PAGE_PORT: "8440"
    ports:
      - 127.0.0.1:8440:8440
    volumes:
      - invitation:/invitation
      - data:/data
      - ${SCORES:-.}:/scores:ro

  agents:
    <<: *service
    command: [agents, /invitation/agents]
    volumes:
      - invitation:/invitation:ro
    depends_on:
      conductor:
        condition: service_healthy

volumes:
  data:
  invitation:
