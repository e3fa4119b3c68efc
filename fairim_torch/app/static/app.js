// Conveniences on top of plain forms. Every word on the page comes from the server's templates.

const byId = (id) => document.getElementById(id);
const GONE = "The page has lost fairim. If you stopped it, run fairim app again.";
const POLL_MILLISECONDS = 250;

function showError(message) {
  Object.assign(byId("error"), { textContent: message, hidden: false }).focus();
}

function send(input) {
  const { limit, tooLarge } = document.body.dataset;
  const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
  if (bytes > Number(limit)) {
    input.value = "";
    showError(tooLarge);
  } else if (input.files.length) {
    input.form.requestSubmit();
  }
}

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") send(target);
  // Nobody is both locked and barred.
  if (target.checked && ["lock", "bar"].includes(target.name)) {
    for (const box of target.closest("tr").querySelectorAll("input")) box.checked = box === target;
  }
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) {
    event.preventDefault();
    form.reset();
  } else if (form.elements.files?.value || "slow" in form.dataset) {
    byId("busy").hidden = false;
  }
});
addEventListener("pageshow", () => (byId("busy").hidden = true));

// Left to itself, the browser would leave the page for a file that is dropped beside the box.
for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const box = byId("drop");
    box?.classList.toggle("over", kind === "dragover");
    if (box && kind === "drop") {
      box.elements.files.files = event.dataTransfer.files;
      send(box.elements.files);
    }
  });
}

async function watch(form) {
  const status = await (await fetch(form.dataset.status)).json();
  if (status.ended) return location.replace(location.href);
  for (const part of form.querySelectorAll("[data-shows]")) {
    const text = String(status[part.dataset.shows]);
    if (part.textContent !== text) part.textContent = text;
  }
  const bar = form.querySelector("progress");
  if (status.share === null) bar.removeAttribute("value");
  else bar.value = status.share;
  await new Promise((wake) => setTimeout(wake, POLL_MILLISECONDS));
  return watch(form);
}
if (byId("progress")) watch(byId("progress")).catch(() => showError(GONE));

async function showList(slider) {
  const asked = slider.value;
  const address = `${slider.form.action}?list=${asked}`;
  const page = new DOMParser().parseFromString(await (await fetch(address)).text(), "text/html");
  if (slider.value !== asked) return;
  // Another tab has solved again, or changed the files.
  if (page.getElementById("slider")?.dataset.version !== slider.dataset.version) {
    return location.assign(slider.form.action);
  }
  // A longer headline must not move the slider from under the pointer.
  const before = slider.getBoundingClientRect().top;
  for (const part of document.querySelectorAll("[data-follows]")) {
    part.replaceWith(page.getElementById(part.id));
  }
  byId("position").textContent = page.getElementById("position").textContent;
  scrollBy(0, slider.getBoundingClientRect().top - before);
  history.replaceState(null, "", address);
}
byId("slider")?.addEventListener("input", ({ target }) =>
  showList(target).catch(() => showError(GONE)),
);

async function copy(button) {
  const text = byId(button.dataset.copies);
  getSelection().selectAllChildren(text);
  await navigator.clipboard.writeText(text.textContent);
  button.textContent = "Copied";
}

document.addEventListener("click", ({ target }) => {
  if (target.dataset.copies) copy(target).catch(() => (target.textContent = "Press Ctrl+C"));
  const point = target.closest("[data-list]");
  if (point) {
    byId("slider").value = point.dataset.list;
    byId("slider").dispatchEvent(new Event("input"));
  }
});
