"use strict";
(() => {
  const form = document.getElementById("filter");
  const findings = [...document.querySelectorAll(".finding")];

  let closed = [];
  addEventListener("beforeprint", () => {
    const isBrief = form && form.elements.brief.checked;
    closed = isBrief ? [] : [...closed, ...document.querySelectorAll("details:not([open])")];
    for (const details of closed) details.open = true;
  });
  addEventListener("afterprint", () => {
    for (const details of closed.splice(0)) details.open = false;
  });
  if (!form) return;

  const fields = form.elements;
  const shown = document.getElementById("shown");
  const texts = new Map();

  function textOf(finding) {
    if (!texts.has(finding)) texts.set(finding, finding.textContent.toLowerCase());
    return texts.get(finding);
  }

  // The page lists them as "FV2610/IFTSTA 21000 21001; FV2610/ORDERS 17001".
  function isIn(finding, scope) {
    return finding.querySelector(".use-cases").textContent.split("; ").some((group) => {
      const [type, ...keys] = group.split(" ");
      return type === scope || keys.some((key) => `${type}/${key}` === scope);
    });
  }

  function filter() {
    const words = fields.words.value.toLowerCase().split(/\s+/).filter(Boolean);
    const has = (finding, name) => !fields[name].value || finding.dataset[name].split(" ").includes(fields[name].value);
    for (const finding of findings) {
      finding.hidden = !(
        ["weight", "failure", "status"].every((name) => has(finding, name)) &&
        (!fields.scope.value || isIn(finding, fields.scope.value)) &&
        words.every((word) => textOf(finding).includes(word))
      );
    }
    for (const group of document.querySelectorAll(".weight, .kind")) {
      group.hidden = !group.querySelector(".finding:not([hidden])");
    }
    const count = findings.filter((finding) => !finding.hidden).length;
    const number = count.toLocaleString(document.documentElement.lang);
    shown.textContent = count < findings.length ? shown.dataset.text.replace("#", number) : "";
  }

  function clear() {
    for (const name of ["words", "weight", "failure", "scope", "status"]) fields[name].value = "";
  }

  function reveal(hash) {
    const finding = findings.find((one) => `#${one.id}` === hash);
    if (!finding) return;
    if (finding.hidden) {
      clear();
      filter();
    }
    finding.open = true;
    finding.scrollIntoView();
  }

  form.hidden = false;
  form.addEventListener("input", filter);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", () => {
    clear();
    filter();
  });
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a");
    if (!link) return;
    reveal(link.hash);
    if (link.dataset.useCase) {
      clear();
      fields.scope.value = link.dataset.useCase;
      filter();
    }
  });
  addEventListener("hashchange", () => reveal(location.hash));
  addEventListener("pageshow", filter); // a browser may restore the form
  reveal(location.hash);
})();
