FROM node:22-slim AS build
WORKDIR /source
COPY . .
RUN npm ci --ignore-scripts && node scripts/build.js --types && npm prune --omit=dev --ignore-scripts

FROM node:22-slim
# For confined bundles. Docker's defaults forbid the namespaces that it makes, so such bundles are refused unless you add
#   --security-opt seccomp=unconfined --security-opt apparmor=unconfined --security-opt systempaths=unconfined
RUN apt-get update && apt-get install -y --no-install-recommends bubblewrap && rm -rf /var/lib/apt/lists/*
ENV NODE_ENV=production
WORKDIR /opt/plugbay
COPY --from=build /source/package.json ./
COPY --from=build /source/node_modules node_modules
COPY --from=build /source/dist dist
COPY --from=build /source/bundles bundles
RUN mkdir /extensions /data && chown node:node /data
USER 1000:1000
EXPOSE 8080
# Mount bundles at /extensions, and a configuration with "auth" at /config/plugbay.yaml.
ENTRYPOINT ["node", "/opt/plugbay/dist/host/cli/main.js"]
CMD ["serve", "--host", "0.0.0.0", "--extensions", "/extensions", "--config", "/config/plugbay.yaml", "--data", "/data"]
