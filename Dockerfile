# Debian rather than Alpine: the embedded store's binary needs glibc.
FROM python:3.13-slim-bookworm AS build
WORKDIR /src
COPY constraints.txt pyproject.toml hatch_build.py LICENSE README.md ./
COPY keiho keiho
COPY handlers handlers
COPY consumer consumer
ARG EXTRAS=""
RUN python -m venv --without-pip /opt/keiho \
    && pip --python /opt/keiho/bin/python install --no-cache-dir --constraint constraints.txt ".${EXTRAS:+[$EXTRAS]}"

FROM python:3.13-slim-bookworm
RUN groupadd --gid 10001 keiho \
    && useradd --uid 10001 --gid keiho --no-log-init --home-dir /data --shell /usr/sbin/nologin keiho \
    && install --directory --owner keiho --group keiho --mode 700 /data
COPY --from=build /opt/keiho /opt/keiho
ENV PATH=/opt/keiho/bin:$PATH \
    KEIHO_DATA_DIR=/data \
    KEIHO_LISTEN=0.0.0.0:8390
# Every keiho command finds a keiho.yaml that is mounted here.
WORKDIR /etc/keiho
USER 10001:10001
VOLUME /data
EXPOSE 8390
# Asks /healthz wherever the settings put it, past any proxy. Without a fixed port, `keiho status` decides.
HEALTHCHECK --interval=30s --timeout=15s --start-period=60s CMD ["python", "-c", "\
import http.client, os, pathlib, sys; \
from consumer.settings.load import load_settings; \
file = os.environ.get('KEIHO_CONFIG'); \
settings = load_settings(pathlib.Path(file) if file else None, with_routes=False); \
host, port = settings.http.listen or ('', 0); \
port or os.execlp('keiho', 'keiho', 'status'); \
daemon = http.client.HTTPConnection(host, port, timeout=10); \
daemon.request('GET', '/healthz'); \
sys.exit(daemon.getresponse().status != 200)"]
ENTRYPOINT ["keiho"]
CMD ["run"]
