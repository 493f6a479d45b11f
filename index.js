"use strict";

module.exports = require("./instance.cjs").api;
