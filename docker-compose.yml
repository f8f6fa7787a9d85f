name: bergomi-vix

# Stops Compose if the API is to be published on another address and there are no keys.
x-keys: ${BERGOMI_VIX_PUBLISH_ADDRESS:+${BERGOMI_VIX_API_KEYS:?is needed to publish the API}}

x-service: &service
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 15s
  logging: &logging
    driver: local # which, unlike the default, rotates
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis:
      condition: service_healthy

x-settings: &settings
  BERGOMI_VIX_REDIS_URL: redis://redis:6379/0
  # A name with no value is passed on from the shell or from .env, if it is set there.
  BERGOMI_VIX_LOG_LEVEL:

services:
  api:
    <<: *service
    command: [serve, --workers, "0"]
    environment:
      <<: *settings
      # The container listens on all of its own addresses; `ports` decides who can reach it.
      BERGOMI_VIX_ALLOW_NO_KEYS: "true"
      BERGOMI_VIX_ALLOWED_HOSTS: api,${BERGOMI_VIX_ALLOWED_HOSTS:-}
      BERGOMI_VIX_API_KEYS:
      BERGOMI_VIX_API_PROCESSES:
      BERGOMI_VIX_CORS_ORIGINS:
      BERGOMI_VIX_JOB_TIMEOUT:
      BERGOMI_VIX_MAX_QUEUE_DEPTH:
      BERGOMI_VIX_RETENTION_DAYS:
    ports:
      - ${BERGOMI_VIX_PUBLISH_ADDRESS:-127.0.0.1}:${BERGOMI_VIX_PORT:-8000}:8000
    healthcheck:
      # Not /health/ready: pricing still works, and should still be routed to, without Redis.
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/health/live")
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *service
    command: [worker]
    environment:
      <<: *settings
      BERGOMI_VIX_HEARTBEAT_FILE: /tmp/heartbeat
    healthcheck:
      test: [CMD-SHELL, find /tmp/heartbeat -newermt '10 seconds ago' | grep -q .]
      interval: 10s
      timeout: 5s
      start_period: 30s

  redis:
    image: redis:7.4-alpine
    command: redis-server --appendonly yes --appendfsync always --maxmemory-policy noeviction
    restart: unless-stopped
    logging: *logging
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep PONG]
      interval: 5s
      timeout: 3s
      start_period: 60s

volumes:
  redis:
