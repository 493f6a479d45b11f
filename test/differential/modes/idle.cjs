// Loaded, with nothing attached.

require("../../../index.js");
