// Changes to the runtime's internals, such as its next release might make. DIFFERENTIAL_STUB names the one to apply.

const replace = (owner, name, make) => {
  owner[name] = make(owner[name]);
};

/** Makes a field throw when tracehook reads it, and work for the runtime. */
function hideOutsideNode(prototype, name) {
  const values = new WeakMap();
  Object.defineProperty(prototype, name, {
    get() {
      if (new Error().stack.split("\n")[2].includes("tracehook.cjs")) throw new Error(`${name} is private`);
      return values.get(this);
    },
    set(value) {
      values.set(this, value);
    },
  });
}

const STUBS = {
  "blob settles a tick later"() {
    replace(
      Response.prototype,
      "blob",
      (blob) =>
        async function () {
          await null;
          return blob.call(this);
        },
    );
  },
  "no estimateShallowMemoryUsageOf"() {
    require("bun:jsc").estimateShallowMemoryUsageOf = undefined;
  },
  "every object holds more memory than its last"() {
    let extra = 0;
    replace(require("bun:jsc"), "estimateShallowMemoryUsageOf", (estimate) => (value) => estimate(value) + extra++);
  },
  "inspect indents by four"() {
    replace(Bun, "inspect", (inspect) =>
      Object.assign((...args) => inspect(...args).replace(/^ +/gm, "$&$&"), inspect),
    );
  },
  "no Bun.peek.status"() {
    replace(Bun, "peek", (peek) => (value) => peek(value));
  },
  "a Response as options gives no headers"() {
    const plain = (init) => (init instanceof Response ? { status: init.status } : init);
    const construct = (target, [body, init], made) => Reflect.construct(target, [body, plain(init)], made);
    replace(Response, "redirect", (redirect) => (url, init) => redirect(url, plain(init)));
    replace(globalThis, "Response", (original) => new Proxy(original, { construct }));
  },
  "requestIP remembers every peer"() {
    const server = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: () => new Response() });
    replace(
      Object.getPrototypeOf(server),
      "requestIP",
      (read) =>
        function (request) {
          return read.call(this, request) ?? { address: "127.0.0.1", port: 1, family: "IPv4" };
        },
    );
    server.stop(true);
  },
  "no enterWith"() {
    delete require("node:async_hooks").AsyncLocalStorage.prototype.enterWith;
  },
  "moduleLoadList is a snapshot"() {
    const { moduleLoadList } = process;
    Object.defineProperty(process, "moduleLoadList", { get: () => [...moduleLoadList] });
  },
  "no moduleLoadList"() {
    Object.defineProperty(process, "moduleLoadList", { value: undefined });
  },
  "heads are stored by a private method"() {
    const { ClientRequest, OutgoingMessage, ServerResponse } = require("node:http");
    const bypassing = (method) =>
      function (...args) {
        this._storeHeader = OutgoingMessage.prototype._storeHeader;
        try {
          return method.apply(this, args);
        } finally {
          delete this._storeHeader;
        }
      };
    replace(ServerResponse.prototype, "writeHead", bypassing);
    replace(ClientRequest.prototype, "_implicitHeader", bypassing);
  },
  "messages keep their fields to themselves"() {
    const { IncomingMessage, OutgoingMessage } = require("node:http");
    for (const name of ["_contentLength", "_trailer"]) hideOutsideNode(OutgoingMessage.prototype, name);
    hideOutsideNode(IncomingMessage.prototype, "_dumped");
    hideOutsideNode(require("node:net").Socket.prototype, "_httpMessage");
  },
  "no symbol has its description"() {
    Object.defineProperty(Symbol.prototype, "description", { value: "renamed" });
  },
  "an HTTP/2 session needs a real socket"() {
    const http2 = require("node:http2");
    delete http2.ClientHttp2Session;
    replace(http2, "connect", (connect) => (url, options, ...rest) => {
      if (options?.createConnection) throw new TypeError("Not a socket");
      return connect(url, options, ...rest);
    });
  },
  "a secure server reads no _events"() {
    Object.defineProperty(require("node:tls").Server.prototype, "_events", { value: undefined, writable: true });
  },
  "require passes no prototype"() {
    const { prototype } = require("node:module");
    const original = prototype.require;
    Object.defineProperty(prototype, "require", { get: () => original, set() {} });
  },
  "undici publishes its headers as a Map"() {
    const dc = require("node:diagnostics_channel");
    const channel = dc.channel("undici:request:create");
    const publish = function ({ request }) {
      Object.getPrototypeOf(this).publish.call(this, { request: { ...request, headers: new Map() } });
    };
    globalThis[Symbol.for("kept channel")] = Object.assign(channel, { publish });
  },
  "stacks cannot be captured"() {
    const { captureStackTrace } = Error;
    Error.captureStackTrace = (holder, below) => holder instanceof Error && captureStackTrace(holder, below);
  },
};

STUBS[process.env.DIFFERENTIAL_STUB]();
