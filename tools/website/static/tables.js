// On a phone, a table that is too wide becomes a list of its rows. tables.py labels the entries.
const TALLEST_ROW = 260; // pixels; in a taller one, sentences are squeezed into a narrow column

function fitTables() {
  for (const table of document.querySelectorAll(".bd-article table")) {
    table.classList.remove("stacked");
    const squeezed = [...table.rows].some((row) => row.offsetHeight > TALLEST_ROW);
    table.classList.toggle("stacked", squeezed || table.offsetWidth > table.parentElement.clientWidth + 1);
  }
}

addEventListener("load", async () => {
  await window.MathJax?.startup?.promise; // formulas change a table's width
  let width;
  new ResizeObserver(([{ contentRect }]) => {
    if (width !== contentRect.width) requestAnimationFrame(fitTables);
    width = contentRect.width;
  }).observe(document.body);
});
document.addEventListener("toggle", fitTables, true); // a fold may hold a table
