// Calls that submit a job from a shell or from Python. Users' text appears only inside quoted strings.

/** @import {Order, Spec} from "../api/types.js" */

/** @param {string} text */
const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/**
 * Indented JSON or Python, with each list on one line.
 * @param {unknown} value
 * @param {Record<string, string>} [words] Spellings of true, false and null.
 * @returns {string}
 */
function literal(value, words = {}, indent = "") {
  if (Array.isArray(value)) return `[${value.map((item) => literal(item, words)).join(", ")}]`;
  if (typeof value !== "object" || value === null)
    return words[JSON.stringify(value)] ?? JSON.stringify(value);
  const inner = `${indent}    `;
  const lines = Object.entries(value).map(
    ([key, part]) => `${inner}${JSON.stringify(key)}: ${literal(part, words, inner)}`,
  );
  return lines.length ? `{\n${lines.join(",\n")}\n${indent}}` : "{}";
}

/** @param {Spec} spec */
export const specFile = (spec) => `${literal(spec)}\n`;

/**
 * @param {string} server The dashboard's address, without a closing slash.
 * @param {Order} order
 */
export function asCurl(server, { scan_id, spec, use_reference }) {
  return `api=${shellQuoted(`${server}/api/v1`)}
auth="Authorization: Bearer $TREX_TOKEN"
reply=$(curl -sS "$api/jobs" -H "$auth" \\
  -H 'Content-Type: application/json' -d @- <<'SPEC'
${literal({ scan_id, spec, ...(!use_reference && { use_reference }) })}
SPEC
)
job=$(printf %s "$reply" | sed -n 's/^{"id": *"\\([^"]*\\)".*/\\1/p')
if [ -z "$job" ]; then echo "$reply" >&2; false; else
  curl -fsSN "$api/jobs/$job/events" -H "$auth" &&
  curl -fsS "$api/jobs/$job/result?format=npy" -H "$auth" -o volume.npy
fi
`;
}

/**
 * @param {string} server
 * @param {Order} order
 */
export function asPython(server, { scan_id, spec, use_reference }) {
  return `import os

from trex_client import Client

spec = ${literal(spec, { true: "True", false: "False", null: "None" })}
client = Client(${JSON.stringify(server)}, os.environ["TREX_TOKEN"])
job = client.submit(${JSON.stringify(scan_id)}, spec${use_reference ? "" : ", use_reference=False"})
client.wait(job["id"])
client.download(job["id"], "volume.npy")
`;
}
