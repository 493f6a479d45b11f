// The frames of the stack, read through `Error.prepareStackTrace`. Where that fails there are none.

const FRAMES = 10;

/** The files of the calls that led here, the nearest first. */
export function callingFiles(): string[] {
  return [...new Set(readFrames(callingFiles, FRAMES).flatMap((frame) => frame.getFileName() ?? []))];
}

let ownFolder: string | undefined;

/** A stack less the frames of our wrappers, which say nothing of its cause. In an application's bundle they cannot be told. */
export function withoutOwnFrames(stack: string): string {
  ownFolder ??= /^(.*[\\/]dist[\\/])(?:bun[\\/])?tracehook\.cjs$/.exec(callingFiles()[0] ?? "")?.[1] ?? "";
  const folder = ownFolder;
  if (folder === "" || !stack.includes(folder)) return stack;
  return stack.replace(/\n +at .*/g, (frame) => (frame.includes(folder) ? "" : frame));
}

export function readFrames(accessor: object, stackTraceLimit: number): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit: limit } = Error;
  try {
    Object.assign(Error, { prepareStackTrace: (_: Error, frames: unknown) => frames, stackTraceLimit });
    const holder: { stack?: unknown } = {};
    Error.captureStackTrace(holder, accessor as () => void);
    return Array.isArray(holder.stack) ? holder.stack : [];
  } catch {
    // The intrinsics are frozen.
    return [];
  } finally {
    Reflect.set(Error, "prepareStackTrace", prepareStackTrace);
    Reflect.set(Error, "stackTraceLimit", limit);
  }
}
