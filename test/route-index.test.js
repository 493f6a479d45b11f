// The index of route rules must find every rule that trying them one by one would.

import { expect, test } from "bun:test";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import native from "../binding.cjs";
import { coversRoute } from "../js/features/forwarding/route.ts";
import { RouteIndex } from "../js/features/forwarding/route-index.ts";
import { generator } from "./harness/seeded.mjs";

function compile(routes) {
  const folder = mkdtempSync(`${tmpdir()}/tracehook-routes-`);
  writeFileSync(
    `${folder}/rules.toml`,
    routes.map((route) => `[services.a.routes."${route}".forward]\nrequest-headers = ["x-a"]\n`).join(""),
  );
  const rules = native.readRules(`${folder}/rules.toml`);
  rmSync(folder, { recursive: true });
  return [rules.map(coversRoute), new RouteIndex(rules.map(({ route }) => route))];
}

test("it misses no rule, and keeps their order", () => {
  const { pick, text } = generator(18);
  const route = () =>
    `${pick(["", "GET ", "POST "])}/${text(["a/", "A/", "b.c/", "é/", ":id/", "{id}/", "*/", "/"], 3)}${pick(["", "a", "*", "*rest", ":id"])}`;
  const [tests, index] = compile([...new Set(Array.from({ length: 400 }, route))]);
  let matches = 0;
  for (let n = 0; n < 3000; n++) {
    const target = `/${text(["a/", "A/", "b.c/", "%C3%A9/", "%c3%a9/", "7/", "/"], 4)}${pick(["", "a", "7", "?a/b", "a#/"])}`;
    const expected = [...tests.keys()].filter((place) => tests[place]("GET", target));
    expect(index.candidates(target).filter((place) => tests[place]("GET", target))).toEqual(expected);
    matches += expected.length;
  }
  expect(matches).toBeGreaterThan(10_000);
});

test("of 10,000 rules, only the one that matches is tried", () => {
  const [, index] = compile(Array.from({ length: 10_000 }, (_, n) => `GET /shop/:tenant/page-${n}`));
  expect([index.candidates("/shop/7/page-4242?a=1"), index.candidates("/shop/7/other")]).toEqual([[4242], []]);
});
