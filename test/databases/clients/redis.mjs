import { isBun } from "../../harness/conditions.mjs";
import { HOST } from "../../harness/sockets.mjs";
import { calledBack } from "./calls.mjs";

const common = { system: "redis", namespace: "0" };

function onlyReply([[error, reply]]) {
  if (error) throw error;
  return reply;
}

export const ioredis = (age) => ({
  ...common,
  label: `ioredis${age}`,
  name: "ioredis",
  async open({ port }) {
    const { default: Redis } = await import(`ioredis${age}`);
    const [plain, automatic] = [false, true].map((enableAutoPipelining) =>
      new Redis(port, HOST, { enableAutoPipelining, lazyConnect: true, retryStrategy: null }).on("error", () => {}),
    );
    return { db: { plain, automatic }, close: () => void plain.disconnect() ?? automatic.disconnect() };
  },
  ways: {
    "a promise": ({ plain }, [name, ...args]) => plain[name.toLowerCase()](...args),
    "a callback": ({ plain }, command, seen) => calledBack(seen, (done) => plain.call(...command, done)),
    "a pipeline": async ({ plain }, command, seen) =>
      onlyReply(
        await calledBack(seen, (done) =>
          plain
            .pipeline()
            .call(...command, seen)
            .exec(done),
        ),
      ),
    "a transaction": async ({ plain }, command) =>
      onlyReply(
        await plain
          .multi()
          .call(...command)
          .exec(),
      ),
    "automatic pipelining": ({ automatic }, [name, ...args], seen) =>
      calledBack(seen, (done) => automatic[name.toLowerCase()](...args, done)),
  },
});

export const nodeRedis = (age) => ({
  ...common,
  label: `redis${age}`,
  name: "redis",
  async open({ port, size }) {
    const { createClient, createClientPool } = await import(`redis${age}`);
    const options = { socket: { host: HOST, port, reconnectStrategy: false } };
    const db = { plain: createClient(options), pool: createClientPool(options, { minimum: 1, maximum: size }) };
    for (const each of Object.values(db)) await each.on("error", () => {}).connect();
    const close = () => Promise.allSettled(Object.values(db).map(async (each) => each.destroy()));
    return { db, close };
  },
  ways: {
    "a promise": ({ plain }, [name, ...args]) => plain[name](...args),
    sendCommand: ({ plain }, command) => plain.withTypeMapping({}).sendCommand(command),
    "a pipeline": async ({ plain }, command) => (await plain.multi().addCommand(command).execAsPipeline())[0],
    "a transaction": async ({ plain }, command) => (await plain.multi().addCommand(command).exec())[0],
    "a pool's command": ({ pool }, [name, ...args]) => pool[name](...args),
    "a pool's task": ({ pool }, command, seen) => pool.execute((client) => void seen() ?? client.sendCommand(command)),
  },
});

export const bunRedis = {
  ...common,
  label: "Bun.RedisClient",
  name: "bun-redis",
  condition: isBun,
  open({ port }) {
    const db = new Bun.RedisClient(`redis://${HOST}:${port}`, { autoReconnect: false });
    return { db, close: () => db.close() };
  },
  ways: {
    "a method": (db, [name, ...args]) => db[name.toLowerCase()](...args),
    send: (db, [name, ...args]) => db.send(name, args),
  },
};
