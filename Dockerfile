# Two images come from this file:
#   docker build --target operator -t flink-agent-operator:<version> .
#   docker build --target runtime --build-arg FLINK_VERSION=2.2 -t flink-agent-runtime:<version>-flink-2.2 .
# For Python actions and tools, add: --build-arg PYTHON=true
# Behind a proxy that signs its own certificates, add: --secret id=ca,src=<bundle.pem>
ARG FLINK_VERSION=2.2
ARG NODE_IMAGE=docker.io/library/node:24-bookworm-slim
ARG MAVEN_IMAGE=docker.io/library/maven:3.9-eclipse-temurin-17
ARG FLINK_IMAGE=docker.io/library/flink:${FLINK_VERSION}-java17

FROM ${NODE_IMAGE} AS dependencies
WORKDIR /opt/flink-agent
COPY package.json package-lock.json ./
RUN --mount=type=secret,id=ca \
    if [ -s /run/secrets/ca ]; then export NODE_EXTRA_CA_CERTS=/run/secrets/ca; fi \
    && npm ci --ignore-scripts --no-audit --no-fund \
    && mkdir /production && cp package.json package-lock.json /production \
    && npm ci --prefix /production --omit=dev --ignore-scripts --no-audit --no-fund --prefer-offline \
    && rm -rf /root/.npm

FROM dependencies AS package
COPY tsconfig.json ./
COPY src src
RUN node_modules/.bin/tsc --noCheck && mkdir /package && cp -r package.json dist /package

FROM ${MAVEN_IMAGE} AS bridge
ARG FLINK_VERSION
COPY bridge /bridge
# Java trusts only a key store, and keytool takes one certificate at a time.
RUN --mount=type=secret,id=ca --mount=type=cache,target=/root/.m2 \
    if [ -s /run/secrets/ca ]; then \
      echo 'class Trust { public static void main(String[] args) throws Exception { \
        var store = java.security.KeyStore.getInstance("JKS"); store.load(null); \
        for (var one : java.security.cert.CertificateFactory.getInstance("X.509").generateCertificates(System.in)) \
          store.setCertificateEntry("ca" + store.size(), one); \
        store.store(System.out, "public".toCharArray()); System.out.flush(); } }' > /tmp/Trust.java \
      && java /tmp/Trust.java < /run/secrets/ca > /tmp/trust.jks \
      && export MAVEN_OPTS="$MAVEN_OPTS -Djavax.net.ssl.trustStore=/tmp/trust.jks"; \
    fi \
    && mvn -B -q -f /bridge/pom.xml -pl "dist/flink-$FLINK_VERSION" -am package -Dmaven.test.skip=true \
    && mkdir /usrlib && cp /bridge/dist/flink-"$FLINK_VERSION"/target/flink-agent-dist-flink-*.jar /usrlib

# Flink's images have no compiler.
FROM ${MAVEN_IMAGE} AS hosts
COPY hosts /hosts
RUN javac --release 17 -d /hosts/java/classes /hosts/java/src/dev/flinkagent/*/*.java

FROM ${NODE_IMAGE} AS operator
COPY --from=dependencies /production/node_modules /opt/flink-agent/node_modules
COPY --from=package /package /opt/flink-agent
# A number, so that Kubernetes can tell that it is not root.
USER 9999:9999
ENTRYPOINT ["node", "/opt/flink-agent/dist/cli/main.js"]
CMD ["operator"]

FROM ${FLINK_IMAGE} AS runtime
ARG PYTHON=false
USER root
RUN case "$PYTHON" in \
      true) apt-get update && apt-get install -y --no-install-recommends python3 python3-venv \
        && rm -rf /var/lib/apt/lists/* /var/cache/apt/* ;; \
      false) ;; \
      *) echo "PYTHON is true or false, not $PYTHON." >&2; exit 1 ;; \
    esac
COPY --from=dependencies /usr/local/bin/node /usr/local/bin/node
COPY --from=dependencies /production/node_modules /opt/flink-agent/node_modules
COPY --from=bridge /usrlib /opt/flink/usrlib
COPY --from=hosts /hosts /opt/flink-agent/hosts
COPY --from=package /package /opt/flink-agent
USER 9999:9999
