"use strict";
// The address names what the reader has chosen: #F-1a2b3c4d, #use-case=FV2610/UTILMD/55001 or #process=….
// Each entry of the history keeps the filter and the open findings, so that Back and Forward bring them again.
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

  const FILTERS = ["words", "weight", "failure", "scope", "status"];
  const fields = form.elements;
  const shown = document.getElementById("shown");
  const tiles = new Map([...document.querySelectorAll("[data-use-case]")].map((one) => [one.dataset.useCase, one.dataset]));
  const texts = new Map();

  // People type "Kuendigung" as well as "Kündigung".
  function folded(text) {
    return text.normalize().toLowerCase().replace(/[äöüß]/g, (letter) => ({ ä: "ae", ö: "oe", ü: "ue", ß: "ss" })[letter]);
  }

  // The page lists use cases as "FV2610/IFTSTA 21000 21001; FV2610/ORDERS 17001".
  function idsIn(list) {
    return list.split("; ").flatMap((group) => {
      const [type, ...keys] = group.split(" ");
      return keys.map((key) => `${type}/${key}`);
    });
  }

  // Each line of data-rules has the path of a rule, an equals sign, and the use cases in which it failed.
  function rulesOf(finding) {
    return finding.dataset.rules.split("\n").flatMap((line) => {
      const at = line.lastIndexOf("=");
      return idsIn(line.slice(at + 1)).map((id) => `${id}/${line.slice(0, at)}`);
    });
  }

  function textOf(finding) {
    if (!texts.has(finding)) {
      const names = idsIn(finding.dataset.useCases).map((id) => `${id} ${tiles.get(id)?.words ?? ""}`);
      texts.set(finding, folded([finding.textContent, ...names, ...rulesOf(finding)].join("\n")));
    }
    return texts.get(finding);
  }

  function isIn(finding, scope) {
    const fits = (id) => `${id}/`.startsWith(`${scope}/`) || tiles.get(id)?.process === scope;
    return idsIn(finding.dataset.useCases).some(fits);
  }

  function filter() {
    const words = folded(fields.words.value).split(/\s+/).filter(Boolean);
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

  function setFilter(values) {
    for (const name of FILTERS) fields[name].value = values[name] ?? "";
    filter();
  }

  function remember() {
    const values = Object.fromEntries(FILTERS.map((name) => [name, fields[name].value]));
    history.replaceState({ values, open: findings.filter((one) => one.open).map((one) => one.id) }, "");
  }

  function go(hash, change) {
    remember();
    if (hash !== location.hash) history.pushState(null, "", hash);
    change();
    remember();
  }

  function follow(hash) {
    const scope = new URLSearchParams(hash.slice(1));
    const target = document.getElementById(hash.slice(1));
    if (scope.has("use-case") || scope.has("process")) {
      setFilter({ scope: scope.get("use-case") ?? scope.get("process") });
      document.getElementById("findings").scrollIntoView();
    } else if (findings.includes(target)) {
      if (target.hidden) setFilter({});
      target.open = true;
      target.scrollIntoView();
    }
  }

  function restore() {
    if (!history.state) return follow(location.hash);
    setFilter(history.state.values);
    for (const finding of findings) finding.open = history.state.open.includes(finding.id);
  }

  // A page that came by plain HTTP has no clipboard, so the address is shown as well.
  async function copyLink(button) {
    const address = new URL(`#${button.closest(".finding").id}`, location.href).href;
    const output = button.nextElementSibling;
    output.textContent = address;
    getSelection().selectAllChildren(output);
    await navigator.clipboard?.writeText(address).then(() => (button.textContent = form.dataset.copied), () => {});
  }

  form.hidden = false;
  document.documentElement.classList.add("scripted");
  form.addEventListener("input", filter);
  form.addEventListener("change", remember);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", () => go(location.hash.includes("=") ? "#findings" : location.hash, () => setFilter({})));
  document.addEventListener("click", (event) => {
    const control = event.target.closest("a, .finding > summary, .copy");
    if (!control || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (control.matches(".copy")) return copyLink(control);
    if (control.matches("a") && !/^#(F-|use-case=|process=)/.test(control.hash)) return remember();
    event.preventDefault();
    if (control.matches("a")) return go(control.hash, () => follow(control.hash));
    const finding = control.parentElement;
    const own = `#${finding.id}`;
    go(finding.open ? (location.hash === own ? "#findings" : location.hash) : own, () => (finding.open = !finding.open));
  });
  addEventListener("popstate", restore);
  addEventListener("pageshow", restore);
  restore();
})();
