# Pushing a tag such as v0.2.0 builds the addon for each platform, and publishes the platforms' packages and then tracehook.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  linux:
    strategy:
      matrix:
        include:
          - { target: x86_64-unknown-linux-gnu, host: ubuntu-latest, image: "node:24-slim" }
          - { target: aarch64-unknown-linux-gnu, host: ubuntu-24.04-arm, image: "node:24-slim" }
          - { target: x86_64-unknown-linux-musl, host: ubuntu-latest, image: "node:24-alpine" }
          - { target: aarch64-unknown-linux-musl, host: ubuntu-24.04-arm, image: "node:24-alpine" }
    runs-on: ${{ matrix.host }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm run build:linux -- ${{ matrix.target }}
      - run: npm ci --ignore-scripts && node scripts/build.mjs --js-only && cp npm/*/*.node test/package/consumer.mjs .
      - run: test "$(docker run --rm -v "$PWD:/app" -w /app ${{ matrix.image }} node consumer.mjs)" = injected
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: tracehook.*.node
          if-no-files-found: error

  # Each of these builds and runs its own platform's binary.
  others:
    strategy:
      matrix:
        host: [macos-latest, macos-15-intel, windows-latest, windows-11-arm]
    runs-on: ${{ matrix.host }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      # Otherwise the binary would need Visual C++'s redistributable.
      - if: runner.os == 'Windows'
        run: echo "RUSTFLAGS=-C target-feature=+crt-static" >> "$GITHUB_ENV"
      - run: npm ci --ignore-scripts && node scripts/build.mjs && cp test/package/consumer.mjs .
      - run: test "$(node consumer.mjs)" = injected
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.host }}
          path: tracehook.*.node
          if-no-files-found: error

  publish:
    needs: [linux, others]
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: for platform in $(ls npm); do mv "tracehook.$platform.node" "npm/$platform/"; done
      - run: npm ci --ignore-scripts && node scripts/build.mjs --js-only
      - run: |
          npm config set "$(npm config get registry | sed 's/^https://'):_authToken" "$NPM_TOKEN"
          node scripts/publish.mjs "$GITHUB_REF_NAME"
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
