"use strict";

module.exports = require("./instance.cjs").fastifyTrailers;
