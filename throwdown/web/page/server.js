// Talking to the server. A slot is one part of this page, in which a newer request replaces an older one.

const PAGE = crypto.randomUUID();
const GONE = "The server does not answer. If it was stopped, run `throwdown serve` again, and open the new address.";

/** What the server said was wrong, in words for the user. */
export class Refusal extends Error {}

async function request(path, query, options) {
  let response;
  try {
    response = await fetch(`${path}?${new URLSearchParams(query)}`, options);
  } catch (error) {
    throw error.name === "AbortError" ? error : new Refusal(GONE);
  }
  if (!response.ok) throw new Refusal(await response.text());
  return response;
}

async function* linesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read().catch((error) => {
      throw error.name === "AbortError" ? error : new Refusal(GONE);
    });
    if (done) return;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    yield* lines.filter(Boolean);
  }
}

/** The events of a task: progress, compiling, or a view. Aborting the signal cancels its work. */
export async function* ask(task, slot, fields, batch, signal) {
  const query = { slot: `${PAGE}-${slot}`, ...(batch ? { batch } : {}) };
  const response = await request(`tasks/${task}`, query, { method: "POST", body: JSON.stringify(fields), signal });
  for await (const line of linesOf(response)) {
    signal.throwIfAborted();
    const event = JSON.parse(line);
    if ("error" in event) throw new Refusal(event.error);
    if (event.done) return;
    yield event;
  }
  throw new Refusal(GONE);
}

/** Send files, and return the key by which a task may use them. */
export async function upload(slot, files, signal, onProgress) {
  const begun = await request("batches", { slot: `${PAGE}-${slot}` }, { method: "POST", signal });
  const { batch } = await begun.json();
  for (const [number, file] of files.entries()) {
    onProgress(`Opening ${file.name}`, files.length > 1 ? number / files.length : undefined);
    await file.slice(0, 1).arrayBuffer().catch(() => {
      throw new Refusal(`${file.name}: cannot be read. If it is a folder, drop its files. If it has changed, drop it again`);
    });
    await request(`batches/${batch}`, { name: file.name }, { method: "PUT", body: file, signal });
  }
  return batch;
}

export async function download(key, number) {
  return (await request(`downloads/${key}/${number}`, {})).blob();
}
