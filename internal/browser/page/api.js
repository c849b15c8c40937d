// Calls to Mayfly, and the token that authorises them.

let token = "";
const walletKinds = new Set();

// noteWalletKind adds to the kinds of wallet that every call tells Mayfly about.
export const noteWalletKind = (kind) => walletKinds.add(kind);

// post throws an error with a status if Mayfly refuses the call, and one without if it is unreachable.
export async function post(path, body = {}) {
  const response = await fetch(path, {
    method: "POST",
    headers: { "Mayfly-Token": token },
    body: JSON.stringify({ ...body, kinds: [...walletKinds] }),
  });
  if (!response.ok) throw Object.assign(new Error(path), { status: response.status });
  return response.json();
}

// report posts about a request. It returns false if Mayfly is no longer waiting for that request.
export async function report(path, request, body) {
  try {
    await post(path, { id: request.id, ...body });
    return true;
  } catch {
    return false;
  }
}

// claim exchanges a link's token for this tab's own. With no link, or with one that has been
// used, the tab goes on with the token that it had before.
export async function claim(linkToken) {
  const earlierToken = recallToken();
  history.replaceState(history.state, "", location.pathname);
  token = linkToken;
  try {
    token = linkToken ? (await post("claim")).token : earlierToken;
  } catch (error) {
    if (!error.status) throw error;
    token = earlierToken;
  }
  keepToken();
}

// keepToken lets the token survive a reload. A browser that blocks site data refuses
// sessionStorage, but still keeps the state of the tab's history entry.
export function keepToken() {
  history.replaceState({ token }, "");
  try {
    sessionStorage.token = token;
  } catch {
    // The history entry has it.
  }
}

function recallToken() {
  if (history.state?.token) return history.state.token;
  try {
    return sessionStorage.token ?? "";
  } catch {
    return "";
  }
}
