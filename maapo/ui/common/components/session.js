// Store the tab's id, and send it back when a new session asks for it.

const KEY = "maapo-tab";

function read() {
  try {
    return JSON.parse(sessionStorage.getItem(KEY)) ?? {};
  } catch {
    return {}; // storage is turned off
  }
}

function write(record) {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(record));
  } catch {
    // The work then lasts only as long as the page.
  }
}

function startTracking() {
  // Duplicating a tab copies its storage while `open` is set. A reload clears `open` first.
  const { id = null, open = false } = read();
  const tab = { id, copied: open };
  addEventListener("pagehide", () => tab.copied || write({ id: tab.id, open: false }));
  addEventListener("pageshow", () => write({ id: tab.id, open: true }));
  return tab;
}

function draw({ data, setTriggerValue }) {
  const tab = (window.maapoTab ??= startTracking());
  if (data.id === null) {
    setTriggerValue("stored", { ...tab });
    return;
  }
  Object.assign(tab, { id: data.id, copied: false });
  write({ id: tab.id, open: true });
  document.cookie = `${data.cookie}=1; Path=/; Max-Age=604800; SameSite=Lax`;
}
