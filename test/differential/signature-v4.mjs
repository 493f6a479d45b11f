// Checks AWS Signature Version 4 on a raw request, as S3 does.

import { createHash, createHmac } from "node:crypto";

export const CREDENTIALS = { accessKeyId: "dummy-key", secretAccessKey: "dummy-secret" };

const AUTHORIZATION = /^AWS4-HMAC-SHA256 Credential=[^/]+\/(\S+), SignedHeaders=(\S+), Signature=(\w+)$/;

const hash = (text) => createHash("sha256").update(text, "latin1").digest("hex");
const sign = (key, text) => createHmac("sha256", key).update(text).digest();

/** Returns the names of the signed headers, and whether the signature holds. */
export function verify({ firstLine, values, body }) {
  const [, scope, signed, signature] = AUTHORIZATION.exec(values("authorization")[0]);
  const [method, target] = firstLine.split(" ");
  const [path, query = ""] = target.split("?");
  const headers = signed.split(";").map((name) => `${name}:${values(name).join(",")}\n`);
  const canonical = [method, path, query.split("&").sort().join("&"), headers.join(""), signed, hash(body)].join("\n");
  const key = scope.split("/").reduce(sign, `AWS4${CREDENTIALS.secretAccessKey}`);
  const expected = sign(key, ["AWS4-HMAC-SHA256", values("x-amz-date")[0], scope, hash(canonical)].join("\n"));
  return { signed, holds: expected.toString("hex") === signature };
}
