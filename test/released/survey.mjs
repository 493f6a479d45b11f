// Describes a build of the package as its users know it. promises.test.js holds this checkout's description against each
// release's. To record a release, build it and run: bun test/released/survey.mjs <its folder> <format version>

import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { cleanEnvironment, node } from "../harness/runtimes.mjs";

const HERE = import.meta.dirname;

const unique = (items) => [...new Set(items)].sort();
const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const runNode = (args, options) =>
  spawnSync(node.path, args, { encoding: "utf8", timeout: 30_000, ...options, env: cleanEnvironment(options?.env) });

const WALK = `const walk = (value, path) => Object.getOwnPropertyNames(value).filter((key) => key !== "constructor").flatMap((key) => {
    const each = value[key], here = path + "." + key;
    return [here + ": " + (typeof each === "number" ? each : typeof each), ...(typeof each === "object" ? walk(each, here) : [])];
  });`;

function names(folder) {
  const source = `${WALK} (async () => console.log(JSON.stringify([
      ...walk(require("./index.js"), "require"), ...Object.keys(await import("./index.mjs")).map((key) => "import." + key),
      ...walk(require("./instrumentation.js").TracehookInstrumentation.prototype, "TracehookInstrumentation").filter((line) => !line.includes(".instrument:")),
      ...Object.keys(await import("./instrumentation.mjs")), typeof require("./fastify.js"), typeof (await import("./fastify.mjs")).default,
    ])))()`;
  return unique(JSON.parse(runNode(["-e", source], { cwd: folder }).stdout));
}

/** Each exported type, and each of its members under its name. */
function types(folder) {
  const declarations = ["index", "instrumentation", "fastify"].flatMap((name) =>
    readFileSync(`${folder}/${name}.d.ts`, "utf8")
      .split(/^export /m)
      .slice(1),
  );
  return unique(
    declarations.flatMap((text) => {
      const [, name] = /^(?:declare )?\w+ (\w+)/.exec(text) ?? [];
      return name
        ? [name, ...matches(text, /^ +(?:readonly )?"?([\w.]+)"?\??[:(<]/gm).map((member) => `${name}.${member}`)]
        : [];
    }),
  );
}

/** The keys, of all that the types name, that each function does not call unknown. */
function options(folder) {
  const probes = [
    "tracing.start({ KEY: 1 })",
    "tracing.start({ traces: { KEY: 1 } })",
    "tracing.start({ captureHeaders: { KEY: 1 } })",
    "forwarding.configure({ KEY: 1 })",
  ];
  const candidates = unique(types(folder).map((name) => name.split(".").at(-1))).filter((key) =>
    /^[a-z]\w+$/.test(key),
  );
  const source = `const { tracing, forwarding } = require("./index.js"); const known = [];
    for (const probe of ${JSON.stringify(probes)}) for (const key of ${JSON.stringify(candidates)}) {
      try { eval(probe.replace("KEY: 1", key + ": [[]]")); } catch ({ message }) { if (message.includes("unknown key")) continue; }
      known.push(probe.replace("KEY: 1", key));
    }
    console.log(JSON.stringify(known));`;
  return unique(JSON.parse(runNode(["-e", source], { cwd: folder }).stdout));
}

/** Those in the help, if the command does not call them unknown. */
function flags(folder) {
  return ["", "tail", "forward list", "forward add", "forward remove"].flatMap((command) => {
    const run = (...args) => runNode([`${folder}/bin/tracehook.js`, ...command.split(" ").filter(Boolean), ...args]);
    const listed = unique(matches(run("--help").stdout, /[ [](--?[a-z][\w-]*)/g));
    return listed
      .filter((flag) => !/unknown/i.test(run(flag, "--help").stderr))
      .map((flag) => `${command} ${flag}`.trim());
  });
}

function entries(folder) {
  const packed = execFileSync("npm", ["pack", "--dry-run", "--json", "--ignore-scripts"], {
    cwd: folder,
    encoding: "utf8",
    stdio: "pipe",
  });
  const files = Object.values(JSON.parse(packed))[0].files.map(({ path }) => path);
  const { exports, bin } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  return unique([
    ...files.filter((path) => !path.endsWith(".node")),
    ...Object.keys(exports),
    ...Object.keys(bin).map((name) => `bin ${name}`),
  ]);
}

export const surface = { names, types, options, flags, entries };

const SAVED_AS = {
  "UTF-8": (text) => text,
  "UTF-16 with a mark and CRLF": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
};

/** Serves a request with every header, and prints those that its call and its response carry. */
const FORWARDING = `const http = require("node:http");
  const sent = Object.fromEntries(["x-request-id", "x-locale", "authorization", "x-feature-flags", "x-served-by", "x-tenant"].map((name) => [name, "1"]));
  const kept = (headers) => Object.keys(sent).filter((name) => name in headers).join();
  const call = (path, headers) => new Promise((resolve) => http.request(url + path, { method: "POST", headers }, resolve).end());
  let url;
  const server = http.createServer(async (request, response) => {
    if (request.url === "/inner") console.log("call", kept(request.headers)); else await call("/inner");
    response.end();
  }).listen(0, "127.0.0.1", async () => {
    url = "http://127.0.0.1:" + server.address().port;
    for (const path of ["/orders/7", "/files/a/b"]) console.log(path, kept((await call(path, sent)).headers));
    process.exit();
  });`;

/** How each stored file of a format reads: to the command, and to a running service. */
export function readings(folder, format) {
  const result = {};
  const cwd = mkdtempSync(`${tmpdir()}/released-`);
  for (const file of readdirSync(`${HERE}/${format}`)
    .filter((name) => name.endsWith(".toml"))
    .sort()) {
    for (const [form, encode] of Object.entries(SAVED_AS)) {
      writeFileSync(`${cwd}/tracehook.toml`, encode(readFileSync(`${HERE}/${format}/${file}`, "utf8")));
      const listed = runNode([`${folder}/bin/tracehook.js`, "forward", "list", "checkout", "--json"], { cwd });
      const env = { OTEL_SERVICE_NAME: "checkout", OTEL_SDK_DISABLED: "true" };
      const served = runNode(["--require", `${folder}/register.js`, "-e", FORWARDING], { cwd, env });
      const rows = JSON.parse(listed.stdout).map((row) => JSON.stringify(row));
      result[`${file} as ${form}`] = {
        rows,
        served: served.stdout.trim().split("\n"),
        warnings: listed.stderr + served.stderr,
      };
    }
  }
  rmSync(cwd, { recursive: true });
  return result;
}

if (import.meta.main) {
  const [folder, format] = process.argv.slice(2);
  const parts = Object.entries(surface).map(([part, read]) => [part, read(folder)]);
  const survey = { surface: Object.fromEntries(parts), readings: readings(folder, format) };
  writeFileSync(`${HERE}/${format}/survey.json`, `${JSON.stringify(survey, null, 2)}\n`);
}
