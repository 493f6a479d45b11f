// NestJS on either platform, with a global prefix, middleware, a guard and a filter.

const { fail, failLater, answers, works, fails, UNMATCHED } = require("./faults.cjs");

exports.start = async (common, { NestFactory }, platform) => {
  const { Catch, Controller, ForbiddenException, Get, Module, NotFoundException, UseFilters, UseGuards } = common;
  class Filter {
    catch(_, host) {
      host.switchToHttp().getResponse().status(502).send("sorry");
    }
  }
  class Users {}
  const refuse = () => Promise.reject(new ForbiddenException("not yours"));
  const handlers = [
    [() => "ok", Get(":id")],
    [() => fail(), Get(":id/sync")],
    [() => failLater(), Get(":id/async")],
    [() => fail(), Get(":id/handled"), UseFilters(new Filter())],
    [() => "ok", Get(":id/guarded"), UseGuards({ canActivate: refuse })],
    [() => Promise.reject(new NotFoundException("no such user")), Get(":id/gone")],
  ];
  for (const [index, [value, ...decorators]] of handlers.entries()) {
    Users.prototype[`handler${index}`] = value;
    for (const decorate of decorators) decorate(Users.prototype, `handler${index}`, { value });
  }
  class Root {
    configure(consumer) {
      consumer.apply((_request, _response, next) => next()).forRoutes("*path");
    }
  }
  Catch()(Filter);
  Controller("users")(Users);
  Module({ controllers: [Users] })(Root);
  const app = await NestFactory.create(Root, new (platform.ExpressAdapter ?? platform.FastifyAdapter)(), {
    logger: false,
  });
  await app.setGlobalPrefix("v1").listen(0, "127.0.0.1");
  return app.getHttpServer().address().port;
};

exports.cases = {
  "/v1/users/7": works("/v1/users/:id"),
  "/v1/users/7/sync": fails("/v1/users/:id/sync"),
  "/v1/users/7/async": fails("/v1/users/:id/async"),
  "/v1/users/7/handled": fails("/v1/users/:id/handled", 502),
  "/v1/users/7/guarded": answers(403, "/v1/users/:id/guarded", "not yours"),
  "/v1/users/7/gone": answers(404, "/v1/users/:id/gone", "no such user"),
  "/v1/nowhere?a=1": UNMATCHED,
  "/nowhere": UNMATCHED,
};
