// What a user sees: the page, its controls with their values, and its results. Each control is tagged for clicking.
() => {
  const all = (root, selector) => [...root.querySelectorAll(selector)];
  const id = name => `[data-testid="${name}"]`;
  const words = element => {
    const copy = element.cloneNode(true);
    all(copy, id("stIconMaterial")).forEach(icon => icon.remove());
    return copy.textContent.trim();
  };
  const isShown = element => element.checkVisibility({visibilityProperty: true}) && !element.closest("[inert]");
  const field = element => element.querySelector("input, textarea");
  const options = element => all(element, `button[data-variant], ${id("stRadioOption")}`);
  const isChosen = option => option.dataset.selected === "true";
  // A slider that rests at its automatic value follows the data.
  const isAutomatic = slider =>
    slider.closest(id("stVerticalBlock")).querySelector(':scope > * > [class*="st-key-status_"]')?.innerText.startsWith("Auto");
  const chosen = element => options(element).filter(isChosen).map(words).join(", ");

  const kinds = [
    ["slider", id("stSlider"), element => (isAutomatic(element) ? "Auto" : field(element).ariaValueText)],
    ["number", id("stNumberInput"), element => field(element).value],
    ["text", `${id("stTextInput")}, ${id("stTextArea")}`, element => field(element).value],
    ["switch", id("stCheckbox"), element => String(field(element).checked)],
    ["choice", `${id("stButtonGroup")}, ${id("stRadio")}`, chosen],
    ["menu", id("stSelectbox"), element => field(element).value],
    ["list", id("stMultiSelect"), element => words(element.querySelector(id("stMultiSelectTagsContainer")))],
    ["button", `${id("stButton")} button, ${id("stFormSubmitButton")} button`],
    ["download", `${id("stDownloadButton")} button`],
    ["link", `${id("stPageLink-NavLink")}:not([target="_blank"])`],
    ["fold", `summary, [role="tab"], ${id("stPopoverButton")}`],
    ["plot", ".js-plotly-plot:has(.point)"],
    ["table", '[class*="st-key-table_"] .dvn-scroller'],
    ["files", ".st-key-drop_zone"],
  ];
  all(document, "[data-walk]").forEach(element => delete element.dataset.walk);
  const popover = all(document, id("stPopoverBody")).find(isShown);
  const controls = [], counts = {};
  for (const [kind, selector, read] of kinds) {
    for (const element of all(document, selector).filter(isShown)) {
      const keyed = () => element.closest('[class*="st-key-"]').className.match(/st-key-(\S*?)[-_\d]*(\s|$)/)[1];
      const labelled = element.querySelector(':is(input, textarea, [role$="group"], [role="toolbar"])[aria-label]');
      const label = read ? labelled?.ariaLabel ?? keyed() : ["plot", "table", "files"].includes(kind) ? keyed() : words(element);
      const count = (counts[kind + label] = (counts[kind + label] ?? 0) + 1);
      const name = `${kind} “${label}”${count > 1 ? ` ${count}` : ""}`;
      element.dataset.walk = name;
      const isDisabled = element.disabled || (kind !== "files" && field(element)?.disabled);
      controls.push({
        name, kind,
        value: read ? read(element) : null,
        options: options(element).filter(option => !option.disabled).map(words),
        usable: !isDisabled && (!popover || popover.contains(element)),
        primary: element.getAttribute("kind") === "primary",
      });
    }
  }
  const texts = selector => all(document, selector).filter(isShown).map(words);
  return {
    page: texts("h1")[0] ?? "",
    data: texts(`.st-key-heading ${id("stCaptionContainer")}`)[0] ?? "",
    address: location.search,
    controls,
    results: texts(`[class*="st-key-verdict_"] :is(h4, p:first-child:has(> strong:first-child)), ${id("stMetric")}`),
    answers: texts('[class*="st-key-verdict_"], .js-plotly-plot .annotation-text, .js-plotly-plot .ytitle').join(" "),
    messages: texts(`${id("stToast")}, ${id("stAlertContentError")}`),
    has_popover: Boolean(popover),
    is_working: texts(id("stProgress")).length > 0,
    is_drawn: document.querySelector(id("stApp"))?.dataset.testScriptState === "notRunning" &&
      !document.querySelector(`[data-stale="true"], ${id("stSkeleton")}`),
  };
}
