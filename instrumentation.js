"use strict";

module.exports = require("./dist/instrumentation.cjs");
