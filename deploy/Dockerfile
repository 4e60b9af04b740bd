# Build from the repository's root: docker build -f deploy/Dockerfile -t ebb .
#
#   --target ebb                the server, compiled here (the default)
#   --target ebb-from-package   the server, from the .deb in build/packages
#   --target etcd, haproxy      the rest of the compose stack
#
# Without BuildKit, Docker runs every stage above the target. So the compiler comes last.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS base
COPY deploy/container/add-packages deploy/container/probe /usr/local/bin/
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin app

FROM base AS etcd
RUN add-packages "etcd-server, etcd-client" && install -d -o app -g app -m 700 /data
USER 10001:10001
ENV ETCD_DATA_DIR=/data
ENTRYPOINT ["etcd"]

FROM base AS haproxy
RUN add-packages haproxy
COPY deploy/container/haproxy.cfg /etc/haproxy/
RUN chmod a+r /etc/haproxy/haproxy.cfg
USER 10001:10001
ENTRYPOINT ["haproxy", "-db", "-f", "/etc/haproxy/haproxy.cfg"]

FROM base AS runtime
RUN install -d -o app -g app -m 750 /data /secrets
COPY deploy/container/start-member deploy/container/password /usr/local/bin/
WORKDIR /data
EXPOSE 6379 8080 16379 26379
ENTRYPOINT ["ebb-server"]

# The second pattern may match nothing, which COPY allows only beside one that matches.
FROM base AS given
COPY deploy/container/unpack-package build/packages/ebb_*.deb /build/packages/
RUN /build/packages/unpack-package /build/packages

FROM runtime AS ebb-from-package
COPY --from=given /package/depends /tmp/
RUN add-packages "$(cat /tmp/depends)"
COPY --from=given /package/root /
USER 10001:10001

FROM base AS compiled
WORKDIR /source
COPY deploy/install.sh deploy/
RUN bash -ec 'source deploy/install.sh; install_build_packages; install_packages dpkg-dev file'
COPY CMakeLists.txt ./
COPY proto proto
COPY persistence persistence
COPY replication replication
COPY server server
COPY deploy/CMakeLists.txt deploy/alerts.yml deploy/container/unpack-package deploy/
COPY deploy/package deploy/package
COPY docs docs
RUN cmake -B build -G Ninja && CCACHE_DISABLE=1 nice ninja -C build -j "$(nproc)" package \
    && deploy/unpack-package build/packages && rm -r build

FROM runtime AS ebb
COPY --from=compiled /package/depends /tmp/
RUN add-packages "$(cat /tmp/depends)"
COPY --from=compiled /package/root /
USER 10001:10001
