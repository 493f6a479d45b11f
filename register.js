"use strict";

require("./instance.cjs").register();
