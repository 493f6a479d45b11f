// The error for an argument or option that cannot be used. The addon's own errors have the same code.

export function invalid(message: string): TypeError {
  return Object.assign(new TypeError(message), { code: "ERR_TRACEHOOK_INVALID" });
}
