// Swaps in each new version of the page, and keeps the reader's place, focus and unfolded messages.
let version = null;

async function refresh() {
  const reply = await fetch(".", { cache: "no-cache" });
  if (!reply.ok) throw new Error(reply.statusText);
  if (reply.headers.get("ETag") === version) return;
  const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
  const summaries = (root, which) => [...root.querySelectorAll(`details${which} summary`)];
  const unfolded = summaries(document, "[open]").map((summary) => summary.textContent);
  for (const summary of summaries(fresh, "")) {
    summary.parentElement.open = unfolded.includes(summary.textContent);
  }
  const place = window.scrollY;
  const { id, selectionStart, selectionEnd } = document.activeElement;
  const { scrollLeft, scrollTop } = document.getElementById("designs") ?? {};
  document.querySelector("main").replaceWith(fresh.querySelector("main"));
  document.dispatchEvent(new Event("asktell:refreshed"));
  document.getElementById("designs")?.scrollTo(scrollLeft, scrollTop);
  const focused = id ? document.getElementById(id) : null;
  focused?.focus({ preventScroll: true });
  focused?.setSelectionRange?.(selectionStart, selectionEnd);
  window.scrollTo(0, place);
  version = reply.headers.get("ETag");
}

async function follow() {
  try {
    if (!document.hidden) await refresh();
    document.getElementById("stale").hidden = true;
  } catch {
    document.getElementById("stale").hidden = false;
  }
  setTimeout(follow, 1000);
}

follow();
