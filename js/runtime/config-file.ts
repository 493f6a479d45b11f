// Where tracehook.toml is.

export function findConfig(variables: Record<string, string | undefined> = process.env): {
  path: string;
  isNamed: boolean;
} {
  const named = variables.TRACEHOOK_CONFIG?.trim();
  return { path: named || "tracehook.toml", isNamed: Boolean(named) };
}

/** The folder that a relative path counts from, or "" if that has been deleted. */
export function workingFolder(): string {
  try {
    return process.cwd();
  } catch {
    return "";
  }
}
