// Copies a formula's LaTeX. A page served without HTTPS has no navigator.clipboard.
function copyBySelection(text) {
  const field = document.createElement("textarea");
  field.value = text;
  field.style.position = "fixed";
  document.body.append(field);
  field.select();
  const done = document.execCommand("copy");
  field.remove();
  return done;
}

document.addEventListener("click", async ({ target }) => {
  const latex = target.dataset?.latex;
  if (latex === undefined) return;
  try {
    await navigator.clipboard.writeText(latex);
  } catch {
    if (!copyBySelection(latex)) return prompt("Copy this:", latex);
  }
  target.textContent = "Copied";
  setTimeout(() => (target.textContent = "Copy LaTeX"), 1500);
});
