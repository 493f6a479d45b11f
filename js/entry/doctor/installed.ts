// What a project has installed: the libraries that tracehook knows, other tracers, and copies of the API.

import { builtin } from "../../runtime/builtin.ts";
import { describeSupported, isSupported, type Package, readPackage, SUPPORTED } from "../../runtime/packages.ts";

export interface Library {
  name: string;
  version: string;
  isTraced: boolean;
  /** Why not. */
  reason?: string;
  isUnknown?: boolean;
}

export interface Neighbour {
  name: string;
  version: string;
  note: string;
}

const API = "@opentelemetry/api";
const DEEPEST_NESTING = 4;
/** These are parts of another package in the table, and `router` is also the name of unrelated ones. */
const INNER = ["router", "pg-pool", "@redis/client"];
const LOGGERS = ["pino", "winston"];

const SEPARATE = "If it is started, manual spans go to it, and tracehook exports its own separately.";
const OTHER_TRACERS: Record<string, string> = {
  "@opentelemetry/sdk-node": SEPARATE,
  "@opentelemetry/sdk-trace-node": SEPARATE,
  "@opentelemetry/auto-instrumentations-node": SEPARATE,
  "@vercel/otel": SEPARATE,
  "@sentry/node": SEPARATE,
  "@sentry/bun": SEPARATE,
  "@sentry/nextjs": SEPARATE,
  "@elysiajs/opentelemetry": "It adds its own spans under tracehook's, and is not needed.",
  "@hono/otel": "Its server span is left out. It is not needed.",
  "@fastify/otel": "It adds a span for each hook under tracehook's, and is not needed.",
  "dd-trace": "If it is started, both tracers write trace headers.",
  newrelic: "If it is started, both tracers write trace headers.",
  "elastic-apm-node": "If it is started, both tracers write trace headers.",
};

/** The `node_modules` folders that a file in `start` can import from, the nearest first. */
function moduleFolders(start: string): string[] {
  const { dirname, join } = builtin("path");
  const above = dirname(start) === start ? [] : moduleFolders(dirname(start));
  return [join(start, "node_modules"), ...above].filter((folder) => builtin("fs").existsSync(folder));
}

export class Installed {
  private readonly folders: string[];

  constructor(folder: string) {
    this.folders = moduleFolders(folder);
  }

  versionOf(name: string): string | undefined {
    // pnpm and Bun show there what the project's own packages depend on.
    const hoisted = this.folders.flatMap((folder) =>
      [".pnpm", ".bun"].map((store) => `${folder}/${store}/node_modules`),
    );
    for (const folder of [...this.folders, ...hoisted]) {
      const found = readPackage(builtin("path").join(folder, name));
      if (found !== undefined) return found.version;
    }
    return undefined;
  }

  libraries(disabled: string[], captured: string[]): Library[] {
    return (Object.keys(SUPPORTED) as Package[]).flatMap((name): Library[] => {
      const version = INNER.includes(name) ? undefined : this.versionOf(name);
      if (version === undefined) return [];
      if (disabled.includes(SUPPORTED[name][0])) return [{ name, version, isTraced: false, reason: "it is disabled" }];
      if (LOGGERS.includes(name) && !captured.includes(name))
        return [{ name, version, isTraced: false, reason: "captureLogs does not name it" }];
      if (isSupported(name, version)) return [{ name, version, isTraced: true }];
      return [
        { name, version, isTraced: false, reason: `tracehook knows its ${describeSupported(name)}`, isUnknown: true },
      ];
    });
  }

  tracers(): Neighbour[] {
    return Object.entries(OTHER_TRACERS).flatMap(([name, note]) => {
      const version = this.versionOf(name);
      return version === undefined ? [] : [{ name, version, note }];
    });
  }

  /** This reads every package's folder, so a starting service does not ask. */
  apiCopies(): { version: string; path: string }[] {
    const { join } = builtin("path");
    const copies = new Map<string, string>();
    const search = (folder: string, depth: number): void => {
      const found = readPackage(join(folder, API));
      if (found !== undefined) copies.set(builtin("fs").realpathSync(join(folder, API)), found.version);
      for (const each of depth < DEEPEST_NESTING ? packagesIn(folder) : [])
        search(join(each, "node_modules"), depth + 1);
    };
    for (const folder of this.folders) search(folder, 0);
    return [...copies].map(([path, version]) => ({ version, path }));
  }
}

/** pnpm and Bun keep the real folders under a dotted one. Links are not followed, since they lead there. */
function packagesIn(folder: string): string[] {
  try {
    const entries = builtin("fs").readdirSync(folder, { withFileTypes: true });
    return entries.flatMap((entry) => {
      const path = builtin("path").join(folder, entry.name);
      if (!entry.isDirectory()) return [];
      return /^@[^+]*$|^\.(pnpm|bun)$/.test(entry.name) ? packagesIn(path) : [path];
    });
  } catch {
    return [];
  }
}
