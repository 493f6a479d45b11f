// Forwarding as a consumer of operations: it captures headers from a server's request, adds them to the calls made in that
// request's context, and returns some on the response.

import { type Context, isExporting } from "../../vocabulary/context.ts";
import type { HttpFacts } from "../../vocabulary/facts.ts";
import type { HeaderSource } from "../../vocabulary/header-lists.ts";
import { type Injection, injectedValue, withHeader } from "../../vocabulary/injection.ts";
import { InstrumentKind } from "../../vocabulary/kind.ts";
import { redirectOf, urlOf } from "../../vocabulary/location.ts";
import { checkedValue } from "../../vocabulary/safe-text.ts";
import { isUpload } from "../../vocabulary/uploads.ts";
import { baseRules, type Entry, type Rules, rulesFor } from "./rules.ts";

const REMEMBERED_REDIRECTS = 64;

/** The forwarded values of one request, shared by every context derived from it. Each list is name, value, name, value. */
export class Forwarded {
  /** What the request brought, and what the application set. */
  values: Injection | undefined = undefined;
  /** What calls returned, unless the application has set the header since. */
  returned: Injection | undefined = undefined;
  /** The response headers of every rule that has applied so far. */
  responseEntries: Entry[];
  /** The request, until it ends, for rules that join later. */
  source: HeaderSource | undefined;
  /** Where calls were redirected to another origin. A call to one of these gets no credential. */
  redirects: string[] | undefined = undefined;

  constructor(source: HeaderSource, rules: Rules) {
    this.source = source;
    this.responseEntries = rules.response;
    this.capture(rules);
  }

  capture({ request, response }: Rules): void {
    for (const { name } of request) this.captureOne(name);
    for (const { name } of response) this.captureOne(name);
  }

  private captureOne(name: string): void {
    const value = valueIn(this.values, name) === undefined ? this.source?.requestHeader(name) : undefined;
    if (value) this.values = withHeader(this.values, name, value);
  }

  /** The empty string stands for a header that the application removed. */
  set(name: string, value: string): void {
    this.values = withHeader(this.values, name, value);
    this.returned &&= withHeader(this.returned, name, value);
  }

  forRequest(name: string): string | undefined {
    return valueIn(this.values, name) || undefined;
  }

  forResponse(name: string): string | undefined {
    return (valueIn(this.returned, name) ?? valueIn(this.values, name)) || undefined;
  }
}

function valueIn(list: Injection | undefined, name: string): string | undefined {
  return list && injectedValue(list, name);
}

/** A context as forwarding sees it. */
export function forwardingIn(context: Context): { forwarded: Forwarded | undefined; forwardRules: Rules | undefined } {
  return context as ReturnType<typeof forwardingIn>;
}

export function startForwarding(operation: HttpFacts, context: Context): void {
  const rules = rulesFor(operation);
  context.forwardRules = rules;
  context.forwarded = new Forwarded(operation, rules);
}

/** A call starts in a request's context. */
export function startForwardedCall(operation: HttpFacts, context: Context): void {
  const { forwarded, forwardRules } = forwardingIn(context);
  const isLimited = ({ name, reaches }: Entry): boolean =>
    reaches !== undefined && forwarded?.forRequest(name) !== undefined;
  if (forwardRules?.request.some(isLimited)) operation.injectsByDestination = true;
}

/** The request is over, so no later rule can read its headers. */
export function endForwarding(operation: HttpFacts, context: Context): void {
  const { forwarded } = forwardingIn(context);
  if (forwarded?.source === operation) forwarded.source = undefined;
}

/** A message's values take the place of any that the context had. A credential is never taken from a message. */
export function resumeForwarding(message: HeaderSource, context: Context): void {
  const rules = forwardingIn(context).forwardRules ?? baseRules();
  if (rules.request.length === 0) return;
  const forwarded = new Forwarded(message, {
    request: rules.request.filter((entry) => !entry.isCredential),
    response: [],
  });
  forwarded.source = undefined;
  context.forwardRules = rules;
  context.forwarded = forwarded;
}

/** A header that the application set on the message itself wins. */
export function injectForwarded(operation: HttpFacts, context: Context): Injection | undefined {
  const { forwarded, forwardRules } = forwardingIn(context);
  if (forwarded === undefined) return undefined;
  const isServer = operation.kind === InstrumentKind.HTTP;
  if (!isServer && (isExporting() || isUpload(operation))) return undefined;
  let injection: Injection | undefined;
  for (const { name, isCredential, reaches } of isServer
    ? forwarded.responseEntries
    : (forwardRules as Rules).request) {
    const given = isServer ? forwarded.forResponse(name) : forwarded.forRequest(name);
    if (given === undefined) continue;
    if (!isServer && reaches && (!reaches(operation) || (isCredential && isRedirected(forwarded, operation)))) continue;
    const own = isServer ? operation.responseHeader(name) : operation.requestHeader(name);
    const value = own === undefined ? checkedValue("forwarding", name, given) : null;
    if (value !== null) injection = withHeader(injection, name, value);
  }
  return injection;
}

/** A call has its response. Only a destination that a header's rule allows may set that header. */
export function receiveForwarded(operation: HttpFacts, context: Context): void {
  const forwarded = forwardingIn(context).forwarded as Forwarded;
  for (const { name, reaches } of forwarded.responseEntries) {
    const value = operation.responseHeader(name);
    if (value && reaches?.(operation) !== false) forwarded.returned = withHeader(forwarded.returned, name, value);
  }
  const to = redirectOf(operation);
  if (to === undefined || (to.origin === urlOf(operation)?.origin && !isRedirected(forwarded, operation))) return;
  forwarded.redirects = [...(forwarded.redirects ?? []).slice(1 - REMEMBERED_REDIRECTS), placeOf(to)];
}

/** Each hop of a redirect is an operation of its own, which only the response before it gives away. */
function isRedirected({ redirects }: Forwarded, operation: HttpFacts): boolean {
  if (redirects === undefined) return false;
  const url = urlOf(operation);
  return url === undefined || redirects.includes(placeOf(url));
}

function placeOf(url: URL): string {
  return url.origin + url.pathname;
}
