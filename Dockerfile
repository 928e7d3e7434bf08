# Debian's own Python, because its SoapySDR binding is built for that one. For amd64 and arm64.
# Debian 13, because the librtlsdr of Debian 12 mistunes an RTL-SDR Blog V4.
FROM debian:trixie-slim

# Not "recommends", which would bring in modules that search the network.
ARG SOAPY_MODULES="soapysdr-module-airspy soapysdr-module-bladerf soapysdr-module-hackrf soapysdr-module-rtlsdr"
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        ca-certificates curl python3-soapysdr python3-venv ${SOAPY_MODULES} \
    && rm -rf /var/lib/apt/lists/*

COPY . /usr/src/bandwatch
RUN python3 -m venv /opt/bandwatch \
    && /opt/bandwatch/bin/pip install --no-cache-dir \
        --constraint /usr/src/bandwatch/constraints.txt "/usr/src/bandwatch[postgres,s3]" \
    && useradd --uid 1000 --groups plugdev --home-dir /var/lib/bandwatch bandwatch \
    && install -d -o bandwatch -g bandwatch /var/lib/bandwatch /run/bandwatch

ENV PATH=/opt/bandwatch/bin:$PATH BANDWATCH_HOME=/var/lib/bandwatch
USER bandwatch
VOLUME /var/lib/bandwatch
EXPOSE 8000
CMD ["bandwatch", "serve", "--bind", "0.0.0.0:8000"]
