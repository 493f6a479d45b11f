// Changes to the runtime's internals, such as its next release might make. DIFFERENTIAL_STUB names the one to apply.

const replace = (owner, name, make) => {
  owner[name] = make(owner[name]);
};

/** Makes a field throw when tracehook reads it, and work for the runtime. */
function hideOutsideNode(prototype, name) {
  const values = new WeakMap();
  Object.defineProperty(prototype, name, {
    get() {
      if (new Error().stack.split("\n")[2].includes("/dist/")) throw new Error(`${name} is private`);
      return values.get(this);
    },
    set(value) {
      values.set(this, value);
    },
  });
}

const STUBS = {
  "a plugin hears of no built-in module"() {
    replace(Bun, "resolveSync", (resolve) => (id, from) => (id.startsWith("node:") ? id : resolve(id, from)));
  },
  "a channel's constructor registers nothing"() {
    const channels = require("node:diagnostics_channel");
    channels.Channel = class {};
  },
  "an object's description lists no property"() {
    Object.assign(require("bun:jsc"), { jscDescribe: () => "Object" });
  },
  "functions can share no new property"() {
    Object.preventExtensions(Function.prototype);
  },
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
  "the parser keeps the context that it is left with"() {
    const { prototype } = require("node:async_hooks").AsyncLocalStorage;
    const { enterWith, getStore } = prototype;
    prototype.enterWith = function (store) {
      this.left = store;
      enterWith.call(this, store);
    };
    prototype.getStore = function () {
      return getStore.call(this) ?? this.left;
    };
  },
  "a socket hides its descriptor"() {
    const { prototype } = require("node:net").Socket;
    const { get, set } = Object.getOwnPropertyDescriptor(prototype, "_handle");
    const isOurs = () => new Error().stack.split("\n")[3].includes("/dist/");
    const property = {
      get() {
        return isOurs() ? { fd: "three" } : get.call(this);
      },
      set,
    };
    replace(
      prototype,
      "connect",
      (connect) =>
        function (...args) {
          return connect.apply(Object.defineProperty(this, "_handle", property), args);
        },
    );
  },
  "undici's pool has no dispatch of its own"() {
    const { PoolBase } = require("undici/lib/dispatcher/pool-base");
    const { kDispatch } = require("undici/lib/core/symbols");
    Object.getPrototypeOf(PoolBase.prototype)[kDispatch] = PoolBase.prototype[kDispatch];
    delete PoolBase.prototype[kDispatch];
  },
  "gRPC picks a connection by another method"() {
    delete require("@grpc/grpc-js/build/src/load-balancing-call").LoadBalancingCall.prototype.doPick;
  },
  "a fake clock keeps no real timer"() {
    require("node:timers").setTimeout.clock = {};
  },
  "Express hides its route"() {
    hideOutsideNode(require("node:http").IncomingMessage.prototype, "route");
  },
  "exit is emitted by a function that cannot be replaced"() {
    const { emit } = process;
    Object.defineProperty(process, "emit", { get: () => emit, set() {} });
  },
  "an implicit head passes no writeHead"() {
    const { prototype } = require("node:http").ServerResponse;
    const { writeHead } = prototype;
    prototype._implicitHeader = function () {
      writeHead.call(this, this.statusCode);
    };
  },
  "node:http gives Bun.serve other options"() {
    const has = (options, key) => key !== "onNodeHTTPRequest" && key in options;
    const serve = Bun.serve;
    // The program calls this once tracehook has replaced `Bun.serve`.
    globalThis.finishStub = () => {
      if (Bun.serve !== serve) replace(Bun, "serve", (ours) => (options) => ours(new Proxy(options, { has })));
    };
  },
  "a body that is too large has other words"() {
    const { get } = Object.getOwnPropertyDescriptor(AbortSignal.prototype, "reason");
    Object.defineProperty(AbortSignal.prototype, "reason", {
      get() {
        return get.call(this) && new Error("Too large");
      },
    });
  },
  "a subscriber cannot leave fetch's channel"() {
    const channel = require("node:diagnostics_channel").channel("undici:request:create");
    globalThis[Symbol.for("kept channel")] = Object.assign(channel, { unsubscribe: () => true });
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
