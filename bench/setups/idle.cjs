require("../../index.js");
