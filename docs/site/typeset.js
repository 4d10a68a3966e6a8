// Turns a JSON list of [TeX, is it displayed] on standard input into a list of {html} or {error}.

import { readFileSync } from "node:fs";
import katex from "katex";

const results = JSON.parse(readFileSync(0, "utf-8")).map(([tex, displayMode]) => {
  try {
    return { html: katex.renderToString(tex, { displayMode, strict: "error" }) };
  } catch (error) {
    return { error: error.message };
  }
});
process.stdout.write(JSON.stringify(results));
