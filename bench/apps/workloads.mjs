// What a request does, whichever server receives it. `respond` returns the body, or a promise of it.

import process from "node:process";
import { counters } from "./control.mjs";

const { WORKLOAD, UPSTREAM } = process.env;

const workloads = {
  hello: () => () => "Hello, world!",
  call: () => async () => (await fetch(UPSTREAM)).text(),
};

const work = await workloads[WORKLOAD]();

export function respond() {
  counters.requests++;
  return work();
}
