// tracehook loaded, with nothing attached.

require("../../index.js");
