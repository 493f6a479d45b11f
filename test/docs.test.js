// Runs every JavaScript block of the README and the docs.
//
// A block whose first line is a comment naming a file is written to that file, beside the page's other blocks. It runs on
// each runtime unless its fence says `js bun`, `js node` or `js module` (a file that another block uses). A `text` block
// straight after it is its output, in which `…` stands for anything.

import { describe, expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { project } from "./harness/project.mjs";
import { root, run, runtimes } from "./harness/runtimes.mjs";

const EXAMPLE = /^```js(?: (\w+))?\n([\s\S]*?)^```\n(?:\n```text\n([\s\S]*?)^```)?/gm;
const pages = [
  "README.md",
  ...readdirSync(`${root}docs`).flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : [])),
];

const outputPattern = (text) => new RegExp(`^${text.split("…").map(RegExp.escape).join(".*")}$`);

describe.each(pages)("%s", (page) => {
  const text = readFileSync(root + page, "utf8");
  const examples = [...text.matchAll(EXAMPLE)].map(([, where, source, output], n) => {
    return { where, source, output, file: /^\/\/ (\S+\.[cm]?js)\n/.exec(source)?.[1] ?? `example-${n + 1}.mjs` };
  });
  const [, settings, settingsFile = "tracehook.toml"] =
    /^```toml\n((?:# (\S+\.toml)\n)?[\s\S]*?)^```/m.exec(text) ?? [];
  const files = Object.fromEntries(examples.map(({ file, source }) => [file, source]));

  for (const { where, file, output } of examples) {
    for (const runtime of runtimes.filter(({ name }) => (where ?? name) === name)) {
      test(`${file} runs on ${runtime.label}`, async () => {
        const cwd = project({ ...files, ...(settings && { [settingsFile]: settings }) });
        const { stdout, stderr, code } = await run(runtime.path, [file], { cwd });
        expect({ stderr, code }).toEqual({ stderr: "", code: 0 });
        expect(stdout).toMatch(outputPattern(output ?? ""));
      }, 30_000);
    }
  }

  test("its links lead somewhere", () => {
    const links = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, path]) => join(root, dirname(page), path));
    expect(links.filter((path) => !existsSync(path))).toEqual([]);
  });
});

describe.each(runtimes.map((runtime) => [runtime.label, runtime]))("the recipes on %s", (_, runtime) => {
  const text = readFileSync(`${root}docs/recipes.md`, "utf8");
  const env = { PATH: `${dirname(runtime.path)}:${process.env.PATH}`, OTEL_TRACES_EXPORTER: "console" };
  const files = {
    "package.json": JSON.stringify({ scripts: { start: `${runtime.name} app.cjs` } }),
    "app.cjs": 'require("@opentelemetry/api").trace.getTracer("app").startSpan("started").end();',
  };

  test("a script is traced", async () => {
    const [bunfig, line] = [/^# bunfig.toml\n.*/m.exec(text)[0], /^NODE_OPTIONS=.* npm start$/m.exec(text)[0]];
    const { stdout } = await (runtime.name === "bun"
      ? run(runtime.path, ["run", "start"], { cwd: project({ ...files, "bunfig.toml": bunfig }), env })
      : run("sh", ["-c", line], { cwd: project(files), env }));
    expect(stdout).toMatch(/unknown_service:\w+ +started /);
  }, 30_000);

  test("the settings that the configuration shows are all accepted", async () => {
    const file = /^```toml\n([\s\S]*?)^```/m.exec(readFileSync(`${root}docs/configuration.md`, "utf8"))[1];
    const cwd = project({ ...files, "tracehook.toml": file });
    const args = ["--require", "tracehook/register", "app.cjs"];
    const variables = {
      ...env,
      OTEL_SERVICE_NAME: "checkout",
      OTEL_METRICS_EXPORTER: "none",
      OTEL_TRACES_SAMPLER: "always_on",
    };
    expect(await run(runtime.path, args, { cwd, env: variables })).toMatchObject({
      stderr: "",
      stdout: expect.stringContaining("started"),
    });
  });
});
