// One cell of the confusion matrix, or one patient, filters the examples.
const filters = document.querySelectorAll("button[aria-pressed]");
const examples = [...document.querySelectorAll("article")];
const showAll = document.getElementById("all");

function passes(example, filter) {
  if (!filter) return true;
  if ("cell" in filter.dataset) return example.dataset.cells.split(" ").includes(filter.dataset.cell);
  return example.dataset.patient === filter.dataset.patient;
}

function show(filter) {
  filters.forEach((button) => button.setAttribute("aria-pressed", button === filter));
  examples.forEach((example) => (example.hidden = !passes(example, filter)));
  const shown = examples.filter((example) => !example.hidden).length;
  document.getElementById("showing").textContent = filter
    ? `Showing ${shown} of ${filter.dataset.size}: ${filter.title}.`
    : `Showing ${shown} examples.`;
  showAll.hidden = !filter;
}

filters.forEach((button) => (button.onclick = () => show(button.ariaPressed === "true" ? null : button)));
showAll.onclick = () => show(null);
show(null);
