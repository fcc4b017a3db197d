import { connection, request } from "./http.js";

/** @param {{user: import("./types.js").User | null, csrf_token: string | null}} session */
async function adopt({ user, csrf_token }) {
  const about = user ? await request("GET", "about") : connection.about;
  connection.set({ user, csrfToken: csrf_token ?? "", about });
}

export const resumeSession = async () => adopt(await request("GET", "session"));

/** @param {string} token */
export const signIn = async (token) => adopt(await request("POST", "session", { json: { token } }));

export async function signOut() {
  await request("DELETE", "session");
  connection.set({ user: null });
}
