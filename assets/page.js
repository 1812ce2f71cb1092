// A cell copied from a table stays text in a spreadsheet: a formula gets a leading apostrophe, as in the CSV downloads.
(() => {
  const setData = DataTransfer.prototype.setData;
  if (setData.guardsFormulas) return;
  const isFormula = text => /^\s*[=+\-@＝＋－＠]/.test(text) && !/^[+-]?[\d.,]+(e[+-]?\d+)?%?$/i.test(text);
  const quoted = text => (/[\t\n"]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

  // Streamlit's tables write plain text and then HTML, whose cells they mark with gdg-format.
  DataTransfer.prototype.setData = function (format, data) {
    if (format === "text/html" && data.includes("gdg-format")) {
      const table = new DOMParser().parseFromString(data, "text/html").querySelector("table");
      const formulas = [...table.querySelectorAll("td")].filter(cell => isFormula(cell.textContent));
      if (formulas.length) {
        formulas.forEach(cell => cell.prepend("'"));
        const lines = [...table.rows].map(row => [...row.cells].map(cell => quoted(cell.textContent)).join("\t"));
        setData.call(this, "text/plain", lines.join("\n"));
        data = table.outerHTML;
      }
    }
    return setData.call(this, format, data);
  };
  DataTransfer.prototype.setData.guardsFormulas = true;
})();

// When another tab has had the work forgotten (forget.js), this one must not go on showing it.
window.onstorage = event => event.key === "gripForgotten" && location.replace(location.pathname);

// The first press of Tab reaches a link that jumps over the menu, and the plots' buttons, to the page's main control.
(() => {
  if (document.getElementById("skip-link")) return;
  const places = ["[class*=st-key-main_control]", ".st-key-drop_zone", ".st-key-control_panel", "[data-testid=stMain]"];
  const controls = "input, textarea, button, a[href], [role=slider]";
  const isControl = element =>
    element.tabIndex >= 0 && !element.disabled && element.offsetParent &&
    !element.closest("[data-testid=stTooltipIcon]:not(:has([data-testid^=stBaseButton])), .st-key-jobs_elsewhere");

  const link = Object.assign(document.createElement("button"), {id: "skip-link", textContent: "Skip to the main control"});
  link.onclick = () =>
    places.flatMap(place => [...document.querySelectorAll(`${place} :is(${controls})`)]).find(isControl)?.focus();
  document.body.prepend(link);
  // A page that was chosen with the keyboard starts from the link too.
  document.addEventListener("click", event => {
    if (event.detail === 0 && event.target.closest("[data-testid=stSidebarNavLink]")) link.focus();
  });
})();
