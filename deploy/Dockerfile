# Build it from the repository's root, as docs/containers.md says.
# The base must be Debian, or like it, with Python 3.11 or later in its packages.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS runtime
# Debian removes superseded versions, so a pin would break the build at the next security update.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3 \
    && rm -rf /var/lib/apt/lists/*

FROM runtime AS build
RUN [ "$(getconf LONG_BIT)" = 64 ] \
    || { echo "The image needs a 64-bit system: NumPy has no 32-bit wheel. Use pixelbridge setup." >&2; exit 1; }
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev python3-dev python3-venv \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY deploy/image/requirements.txt .
RUN python3 -m venv /opt/pixelbridge \
    && /opt/pixelbridge/bin/pip install --no-cache-dir --require-hashes -r requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY bridge bridge
RUN /opt/pixelbridge/bin/pip install --no-cache-dir --no-deps . \
    && /opt/pixelbridge/bin/pip check

FROM runtime
# Music needs mpv, which adds over 400 MB: --build-arg WITH_MPV=1
ARG WITH_MPV=0
# hadolint ignore=DL3008
RUN if [ "$WITH_MPV" != 0 ]; then \
        apt-get update \
        && apt-get install -y --no-install-recommends mpv \
        && rm -rf /var/lib/apt/lists/*; \
    fi
COPY --from=build /opt/pixelbridge /opt/pixelbridge
COPY deploy/image/entrypoint deploy/image/healthcheck /usr/local/bin/
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin pixelbridge \
    && install -d -o pixelbridge -g pixelbridge /etc/pixelbridge /var/lib/pixelbridge
ENV PATH=/opt/pixelbridge/bin:/usr/local/bin:/usr/bin:/bin \
    PIXELBRIDGE_FALL_BACK=1 \
    PIXELBRIDGE_HEARTBEAT=/dev/shm/pixelbridge-heartbeat \
    PIXELBRIDGE_STATE_DIR=/var/lib/pixelbridge
USER 10001:10001
EXPOSE 8480/tcp 4048/udp 5568/udp 6454/udp
STOPSIGNAL SIGTERM
HEALTHCHECK --interval=15s --timeout=10s --start-period=120s CMD ["healthcheck"]
ENTRYPOINT ["entrypoint"]
