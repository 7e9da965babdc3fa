name: ircur

services:
  ircur:
    build:
      context: ..
      dockerfile: deploy/docker/Dockerfile
    image: ircur-stream:0.2.0
    # The daemon's id on a broker comes from this, and each new container would have another.
    hostname: ircur
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports: ["127.0.0.1:8460:8460", "127.0.0.1:5556:5556"]
    volumes:
      # The folder, not the file, so that a reload sees what an editor saved.
      - ./docker:/etc/ircur:ro
      - state:/var/lib/ircur
    secrets:
      - {source: token, target: /var/lib/ircur/token}

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./monitoring/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./monitoring/alerts.yml:/etc/prometheus/alerts.yml:ro
      - metrics:/prometheus
    secrets:
      - {source: token, target: /etc/prometheus/ircur-token}

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # There is no account, so there is no password. Whoever reaches the port may look.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/ircur.json
      # Grafana would otherwise contact its maker.
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
    volumes:
      - ./monitoring/grafana/datasource.yml:/etc/grafana/provisioning/datasources/ircur.yml:ro
      - ./monitoring/grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/ircur.yml:ro
      - ./monitoring/grafana/ircur.json:/etc/grafana/dashboards/ircur.json:ro

secrets:
  # The page and /metrics both need it. docs/deployment.md says how to make it.
  token:
    file: ./secrets/token

volumes:
  state:
  metrics:
