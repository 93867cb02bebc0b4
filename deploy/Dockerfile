# From the root of the repository: docker build -f deploy/Dockerfile -t thalweg .
FROM node:22-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /opt/thalweg
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
# The build succeeds without the native kernels, but an image should not.
RUN npm run build && test -f dist/native/thalweg-linux-*.node
# npm keeps TypeScript, as an optional peer of valibot.
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund \
  && rm -rf src actors tsconfig.json node_modules/typescript node_modules/.bin

FROM node:22-slim
COPY --from=build /opt/thalweg /opt/thalweg
RUN ln -s /opt/thalweg/dist/bin/thalweg.js /usr/local/bin/thalweg
# The base image's user `node`, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
# With no shell in between, SIGTERM reaches the command.
ENTRYPOINT ["thalweg"]
CMD ["--help"]
