# Pushing a tag such as v0.2.0 builds the addon for each platform, and publishes the platform packages and then tracehook.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

env:
  NAPI: npx --yes --package @napi-rs/cli@3.10.12 napi

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      matrix:
        include:
          # --use-napi-cross links against glibc 2.17, and --cross-compile uses Zig.
          - { target: x86_64-unknown-linux-gnu, host: ubuntu-latest, flags: --use-napi-cross, runs: true }
          - { target: aarch64-unknown-linux-gnu, host: ubuntu-24.04-arm, flags: --use-napi-cross, runs: true }
          - { target: x86_64-unknown-linux-musl, host: ubuntu-latest, flags: --cross-compile }
          - { target: aarch64-unknown-linux-musl, host: ubuntu-24.04-arm, flags: --cross-compile }
          - { target: x86_64-apple-darwin, host: macos-latest }
          - { target: aarch64-apple-darwin, host: macos-latest, runs: true }
          - { target: x86_64-pc-windows-msvc, host: windows-latest, runs: true }
          - { target: aarch64-pc-windows-msvc, host: windows-latest }
    runs-on: ${{ matrix.host }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - if: contains(matrix.target, 'musl')
        run: pipx install cargo-zigbuild --include-deps && pip install --break-system-packages ziglang
      - run: rustup target add ${{ matrix.target }}
      - run: npm ci --ignore-scripts
      - run: $NAPI build --release --platform --no-js --dts .cache/unused.d.ts --target ${{ matrix.target }} ${{ matrix.flags }}
      - run: node scripts/build.mjs --js-only && cp test/package/consumer.mjs .
      - if: matrix.runs
        run: test "$(node consumer.mjs)" = injected
      - if: contains(matrix.target, 'musl')
        run: test "$(docker run --rm -v "$PWD:/app" -w /app node:24-alpine node consumer.mjs)" = injected
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: tracehook.*.node
          if-no-files-found: error

  publish:
    needs: build
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - uses: actions/download-artifact@v4
        with:
          path: artifacts
      - run: test "v$(node -p 'require("./package.json").version')" = "$GITHUB_REF_NAME"
      - run: npm ci --ignore-scripts && node scripts/build.mjs --js-only
      # The main package ships no binary. `pre-publish` gives it the platform packages as optional dependencies.
      - run: $NAPI artifacts && rm -f tracehook.*.node && npm pkg delete scripts.prepare
      - run: |
          npm config set "$(npm config get registry | sed 's/^https://'):_authToken" "$NPM_TOKEN"
          $NAPI pre-publish --tag-style npm --no-gh-release
          npm publish --access public
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
