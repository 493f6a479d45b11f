// What the clients' ways of calling share.

/** A statement with parameters, which can be sent as a template or as text. */
export function statement(strings, ...values) {
  return {
    values,
    numbered: strings.map((text, i) => (i === 0 ? text : `$${i}${text}`)).join(""),
    marked: strings.join("?"),
    tag: (sql) => sql(Object.defineProperty([...strings], "raw", { value: [...strings] }), ...values),
  };
}

/** `start` gets a callback that takes an error first. */
export function calledBack(seen, start) {
  return new Promise((resolve, reject) => {
    start((error, result) => {
      seen();
      error ? reject(error) : resolve(result);
    });
  });
}

/** The rows that an emitter gives as `event`, until it ends. */
export function emitted(seen, emitter, event) {
  const rows = [];
  return calledBack(seen, (done) => {
    emitter.on(event, (row) => {
      seen();
      rows.push(row);
    });
    emitter.on("error", done).on("end", () => done(undefined, rows));
  });
}
