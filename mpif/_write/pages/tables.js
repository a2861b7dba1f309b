"use strict";
// On a phone, each row of a table that is too wide becomes a block in which every value has its heading.
function stackTables() {
  for (const table of document.querySelectorAll("table:not(.stacked)")) {
    if (table.scrollWidth <= table.clientWidth) continue;
    table.classList.add("stacked");
    for (const cell of table.querySelectorAll("td")) {
      cell.dataset.heading = table.rows[0].cells[cell.cellIndex].textContent;
      cell.classList.toggle("blank", cell.textContent === "-");
    }
  }
}
new ResizeObserver(stackTables).observe(document.body);
