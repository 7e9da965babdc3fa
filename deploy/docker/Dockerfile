# From the repository's root: docker build -f deploy/docker/Dockerfile -t ircur-stream .
FROM python:3.11-slim AS build
COPY pyproject.toml README.md LICENSE /src/
COPY core /src/core
COPY stream /src/stream
COPY adapters /src/adapters
COPY app /src/app
RUN python3 -m venv /opt/ircur && /opt/ircur/bin/pip install --no-cache-dir /src
# Compiles the kernels into the install. Another CPU compiles them once more, into NUMBA_CACHE_DIR.
RUN /opt/ircur/bin/ircur run demo: --ptz --max-frames 1

FROM python:3.11-slim
COPY --from=build /opt/ircur /opt/ircur
COPY deploy/docker/ircur.toml /etc/ircur/ircur.toml
RUN install -d -o 10001 -g 10001 -m 0700 /var/lib/ircur
ENV PATH=/opt/ircur/bin:$PATH
ENV NUMBA_CACHE_DIR=/var/lib/ircur/kernels
USER 10001:10001
VOLUME /var/lib/ircur
EXPOSE 5556 8460
HEALTHCHECK --start-period=20s CMD ["python3", "-c", "import http.client; c = http.client.HTTPConnection('127.0.0.1', 8460, timeout=5); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["ircur"]
CMD ["serve", "/etc/ircur/ircur.toml"]
