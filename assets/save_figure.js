
// The camera beside any plot asks for a size, and saves it for print: dark on white, whatever the page's theme.
(() => {
  if (document.getElementById("save-figure")) return;
  const [INK, GRID, MM_PER_INCH, PIXELS_PER_INCH] = ["#1c2530", "#e3e6ea", 25.4, 96];
  const SAVED_ONLY = "saved only"; // as in plots/explain/gene_points.py
  const dialog = Object.assign(document.createElement("dialog"), {id: "save-figure", ariaLabel: "Save this figure"});
  const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
  const form = add(dialog, "form", {method: "dialog"});
  add(form, "strong", {textContent: "Save this figure"});
  const fields = [["Width, mm", "width", 40, 500], ["Height, mm", "height", 30, 500], ["Dots an inch, for PNG", "dpi", 72, 600]];
  for (const [textContent, name, min, max] of fields) {
    add(add(form, "label", {textContent}), "input", {name, min, max, type: "number", required: true});
  }
  const buttons = add(form, "menu");
  add(buttons, "button", {textContent: "SVG", value: "svg"});
  add(buttons, "button", {textContent: "PNG", value: "png"});
  add(buttons, "button", {textContent: "Cancel", type: "button", onclick: () => dialog.close()});
  form.elements.dpi.value = 600;
  document.body.append(dialog);

  // The page's theme colours every kind of text and line, so each is found by its key.
  const inked = (part, key) => {
    if (Array.isArray(part) || typeof part !== "object" || part === null) return part;
    const copy = Object.fromEntries(Object.entries(part).map(([name, value]) => [name, inked(value, name)]));
    if (/font$/.test(key)) Object.assign(copy, {color: INK, family: "Arial, Helvetica, sans-serif"});
    if ("gridcolor" in copy) copy.gridcolor = GRID;
    return copy;
  };

  const forPrint = plot => ({
    data: plot.data.map(trace => (trace.meta === SAVED_ONLY ? {...trace, visible: true} : trace)),
    layout: inked({font: {}, ...plot.layout, paper_bgcolor: "white", plot_bgcolor: "white"}, ""),
  });

  const ask = plot => {
    const {width, height, dpi} = form.elements;
    const pixels = input => (input.value / MM_PER_INCH) * PIXELS_PER_INCH;
    const millimetres = length => Math.min(Math.round((length / PIXELS_PER_INCH) * MM_PER_INCH), 500);
    [width.value, height.value] = [plot.clientWidth, plot.clientHeight].map(millimetres);
    const figure = forPrint(plot);
    const filename = plot.closest("[class*=st-key-one_plot_]").className.match(/st-key-one_plot_(\S+)/)[1];
    form.onsubmit = ({submitter: {value: format}}) => {
      const scale = format === "png" ? dpi.value / PIXELS_PER_INCH : 1;
      window.Plotly.downloadImage(figure, {format, filename, scale, width: pixels(width), height: pixels(height)});
    };
    dialog.style.colorScheme = getComputedStyle(plot).colorScheme;
    dialog.showModal();
  };

  const onCamera = event => {
    const button = event.target.closest?.("[class*=st-key-one_plot_] .modebar-btn[data-title^=Download]");
    if (!button) return;
    event.stopPropagation();
    ask(button.closest(".js-plotly-plot"));
  };
  document.addEventListener("click", onCamera, true);
})();
