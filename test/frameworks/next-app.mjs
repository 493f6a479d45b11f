// The files of a Next.js application that uses both routers and a proxy.

const DYNAMIC = 'export const dynamic = "force-dynamic";';
const FAIL = 'throw new RangeError("none left");';

export const files = {
  "next.config.js": `module.exports = { turbopack: { root: ${JSON.stringify(import.meta.dirname)} }, generateBuildId: () => "1" };`,
  "proxy.js": `import { NextResponse } from "next/server";
    export default function proxy(request) {
      const { pathname } = request.nextUrl;
      if (pathname === "/guarded/fail") ${FAIL}
      if (pathname === "/guarded/refused") return new Response("who?", { status: 401 });
      return NextResponse.next();
    }
    export const config = { matcher: "/guarded/:path*" };`,
  "app/guarded/[id]/route.js": "export function GET() { return new Response(); }",
  "app/edge/route.js": `export const runtime = "edge"; export function GET() { ${FAIL} }`,
  "app/layout.js": "export default function Layout({ children }) { return <html><body>{children}</body></html>; }",
  "app/page.js": "export default function Home() { return <p>home</p>; }",
  "app/api/items/[id]/route.js": `import { trace } from "@opentelemetry/api";
    export async function GET(_, { params }) {
      const { id } = await params;
      if (id === "fail") ${FAIL}
      if (id === "call") return new Response(await (await fetch(process.env.UPSTREAM + "/stock?token=hunter2")).text());
      if (id === "own") trace.getTracer("app").startSpan("own").end();
      return Response.json({ id });
    }`,
  "app/(shop)/products/[name]/page.js": `import { notFound, redirect } from "next/navigation"; ${DYNAMIC}
    export default async function Product({ params }) {
      const { name } = await params;
      if (name === "fail") ${FAIL}
      if (name === "gone") notFound();
      if (name === "moved") redirect("/");
      return <p>{name}</p>;
    }`,
  "pages/api/old/[id].js": `export default function handle({ query }, response) {
      if (query.id === "fail") ${FAIL}
      response.json(query);
    }`,
  "pages/old/[id].js": `export default function Old({ id }) { return <p>{id}</p>; }
    export function getServerSideProps({ params }) {
      if (params.id === "fail") ${FAIL}
      return { props: params };
    }`,
};

export const cases = {
  "/": "200 | /",
  "/api/items/7?token=hunter2": "200 | /api/items/[id]",
  "/api/items/call": "200 | /api/items/[id]",
  "/api/items/own": "200 | /api/items/[id]",
  "/api/items/fail": "500 | /api/items/[id] | none left | RangeError",
  "/products/tea": "200 | /products/[name]",
  "/products/fail": "500 | /products/[name] | none left | RangeError",
  "/products/gone": "404 | /products/[name]",
  "/products/moved": "307 | /products/[name]",
  "/api/old/7": "200 | /api/old/[id]",
  "/api/old/fail": "500 | /api/old/[id] | none left | RangeError",
  "/old/7": "200 | /old/[id]",
  "/old/fail": "500 | /old/[id] | none left | RangeError",
  "/edge": "500 | /edge | none left | RangeError",
  "/guarded/open": "200 | /guarded/[id]",
  "/guarded/refused": "401 | no route",
  "/guarded/fail": "500 | no route | none left | RangeError",
  "/nowhere": "404 | no route",
};
