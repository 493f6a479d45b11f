// `tracehook forward` lists and edits the rules in tracehook.toml.

import { describe, expect, test } from "bun:test";
import { chmodSync, existsSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { version } from "../package.json";
import { project } from "./harness/project.mjs";
import { bun, cleanEnvironment, node, root } from "./harness/runtimes.mjs";
import { command } from "./harness/services.mjs";

const FILE = `# Shared by all services
[forward]
request-headers = ["X-Request-ID"] # from the edge
destinations = ["*.internal.test"]

[services.checkout.forward]
response-headers = ["X-Tenant"]

[services.checkout.routes."POST /orders/:id".forward]
request-headers = ["X-Flags"]

[services.search.forward]
request-headers = ["X-Locale"]
`;

const forward = (cwd, ...args) => command(["forward", ...args], { cwd }).done;
const withFile = (content) => project({ "tracehook.toml": content });
const fileIn = (cwd) => readFileSync(`${cwd}/tracehook.toml`);
const headers = async (cwd, ...args) =>
  JSON.parse((await forward(cwd, "list", "--json", ...args)).stdout).map(({ header }) => header);

test.each([node, bun])("list shows what applies, and the level that each header comes from", async (runtime) => {
  const { stdout } = await command(
    ["forward", "list", "checkout", "post", "/orders/7"],
    { cwd: withFile(FILE) },
    runtime,
  ).done;
  expect(stdout.split("\n")).toEqual([
    "HEADER        ON        FROM                             DESTINATIONS",
    "x-request-id  request   realm                            *.internal.test",
    "x-tenant      response  service checkout                 all",
    "x-flags       request   route checkout POST /orders/:id  all",
    "",
  ]);
});

test("list narrows by target and by level, and has JSON", async () => {
  const cwd = withFile(FILE);
  expect(await headers(cwd)).toEqual(["x-request-id", "x-tenant", "x-locale", "x-flags"]);
  expect(await headers(cwd, "checkout")).toEqual(["x-request-id", "x-tenant"]);
  expect(await headers(cwd, "checkout", "GET /orders/:id")).toEqual(["x-request-id", "x-tenant"]);
  expect(await headers(project({}))).toEqual([]);
  expect(JSON.parse((await forward(cwd, "list", "checkout", "--level=route", "--json")).stdout)).toEqual([
    { header: "x-flags", direction: "request", level: "route", service: "checkout", route: "POST /orders/:id" },
  ]);
});

test("add and remove keep the rest of the file, its link and its permissions", async () => {
  const cwd = project({ "real.toml": FILE });
  symlinkSync("real.toml", `${cwd}/tracehook.toml`);
  chmodSync(`${cwd}/real.toml`, 0o640);
  const change = ["checkout", "post /orders/:id", "--request-headers", "X-A, x-flags"];
  expect((await forward(cwd, "add", ...change)).stdout).toBe(
    "request header X-A added to route checkout POST /orders/:id\nrequest header x-flags was already listed for route checkout POST /orders/:id\n",
  );
  expect(String(fileIn(cwd))).toBe(FILE.replace('"X-Flags"', '"X-Flags", "X-A"'));
  await forward(cwd, "remove", ...change);
  expect(String(fileIn(cwd))).toBe(FILE.replace('"X-Flags"', ""));
  expect([lstatSync(`${cwd}/tracehook.toml`).isSymbolicLink(), statSync(`${cwd}/real.toml`).mode & 0o777]).toEqual([
    true,
    0o640,
  ]);
  expect(readdirSync(cwd).sort()).toEqual(["package.json", "real.toml", "tracehook.toml"]);
});

describe("a change to the realm", () => {
  const add = ["add", "--request-headers", "X-A"];

  test("is refused with no terminal, unless --yes is given", async () => {
    const cwd = project({});
    expect(await forward(cwd, ...add)).toMatchObject({ code: 2, stderr: expect.stringContaining("pass --yes") });
    expect(existsSync(`${cwd}/tracehook.toml`)).toBe(false);
    expect((await forward(cwd, ...add, "--yes")).code).toBe(0);
    expect(String(fileIn(cwd))).toBe('[forward]\nrequest-headers = ["X-A"]\n');
  });

  test.each([
    ["y\r", 0],
    ["\r", 0],
    ["n\r", 1],
    ["\x04", 1],
    ["\x03", 1],
  ])(
    "asks at a terminal, and takes %j",
    async (keys, code) => {
      const cwd = project({});
      const data = (terminal, bytes) => void (Buffer.from(bytes).includes("[Y/n]") && terminal.write(keys));
      const child = Bun.spawn([node.path, `${root}bin/tracehook.js`, "forward", ...add], {
        cwd,
        env: cleanEnvironment(),
        terminal: { data },
      });
      expect([await child.exited, existsSync(`${cwd}/tracehook.toml`)]).toEqual([code, code === 0]);
    },
    20_000,
  );
});

const untidy = FILE.replace("X-Request-ID", " x-REQUEST-id ").replace("POST /orders", "post   /orders");
test.each([
  ["a BOM and CRLF", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["big-endian UTF-16 with no mark", (text) => Buffer.from(text, "utf16le").swap16()],
])("a file with %s, odd case and stray spaces reads like a clean one, and is saved as it came", async (_, encode) => {
  const cwd = withFile(encode(untidy));
  expect(await forward(cwd, "list", "--json")).toEqual(await forward(withFile(FILE), "list", "--json"));
  await forward(cwd, "add", "search", "--request-headers", "X-B");
  expect(fileIn(cwd)).toEqual(encode(untidy.replace('"X-Locale"', '"X-Locale", "X-B"')));
});

test.each([
  ["a syntax error", FILE.replace('["X-Tenant"]', '["X-Tenant]'), "tracehook.toml:7: "],
  [
    "an unknown key",
    FILE.replace("response-headers", "respons_headers"),
    'tracehook.toml:7: unknown key "respons_headers"; did you mean "response-headers"?',
  ],
  ["a blocked name", FILE.replace("X-Flags", "Host"), 'tracehook.toml:10: "host" is a blocked header'],
  [
    "an invalid name",
    FILE.replace("X-Flags", "X\\u001b[2J"),
    'tracehook.toml:10: "X\\u{1b}[2J" is not a valid header name',
  ],
  ["over 1 MB", FILE + "#".repeat(2 ** 20), "tracehook.toml:14: the file is over 1 MB"],
])("%s gives the file, line and cause, and the file is left alone", async (_, content, message) => {
  const cwd = withFile(content);
  for (const args of [["list"], ["add", "search", "--request-headers", "X-A"]]) {
    expect(await forward(cwd, ...args)).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
  }
  expect(String(fileIn(cwd))).toBe(content);
});

test("adding a header that another rule limits says that it now goes everywhere", async () => {
  const { code, stderr } = await forward(withFile(FILE), "add", "search", "--request-headers", "X-Request-ID,X-New");
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(/^Note: realm limits where x-request-id goes, .* every host.\n$/),
  ]);
});

test("one bad header refuses the whole change", async () => {
  const cwd = withFile(FILE);
  const { code, stderr } = await forward(cwd, "add", "search", "--request-headers", "X-A,Cookie");
  expect([code, stderr, String(fileIn(cwd))]).toEqual([
    1,
    expect.stringContaining('"cookie" is a blocked header'),
    FILE,
  ]);
});

test("help and the version exit with 0, and a wrong call with 2", async () => {
  const call = (line) => command(line.split(" ").filter(Boolean), { cwd: project({}) }).done;
  expect(await call("--version")).toMatchObject({ code: 0, stdout: `${version}\n` });
  for (const line of ["--help", "forward --help", "forward add -h", "tail --help"]) {
    expect(await call(line)).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Usage: tracehook/) });
  }
  const wrong = [
    "",
    "nonsense",
    "forward",
    "forward add a",
    "forward list --nope",
    "forward list --level top",
    "tail --port x",
  ];
  for (const line of [...wrong, "forward add --level service --request-headers a", "forward list a orders"]) {
    expect(await call(line)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("--help") });
  }
}, 30_000);
