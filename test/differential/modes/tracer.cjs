// The tracer, as `--require tracehook/register` starts it.

require("../../../register.js");
