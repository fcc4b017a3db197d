import { learnFields } from "../spec/labels.js";
import { connection, request } from "./http.js";

/** @param {{user: import("./types.js").User | null, csrf_token: string | null, shared: string | null}} session */
async function adopt({ user, csrf_token, shared }) {
  const about = user || shared ? await request("GET", "about") : connection.about;
  learnFields(about.spec_schema);
  connection.set({ user, shared, csrfToken: csrf_token ?? "", about });
}

export const resumeSession = async () => adopt(await request("GET", "session"));

/** @param {string} token */
export const signIn = async (token) => adopt(await request("POST", "session", { json: { token } }));

/**
 * Whoever is signed in stays so.
 * @param {string} key
 * @returns {Promise<string>} The page that the link shares.
 */
export async function followLink(key) {
  const { shared } = await request("POST", "session", { json: { token: key } });
  await resumeSession();
  return shared;
}

export async function signOut() {
  await request("DELETE", "session");
  connection.set({ user: null, shared: null });
}
