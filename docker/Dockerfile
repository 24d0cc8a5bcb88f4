# Build from the repository's root: docker build -f docker/Dockerfile -t readout .
FROM rust:1-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked --bin readout

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --home-dir /var/lib/readout readout \
    && install -d -o readout -g readout -m 0750 /var/lib/readout
COPY --from=build /src/target/release/readout /usr/local/bin/readout
COPY docker/readout.toml /etc/readout/readout.toml
ENV READOUT_CONFIG=/etc/readout/readout.toml
USER 10001
VOLUME /var/lib/readout
EXPOSE 16003 7000
HEALTHCHECK --start-period=30s CMD ["curl", "--fail", "--silent", "http://127.0.0.1:7000/health"]
ENTRYPOINT ["readout"]
CMD ["serve"]
